"""The FILE arguments of a command: reading them with progress, and reporting what was rejected."""

import functools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from bandwatch.cli.options import Command
from bandwatch.files.chunks import Chunk, Problem
from bandwatch.files.jsonl import read_jsonl

PROBLEMS_SHOWN = 100


def _read(path: Path) -> Iterator[Chunk]:
    try:
        with click.open_file(path, "rb") as stream:
            yield from read_jsonl(stream, str(path))
    except (OSError, UnicodeError) as error:
        yield Chunk(str(path), [], [], [Problem(str(path), None, f"cannot be read to its end: {error}")])


class Reading:
    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self.records = 0
        self.problems = 0

    def chunks(self) -> Iterator[Chunk]:
        stderr = Console(stderr=True)
        columns = (SpinnerColumn(), TextColumn("{task.completed:,} records read"), TimeElapsedColumn())
        with Progress(
            *columns, console=stderr, transient=True, redirect_stdout=False, disable=not stderr.is_terminal
        ) as progress:
            task = progress.add_task("", total=None)
            for path in self._paths:
                for chunk in _read(path):
                    self.records += len(chunk.records)
                    for problem in chunk.problems:
                        self._report(problem)
                    yield chunk
                    progress.update(task, completed=self.records)

    def reject(self, chunk: Chunk, rejections: Sequence[tuple[int, str]]) -> None:
        """Report the chunk's records that a later check refused, by position."""
        self.records -= len(rejections)
        for position, cause in sorted(rejections):
            self._report(chunk.problem_at(position, cause))

    def finish(self, verb: str) -> None:
        """Print the closing count, and exit with status 1 if anything was rejected."""
        click.echo(f"{self.records:,} records {verb}, {self.problems:,} rejected", err=True)
        if self.problems:
            raise SystemExit(1)

    def _report(self, problem: Problem) -> None:
        self.problems += 1
        if self.problems <= PROBLEMS_SHOWN:
            click.echo(str(problem), err=True)
        elif self.problems == PROBLEMS_SHOWN + 1:
            click.echo("further rejections are only counted", err=True)


def file_arguments(command: Command) -> Command:
    """Add FILE…, and pass it to the command as `reading`."""

    @functools.wraps(command)
    def with_reading(files: Sequence[Path], **arguments: Any) -> Any:
        return command(reading=Reading(files), **arguments)

    readable = click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path)
    return click.argument("files", nargs=-1, required=True, type=readable)(with_reading)
