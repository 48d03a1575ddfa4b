"""The rows of a Parquet file, such as a data frame that gridstatus made."""

from collections.abc import Iterator
from typing import IO, Any

from bandwatch.files.numbers import WorkbookNumber
from bandwatch.files.source import Unreadable, quoted
from bandwatch.files.tables.table import Row
from bandwatch.files.unpack import rewindable


def parquet_rows(stream: IO[bytes]) -> Iterator[Row]:
    """The titles are line 1."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise Unreadable("is Parquet, which needs pyarrow; run pip install 'bandwatch[parquet]'") from None
    with rewindable(stream) as copy:
        try:
            file = pyarrow.parquet.ParquetFile(copy, pre_buffer=False)
            yield Row(1, file.schema_arrow.names)
            batches = file.iter_batches(10_000, use_threads=False)
            rows = (row for batch in batches for row in zip(*map(_texts, batch.columns), strict=True))
            yield from (Row(line, list(cells)) for line, cells in enumerate(rows, 2) if any(cells))
        except (pyarrow.ArrowException, ValueError, LookupError, OverflowError, OSError) as error:
            raise Unreadable(f"is not a Parquet table that can be read: {quoted(error)}") from None


def _texts(column: Any) -> list[str]:
    import pyarrow

    if pyarrow.types.is_timestamp(column.type):
        times = column.cast(pyarrow.timestamp("us", column.type.tz), safe=False).to_pylist()
        return ["" if time is None else time.isoformat() for time in times]
    values = column.to_pylist() if pyarrow.types.is_nested(column.type) else column.cast("string").to_pylist()
    as_text = WorkbookNumber if pyarrow.types.is_floating(column.type) else str
    return ["" if value in (None, "nan") else as_text(str(value).strip()) for value in values]
