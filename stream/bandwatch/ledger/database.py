"""Opening a ledger's database, and bringing it to the current format."""

import asyncio
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sql
from sqlalchemy.exc import ArgumentError, DBAPIError

from bandwatch.ledger import migrations
from bandwatch.ledger.tables import DAY_TOTALS, FEED, FORMAT, MONTH_TOTALS, SERIES_HOURS

log = logging.getLogger(__name__)
T = TypeVar("T")

DEFAULT_URL = "sqlite:///bandwatch.db"
#: Any number that no other program on the server is likely to lock.
_MIGRATION_LOCK = 0x62616E64
#: PostgreSQL ends the session of a writer that is silent for this long, so that another console can write.
FROZEN_AFTER_S = 5
_APPLICATION = "bandwatch"
_LIMITS = f"SET LOCAL idle_in_transaction_session_timeout = '{FROZEN_AFTER_S}s'"
#: A writer only looks rows up by key. A plan made while a table was small must not scan it once it has grown.
_BY_INDEX = "SET LOCAL enable_seqscan = off; SET LOCAL jit = off"
_BEGIN_WRITING = (
    f"{_LIMITS}; {_BY_INDEX}; SET LOCAL lock_timeout = '{FROZEN_AFTER_S + 1}s'; SELECT 1 FROM ledger FOR UPDATE"
)
#: The server's own limit does not cover a writer that froze while it was sending a statement.
_END_FROZEN_WRITERS = f"""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user AND application_name = '{_APPLICATION}'
    AND backend_xid IS NOT NULL AND wait_event_type = 'Client' AND state_change < now() - interval '{FROZEN_AFTER_S}s'
"""
_LOCK_NOT_AVAILABLE = "55P03"


class LedgerError(Exception):
    """The ledger cannot be used. The message names the cause."""


class LedgerUnavailable(LedgerError):
    """The database failed, and may work later."""


