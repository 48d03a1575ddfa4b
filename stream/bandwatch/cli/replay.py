"""`bandwatch replay`"""

import gc
import sys
import time
from collections.abc import Iterable, Iterator

import click
import orjson
from rich.console import Console

from bandwatch.cli.input_files import NOTES_SHOWN, InputFiles, file_command
from bandwatch.cli.options import option, rules_option
from bandwatch.cli.render.report import print_report
from bandwatch.engine.replay import Replay
from bandwatch.files.csv_writer import write_csv
from bandwatch.files.source import listed
from bandwatch.markets.rulebook import RuleBook
from bandwatch.records.alert_traits import AlertTrait, traits_of
from bandwatch.records.outputs import OUTPUTS
from bandwatch.records.wire import Raw

RESULT_TYPES = [name for name in OUTPUTS if name != "rejected"]


@file_command
@option("--format", "output_format", type=click.Choice(["table", "jsonl", "csv"]), default="table")
@option(
    "--show",
    type=click.Choice(RESULT_TYPES),
    multiple=True,
    help="Print just the results of this type, and all of them. May be repeated.",
)
@rules_option
def replay(files: InputFiles, output_format: str, show: tuple[str, ...], rulebook: RuleBook) -> None:
    """Evaluate files with no broker, and print the results."""
    # Nothing here makes reference cycles, and the collector's search for them would take a third of the time.
    gc.disable()
    wants_intervals = "interval" in show or (not show and output_format != "table")
    run = Replay(rulebook, time.time(), emit_intervals=wants_intervals)
    for chunk in files.chunks():
        files.reject(chunk, run.add(chunk.records))

    warnings: dict[str, None] = {}
    blocks = _collecting_warnings(_with_progress(run.results()), warnings)
    if show:
        starts = tuple(b'{"type":"%s"' % name.encode() for name in show)
        blocks = ([line for line in block if line.startswith(starts)] for block in blocks)
    if output_format == "jsonl":
        for block in filter(None, blocks):
            sys.stdout.buffer.write(b"\n".join([*block, b""]))
    elif output_format == "csv":
        columns = dict.fromkeys(field for name in show or RESULT_TYPES for field in OUTPUTS[name].model_fields)
        write_csv(sys.stdout, list(columns), _decoded(blocks))
    else:
        print_report(_decoded(blocks), show)
    sys.stdout.flush()
    for number, message in enumerate(warnings):
        click.echo(f"warning: {message}" if number < NOTES_SHOWN else "further warnings are left out", err=True)
    resources = run.engine.resources
    if unregistered := [
        each.resource_id for each in resources if not (each.registrations or each.members or each.links())
    ]:
        advice = "add a fleet file, or give --register kind=KIND,node=NODE"
        click.echo(f"note: with no registration, these were not evaluated: {listed(unregistered)}; {advice}", err=True)
    files.finish("replayed")


def _decoded(blocks: Iterable[list[bytes]]) -> Iterator[Raw]:
    return (orjson.loads(line) for block in blocks for line in block)


def _collecting_warnings(blocks: Iterator[list[bytes]], messages: dict[str, None]) -> Iterator[list[bytes]]:
    """The same blocks. Each distinct message of an input alert goes into `messages`, up to one past the limit."""
    for block in blocks:
        for alert in [orjson.loads(line) for line in block if line.startswith(b'{"type":"alert"')]:
            if AlertTrait.ABOUT_INPUT in traits_of(alert["kind"]) and len(messages) <= NOTES_SHOWN:
                messages[alert["message"]] = None
        yield block


def _with_progress(blocks: Iterator[list[bytes]]) -> Iterator[list[bytes]]:
    stderr, count = Console(stderr=True), 0
    for block in blocks:
        yield block
        count += len(block)
        if stderr.is_terminal and count > 20_000:
            click.echo(f"{count:,} results\r", err=True, nl=False)
    if stderr.is_terminal:
        click.echo("\033[K", err=True, nl=False)
