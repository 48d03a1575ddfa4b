"""`bandwatch rebuild`"""

import asyncio
import logging
import tempfile
import time
from datetime import datetime
from pathlib import Path

import click

from bandwatch.cli.engine_options import MIN_WINDOW_DAYS, engine_options
from bandwatch.cli.options import connection_options, option, parsed_by
from bandwatch.cli.skip_option import skip_offset_option
from bandwatch.engine.settings import Settings
from bandwatch.kafka.connection import Connection
from bandwatch.kafka.topics import UNREACHABLE
from bandwatch.markets import MARKETS
from bandwatch.records.inputs import INPUT_TOPICS
from bandwatch.records.times import DAY_S, parse_instant
from bandwatch.worker.disk import DiskError
from bandwatch.worker.rebuild import run
from bandwatch.worker.settings import WorkerSettings

_NAMES_SHOWN = 10


@click.command()
@connection_options
@option("--partitions", type=click.IntRange(1, 1024), help="Move to this many partitions (default: as many as now).")
@option(
    "--since",
    metavar="TIME",
    callback=parsed_by(parse_instant),
    help="From this time on, the topics hold all the input. Results for earlier times are left as they are.",
)
@option(
    "--data-dir",
    type=click.Path(file_okay=False, writable=True, path_type=Path),
    help="Where to keep scratch files while it runs (default: the temporary folder).",
)
@engine_options
@skip_offset_option(INPUT_TOPICS)
def rebuild(
    connection: Connection,
    partitions: int | None,
    since: datetime | None,
    data_dir: Path | None,
    engine: Settings,
    skip_offsets: frozenset[tuple[str, int, int]],
) -> None:
    """Make the workers' state anew from the input topics, and send the results that differ.

    Stop all workers first, and give it the same --rules, --window-days, --stale-minutes and --intervals.
    """
    if since is not None and since.timestamp() > time.time() - MIN_WINDOW_DAYS * DAY_S:
        raise click.BadParameter(f"must be at least {MIN_WINDOW_DAYS} days ago", param_hint="--since")
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.ERROR)
    logging.getLogger("bandwatch").setLevel(logging.INFO)
    settings = WorkerSettings(connection, engine, time.time, partitions=partitions, skip_offsets=skip_offsets)
    try:
        if data_dir is not None:
            data_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise click.BadParameter(str(error), param_hint="--data-dir") from None
    try:
        with tempfile.TemporaryDirectory(prefix="rebuild-", dir=data_dir, ignore_cleanup_errors=True) as folder:
            results = asyncio.run(run.rebuild(settings, since.timestamp() if since else None, Path(folder)))
    except DiskError as error:
        raise click.ClickException(f"the rebuild did not finish; run it again: {error}") from None
    except UNREACHABLE as error:
        cause = f"{connection.trouble(error)} ({error!r})"
        raise click.ClickException(f"the rebuild did not finish; run it again: {cause}") from None
    counts = ", ".join(f"{results.counts[what]:,} {what}" for what in ("unchanged", "new", "revised", "retracted"))
    click.echo(f"The state is rebuilt, and the workers may start. Results: {counts}.")
    standing = "some results were left standing, as the topics hold no input for them"
    _warn(f"{standing}. Publish it again, and rebuild once more", results.without_input - MARKETS.keys())
    unread = "some records that no worker had read are for times before --since, and have revised nothing"
    _warn(f"{unread}. `bandwatch replay` gives their results", results.too_late)


def _warn(text: str, names: set[str]) -> None:
    if names:
        click.echo(f"warning: {text}. Resources ({len(names):,}): {', '.join(sorted(names)[:_NAMES_SHOWN])}", err=True)
