"""Reading files of any format that is known, as chunks of contract records.

The readers that are slow to import are imported when a file needs them.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import IO

from bandwatch.files.chunks import Chunk, Item, Problem, chunked
from bandwatch.files.detection import format_of
from bandwatch.files.disagreements import Disagreements
from bandwatch.files.hints import Flag, hints_for
from bandwatch.files.jsonl import decode_lines, read_jsonl
from bandwatch.files.source import READ_ERRORS, Source, Unreadable, printable, problem_of
from bandwatch.files.tables.aemo import Aemo
from bandwatch.files.tables.delimited import delimited_table
from bandwatch.files.tables.header import NoTable, split_header, with_choices
from bandwatch.files.tables.operators import read_report
from bandwatch.files.tables.parquet import parquet_rows
from bandwatch.files.tables.reader import read_columns
from bandwatch.files.tables.selection import chosen_rows
from bandwatch.files.tables.table import Table
from bandwatch.files.text import encoding_of, lines_of, whole_text
from bandwatch.files.unpack import Content, Unpacker


class FileReader:
    """Reads the files of one command. `warn` is told of each assumption."""

    def __init__(self, flags: Sequence[Flag], warn: Callable[[str], None]) -> None:
        self._flags, self._warn = flags, warn
        self._aemo, self._disagreements = Aemo(warn), Disagreements()
        #: Every file, zip member and sheet that was opened.
        self.sources: list[Source] = []

    def read(self, name: str, stream: IO[bytes]) -> Iterator[Chunk]:
        """What cannot be read is a chunk's problem, and never an exception."""
        for content in Unpacker().contents(name, stream):
            if isinstance(content, Problem):
                yield Chunk.of_problem(content)
                continue
            try:
                yield from self._compared(self._read(content))
            except READ_ERRORS as error:
                yield Chunk.of_problem(problem_of(content.name, error))

    def finish(self) -> Iterator[Chunk]:
        """The records and notes that need more than one file."""
        try:
            yield from self._compared(chunked("", self._aemo.finish()))
            self._disagreements.report(self._warn)
        except READ_ERRORS as error:
            yield Chunk.of_problem(problem_of("the files", error))

    def tables(self, name: str, stream: IO[bytes]) -> Iterator[Table]:
        """Just the cells, of a file that holds something other than records. Raises one of READ_ERRORS."""
        for content in Unpacker().contents(name, stream):
            if isinstance(content, Problem):
                raise Unreadable(content.cause, content.line, content.column)
            source = self._source(content.name)
            encoding = encoding_of(content.head, source.hints.encoding)
            if content.is_workbook:
                yield from self._sheets(content.stream, source)
            elif format_of(content.head, encoding) == "delimited":
                yield delimited_table(lines_of(content.stream, encoding, source), source)
            else:
                raise Unreadable("is not a table in CSV, TSV or xlsx")

    def _compared(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        for chunk in chunks:
            self._disagreements.add(chunk)
            yield chunk

    def _source(self, name: str) -> Source:
        self.sources.append(Source(name, hints_for(name, self._flags), self._warn))
        return self.sources[-1]

    def _read(self, content: Content) -> Iterator[Chunk]:
        name, head, stream, is_workbook = content
        source = self._source(name)
        if is_workbook:
            return chunked(name, self._workbook(stream, source))
        encoding = encoding_of(head, source.hints.encoding)
        match format_of(head, encoding):
            case "jsonl" if encoding == "utf-8-sig" and (b"\n" in head or b"\r" not in head):
                return read_jsonl(stream, name)
            case "jsonl":
                lines = lines_of(stream, encoding, source)
                return decode_lines((line.encode(errors="surrogatepass") for line in lines), name)
            case "json" | "toml" as syntax:
                from bandwatch.files.documents import read_json, read_toml

                read = read_json if syntax == "json" else read_toml
                return chunked(name, read(whole_text(stream, encoding, source), source))
            case "xml":
                from bandwatch.files.green_button.reader import read_green_button

                return chunked(name, read_green_button(stream, source))
            case "delimited":
                return chunked(name, self._table(delimited_table(lines_of(stream, encoding, source), source)))
            case "parquet":
                return chunked(name, self._table(Table.of(source, parquet_rows(stream), None)))
            case "empty":
                source.note("is empty")
                return iter(())

    def _table(self, table: Table) -> Iterator[Item]:
        if (dispatch := self._aemo.read(table)) is not None:
            return dispatch
        if (report := read_report(table)) is not None:
            return report
        columns, body = split_header(table)
        return read_columns(with_choices(columns, body), chosen_rows(columns, body))

    def _sheets(self, stream: IO[bytes], workbook: Source) -> Iterator[Table]:
        from bandwatch.files.tables.workbook import sheets_of

        for title, rows in sheets_of(stream, workbook):
            yield Table.of(self._source(f"{workbook.name}/{printable(title)}"), rows, None)

    def _workbook(self, stream: IO[bytes], workbook: Source) -> Iterator[Item]:
        has_table = False
        for table in self._sheets(stream, workbook):
            try:
                yield from self._table(table)
            except NoTable:
                table.source.note("holds no table of records, and is not read")
                continue
            except Unreadable as error:
                yield problem_of(table.source.name, error)
            has_table = True
        if not has_table:
            raise Unreadable("has no sheet with a known header, or with rows of times and numbers")
