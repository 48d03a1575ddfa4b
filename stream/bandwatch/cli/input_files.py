"""The FILE arguments of a command: reading them with progress, and reporting what was rejected."""

import functools
import zipfile
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from bandwatch.cli.file_flags import SCOPE_HELP, add_file_flags, take_file_flags
from bandwatch.cli.options import FILE_OR_STDIN, Command
from bandwatch.files.chunks import Chunk, Problem
from bandwatch.files.formats import FileReader
from bandwatch.files.hints import Flag
from bandwatch.files.register import with_registrations
from bandwatch.files.source import Source, counted, problem_of
from bandwatch.records.unknown_fields import UnknownFields

PROBLEMS_SHOWN = 100
NOTES_SHOWN = 100


class InputFiles:
    """The files of one command, and the counts of its records and problems so far."""

    def __init__(self, paths: Sequence[Path], flags: Sequence[Flag]) -> None:
        self._paths, self._flags = paths, flags
        self.records = 0
        self.problems = 0
        self._notes = 0
        self._reader = FileReader(flags, self.note)
        self._unknown_fields = UnknownFields()

    @property
    def sources(self) -> list[Source]:
        """Every file, zip member and sheet that has been opened."""
        return self._reader.sources

    @property
    def timezone(self) -> tzinfo | None:
        """The one that is given for every file."""
        return next(
            (flag.value for flag in reversed(self._flags) if flag.name == "timezone" and not flag.pattern), None
        )

    def chunks(self) -> Iterator[Chunk]:
        stderr = Console(stderr=True)
        columns = (SpinnerColumn(), TextColumn("{task.completed:,} records read"), TimeElapsedColumn())
        with Progress(
            *columns, console=stderr, transient=True, redirect_stdout=False, disable=not stderr.is_terminal
        ) as progress:
            task = progress.add_task("", total=None)
            for chunk in with_registrations(self._read(), self._flags):
                self.records += len(chunk.records)
                self._unknown_fields.add(chunk.records)
                for problem in chunk.problems:
                    self._report(problem)
                yield chunk
                progress.update(task, completed=self.records)

    def _read(self) -> Iterator[Chunk]:
        files = self._reader
        for path in self._paths:
            try:
                with click.open_file(path, "rb") as stream:
                    yield from files.read(str(path), stream)
            except OSError as error:
                yield Chunk.of_problem(problem_of(str(path), error))
        yield from files.finish()
        for pattern in _unmatched(self._flags, [*map(str, self._paths), *(source.name for source in self.sources)]):
            self._report(Problem(f"@{pattern}", None, "matches no file, zip member or sheet, so its flag did nothing"))

    def note(self, text: str) -> None:
        self._notes += 1
        if self._notes <= NOTES_SHOWN + 1:
            click.echo(text if self._notes <= NOTES_SHOWN else "further notes are left out", err=True)

    def reject(self, chunk: Chunk, rejections: Sequence[tuple[int, str]]) -> None:
        """Report the chunk's records that a later check refused, by position."""
        self.records -= len(rejections)
        for position, cause in sorted(rejections):
            self._report(chunk.problem_at(position, cause))

    def finish(self, verb: str) -> None:
        """Name the unknown fields, print the closing count, and exit with status 1 if anything was rejected."""
        for type_, field, count, nearest in self._unknown_fields.named():
            where = counted(count, f"{type_} record")
            hint = f"; the nearest known field is {nearest}" if nearest else ""
            click.echo(f"warning: unknown field {field!r} in {where} is not read{hint}", err=True)
        if self._unknown_fields.unnamed:
            click.echo(f"warning: further unknown fields are only counted: {self._unknown_fields.unnamed:,}", err=True)
        click.echo(f"{self.records:,} records {verb}, {self.problems:,} rejected", err=True)
        if self.problems:
            raise SystemExit(1)

    def _report(self, problem: Problem) -> None:
        self.problems += 1
        if self.problems <= PROBLEMS_SHOWN:
            click.echo(str(problem), err=True)
        elif self.problems == PROBLEMS_SHOWN + 1:
            click.echo("further rejections are only counted", err=True)


def _unmatched(flags: Sequence[Flag], names: Sequence[str]) -> list[str]:
    return sorted({flag.pattern for flag in flags if flag.pattern is not None and not any(map(flag.is_for, names))})


def file_arguments(command: Command) -> Command:
    """Add FILE… and the flags for reading files, and pass them to the command as `files`."""

    @functools.wraps(command)
    def with_files(files: Sequence[Path], **arguments: Any) -> Any:
        flags = take_file_flags(arguments)
        # What is inside a zip or a workbook, or is piped, is known only once it has been read.
        is_plain = all(path.is_file() and not zipfile.is_zipfile(path) for path in files)
        if is_plain and (unmatched := _unmatched(flags, list(map(str, files)))):
            raise click.UsageError(f"@{unmatched[0]} matches none of the files; end a value that has @ in it with @*")
        return command(files=InputFiles(files, flags), **arguments)

    return click.argument("files", nargs=-1, required=True, type=FILE_OR_STDIN)(add_file_flags(with_files))


def file_command(command: Command) -> click.Command:
    """`click.command`, for one that takes `file_arguments`."""
    return click.command(epilog=SCOPE_HELP)(file_arguments(command))