class Database:
    def __init__(self, location: str) -> None:
        """`location` is a URL, or the path of a SQLite file. Nothing is opened yet."""
        self.url = _parse(location)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._write_lock = asyncio.Lock()
        self.name = self.url.database if self.is_sqlite else self.url.set(query={}).render_as_string()
        if self.is_sqlite:
            self._engine = sql.create_engine(self.url, connect_args={"timeout": 30, "isolation_level": None})
            sql.event.listen(self._engine, "connect", _tune_sqlite)
            return
        try:
            options = {"connect_timeout": 5, "tcp_user_timeout": 15_000, "keepalives_idle": 10}
            named = self.url.update_query_dict({"application_name": _APPLICATION} | dict(self.url.query))
            self._engine = sql.create_engine(named, pool_pre_ping=True, connect_args=options)
        except ImportError:
            raise LedgerError("PostgreSQL needs its driver: pip install 'bandwatch[postgres]'") from None

    def close(self) -> None:
        self._engine.dispose()

    def reading(self) -> AbstractContextManager[sql.Connection]:
        """A connection on which every query sees the same moment."""
        return self._transaction("BEGIN", "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")

    def writing(self) -> AbstractContextManager[sql.Connection]:
        """A transaction. There is one writer at a time, so row numbers are in the order of their commits."""
        return self._transaction("BEGIN IMMEDIATE", _BEGIN_WRITING)

    def rows(self, query: sql.Executable) -> Sequence[sql.Row[*tuple[Any, ...]]]:
        with self.reading() as connection:
            return connection.execute(query).all()

    async def queue_write(self, write: Callable[..., T], *arguments: Any) -> T:
        """Run `write(self, …)` in a thread, first come first served. SQLite's own waiting would starve a writer."""
        async with self._write_lock:
            return await asyncio.to_thread(write, self, *arguments)

    @contextmanager
    def _transaction(self, on_sqlite: str, on_postgres: str) -> Iterator[sql.Connection]:
        try:
            with self._engine.begin() as connection:
                connection.exec_driver_sql(on_sqlite if self.is_sqlite else on_postgres)
                yield connection
        except DBAPIError as error:
            cause = " ".join(str(error.orig).split())
            if getattr(error.orig, "sqlstate", None) == _LOCK_NOT_AVAILABLE:
                cause = "another session holds its lock; if that lasts, find it in pg_stat_activity and end it"
                self.rows(sql.text(_END_FROZEN_WRITERS))
            lasting = "not a database" in cause or "unable to open" in cause
            raise (LedgerError if lasting else LedgerUnavailable)(f"the ledger at {self.name}: {cause}") from None

    def migrate(self) -> None:
        """Create or upgrade the tables, all or nothing."""
        on_postgres = f"{_LIMITS}; SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})"
        with self._transaction("BEGIN IMMEDIATE", on_postgres) as connection:
            if (stored := self._stored_format(connection)) == 0:
                migrations.create(connection)
            elif stored == 1:
                log.info("upgrading the ledger at %s from format 1", self.name)
                migrations.from_format_1(connection)
        if stored == 1 and self.is_sqlite:
            # SQLite's file does not shrink by itself.
            self._outside_transaction("VACUUM", "PRAGMA wal_checkpoint(TRUNCATE)")

    def vacuum(self) -> None:
        """Let PostgreSQL reuse the space of rewritten rows. Its own vacuuming is too seldom for a catch-up."""
        if not self.is_sqlite:
            tables = ", ".join(table.name for table in (SERIES_HOURS, FEED, DAY_TOTALS, MONTH_TOTALS))
            self._outside_transaction(f"VACUUM (SKIP_LOCKED, TRUNCATE false) {tables}")

    def _outside_transaction(self, *statements: str) -> None:
        """For statements that only save space, and so may fail."""
        try:
            with self._engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
                for statement in statements:
                    connection.exec_driver_sql(statement)
        except DBAPIError as error:
            log.warning("the ledger at %s was not vacuumed: %s", self.name, " ".join(str(error.orig).split()))

    def require_current(self) -> None:
        """For readers, which create and change nothing."""
        missing = LedgerError(f"there is no ledger at {self.name}; `bandwatch console` keeps one, and --db names it")
        if self.is_sqlite and not Path(self.url.database or "").is_file():
            raise missing
        with self.reading() as connection:
            stored = self._stored_format(connection)
        if stored == 0:
            raise missing
        if stored < FORMAT:
            raise LedgerError(f"the ledger at {self.name} has format {stored}; start the console once to upgrade it")

    def _stored_format(self, connection: sql.Connection) -> int:
        inspector = sql.inspect(connection)
        if not inspector.has_table("ledger"):
            return 0
        if "format" not in {column["name"] for column in inspector.get_columns("ledger")}:
            raise LedgerError(f"{self.name} has a table named ledger that is not Bandwatch's")
        stored: int = connection.exec_driver_sql("SELECT format FROM ledger").scalar_one()
        if stored > FORMAT:
            raise LedgerError(f"the ledger at {self.name} has format {stored}, from a later release; upgrade Bandwatch")
        return stored


def _parse(location: str) -> sql.URL:
    try:
        url = sql.make_url(location) if "://" in location else sql.URL.create("sqlite", database=location)
    except (ArgumentError, ValueError):
        url = None
    if url is not None and url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url is not None and url.drivername == "sqlite" and url.database not in (None, "", ":memory:") and not url.host:
        return url
    raise LedgerError("--db must be a file's path, sqlite:///PATH, or postgresql://USER:PASSWORD@HOST:PORT/DATABASE")


def _tune_sqlite(connection: Any, _record: Any) -> None:
    # FULL: a cursor that the change feed has given out must survive a power cut.
    for pragma in ("journal_mode = WAL", "synchronous = FULL", "cache_size = -65536", "wal_autocheckpoint = 2000"):
        connection.execute(f"PRAGMA {pragma}")
