"""`bandwatch openadr`"""

import asyncio
import logging
import re
import signal
import warnings
from collections.abc import Coroutine
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click
from aiohttp import web
from yarl import URL

from bandwatch.cli.options import EXISTING_FILE, connection_options, option, parsed_by, partitions_option
from bandwatch.kafka.connection import Connection
from bandwatch.openadr.mapping import Mapping
from bandwatch.openadr.state import StateError
from bandwatch.web.listening import listening

MAX_RESOURCES = 100


class _Entry(click.types.StringParamType):
    """Names may hold spaces, so a variable's entries have semicolons between them."""

    envvar_list_splitter = ";"


def _name(text: str) -> str:
    if not 0 < len(text) <= 128 or not text.isprintable() or text != text.strip():
        raise ValueError(f"{text!r} is not 1 to 128 printable characters with no space at either end")
    return text


def _https_url(text: str) -> str:
    url = URL(text)
    if url.scheme != "https" or not url.host or url.user or url.query_string or url.fragment:
        raise ValueError("must be like https://HOST/OpenADR2/Simple/2.0b")
    return text


def _targets(entries: tuple[str, ...]) -> dict[tuple[str, str], list[str]]:
    targets: dict[tuple[str, str], list[str]] = {}
    for entry in entries:
        if not (found := re.fullmatch(r"([a-z]\w+):(.+)=(.+)", entry.strip())):
            raise ValueError(f"{entry!r} is not KIND:NAME=RESOURCE, such as resourceID:meter-7=Mill")
        targets.setdefault((found[1], found[2]), []).append(_name(found[3]))
    return targets


def _levels_mw(entries: tuple[str, ...]) -> dict[tuple[str | None, int], float]:
    levels_mw = {}
    for entry in entries:
        if not (found := re.fullmatch(r"(?:(.+):)?([123])=(\d{1,6}(?:\.\d+)?)", entry.strip())):
            raise ValueError(f"{entry!r} is not [RESOURCE:]LEVEL=MW with a level of 1, 2 or 3, such as 1=0.5")
        levels_mw[found[1] or None, int(found[2])] = float(found[3])
    return levels_mw


@click.command()
@connection_options
@partitions_option
@option("--vtn-url", required=True, callback=parsed_by(_https_url), help="The server, with its path.")
@option("--vtn-ca-file", type=EXISTING_FILE, help="The server's authority (PEM), in place of the system's.")
@option("--ven-name", required=True, callback=parsed_by(_name), help="The name that the server knows you by.")
@option("--ven-id", callback=parsed_by(_name), help="Your id, if the server's operator gave you one.")
@option("--ven-cert-file", required=True, type=EXISTING_FILE, help="Your client certificate (PEM).")
@option("--ven-key-file", required=True, type=EXISTING_FILE, help="Its key (PEM).")
@option("--ven-key-passphrase", help="Safer in the environment than on the command line.")
@option("--sign/--no-sign", default=True, help="Sign each message's XML with that key.")
@option("--client-id", callback=parsed_by(_name), help="Names the stored state and the alerts (default: --ven-name).")
@option("--resource-id", callback=parsed_by(_name), help="The resource of events addressed to the whole client.")
@option(
    "--target",
    "targets",
    type=_Entry(),
    multiple=True,
    metavar="KIND:NAME=RESOURCE",
    callback=parsed_by(_targets),
    help="The resource of a target, as in groupID:north=Mill. Repeat it for more.",
)
@option(
    "--level",
    "levels_mw",
    type=_Entry(),
    multiple=True,
    metavar="[RESOURCE:]LEVEL=MW",
    callback=parsed_by(_levels_mw),
    help="The target of a SIMPLE level, as in 1=0.5. Repeat it for more.",
)
@option("--positive-setpoint", type=click.Choice(["raise", "shed"]), help="What a positive delta does to load.")
@option("--follow-test-events", is_flag=True, help="Treat events that are marked as tests like any other.")
@option("--answer", type=click.Choice(["optIn", "optOut"]), help="Send this to events that require an answer.")
@option("--report", is_flag=True, help="Offer the server each resource's delivered MW.")
@option("--poll-seconds", type=click.FloatRange(0.1, 300), help="Time between polls (default: as the server asks).")
@option("--failure-alert-seconds", type=click.IntRange(0), default=120, help="Alert once the server fails this long.")
@option("--host", default="127.0.0.1", help="The address of the probes and metrics.")
@option("--port", type=click.IntRange(1, 65535), default=8069)
def openadr(
    connection: Connection,
    partitions: int | None,
    vtn_url: str,
    vtn_ca_file: Path | None,
    ven_name: str,
    ven_id: str | None,
    ven_cert_file: Path,
    ven_key_file: Path,
    ven_key_passphrase: str | None,
    sign: bool,
    client_id: str | None,
    answer: str | None,
    report: bool,
    poll_seconds: float | None,
    failure_alert_seconds: int,
    host: str,
    port: int,
    **mapping_flags: Any,
) -> None:
    """Turn an OpenADR 2.0b server's events into instructions.

    It only watches: without --answer, it sends neither optIn nor optOut.
    """
    if find_spec("openleadr") is None:
        raise click.ClickException("this command needs the openadr extra: pip install 'bandwatch[openadr]'")
    # Importing signxml warns of an algorithm that the user has not chosen.
    warnings.filterwarnings("ignore", module="signxml")
    from bandwatch.openadr.client import Settings, run
    from bandwatch.openadr.monitoring import Monitor, log
    from bandwatch.openadr.store import Store
    from bandwatch.openadr.transport import Credentials, Transport

    mapping = Mapping(**mapping_flags)
    if not 0 < len(mapping.resource_ids) <= MAX_RESOURCES:
        raise click.UsageError(f"name 1 to {MAX_RESOURCES} resources, with --resource-id or --target")
    if unknown := [name for name, _ in mapping.levels_mw if name and name not in mapping.resource_ids]:
        raise click.UsageError(f"--level names {unknown[0]!r}, which no --resource-id or --target does")
    try:
        transport = Transport(vtn_url, Credentials(ven_cert_file, ven_key_file, ven_key_passphrase, vtn_ca_file, sign))
    except OSError as error:
        flags = "--ven-cert-file, --ven-key-file, --ven-key-passphrase and --vtn-ca-file"
        raise click.UsageError(f"cannot load the certificates; check {flags} ({error})") from None
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    log.setLevel(logging.INFO)
    client_id, monitor = client_id or ven_name, Monitor()
    settings = Settings(client_id, ven_name, ven_id, mapping, answer, report, poll_seconds, failure_alert_seconds)
    polling = run(settings, transport, Store(connection, partitions, client_id), monitor)
    try:
        with suppress(KeyboardInterrupt, asyncio.CancelledError):
            asyncio.run(_serve(polling, monitor.application(), host, port))
    except StateError as error:
        raise click.ClickException(str(error)) from None
    except OSError as error:
        raise click.ClickException(f"cannot listen on {host}:{port}: {error.strerror or error}") from None
    finally:
        polling.close()


async def _serve(polling: Coroutine[None, None, None], probes: web.Application, host: str, port: int) -> None:
    async with listening(probes, host, port):
        task = asyncio.create_task(polling)
        with suppress(NotImplementedError):
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
        await task
