"""The ledger's formats. A released migration never changes: add another."""

from collections.abc import Iterator

_TYPES = {
    # AUTOINCREMENT: a pruned row's number is never given out again.
    "sqlite": {"serial": "INTEGER PRIMARY KEY AUTOINCREMENT", "name": "TEXT"},
    # Byte order, so that both databases sort alike.
    "postgresql": {"serial": "BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY", "name": 'TEXT COLLATE "C"'},
}

#: Format N is what the first N give.
MIGRATIONS = [
    """
    CREATE TABLE ledger (format INTEGER NOT NULL, recorded_ms BIGINT NOT NULL, pruned_seq BIGINT NOT NULL);
    INSERT INTO ledger VALUES (0, 0, 0);
    CREATE TABLE revisions (
        seq {serial},
        recorded_ms BIGINT NOT NULL,
        id {name} NOT NULL,
        revision BIGINT NOT NULL,
        type {name} NOT NULL,
        kind {name},
        status {name} NOT NULL,
        firing SMALLINT NOT NULL,
        resource_id {name},
        participant {name},
        market {name},
        time_s BIGINT NOT NULL,
        day {name} NOT NULL,
        amount_cents BIGINT,
        body TEXT NOT NULL
    );
    CREATE UNIQUE INDEX revisions_once ON revisions (id, revision);
    CREATE INDEX revisions_by_resource ON revisions (resource_id, type, time_s);
    CREATE INDEX revisions_by_time ON revisions (type, time_s);
    CREATE INDEX revisions_in_order ON revisions (type, seq);
    CREATE TABLE resources (resource_id {name} PRIMARY KEY);
    CREATE TABLE positions (
        topic {name}, part INTEGER, last_offset BIGINT NOT NULL, fingerprint BIGINT NOT NULL, PRIMARY KEY (topic, part)
    );
    CREATE TABLE rates (hour_s BIGINT PRIMARY KEY, version BIGINT NOT NULL, body TEXT NOT NULL);
    CREATE TABLE deliveries (receiver {name} PRIMARY KEY, first_seq BIGINT NOT NULL, sent_seq BIGINT NOT NULL)
    """,
    """
    ALTER TABLE deliveries ADD COLUMN claim TEXT;
    ALTER TABLE positions ADD COLUMN topic_id TEXT;
    CREATE TABLE prices (
        node {name}, start_s BIGINT, minutes BIGINT, version BIGINT NOT NULL, lmp DOUBLE PRECISION,
        PRIMARY KEY (node, start_s, minutes)
    );
    CREATE INDEX prices_by_time ON prices (start_s);
    CREATE TABLE site_hours (
        resource_id {name}, hour_s BIGINT, id {name}, revision BIGINT NOT NULL, aggregate {name},
        participant {name},
        minutes DOUBLE PRECISION, nominated_mw DOUBLE PRECISION, reduction_mw DOUBLE PRECISION,
        PRIMARY KEY (resource_id, hour_s, id)
    );
    CREATE INDEX site_hours_by_aggregate ON site_hours (aggregate, hour_s);
    CREATE TABLE withheld (receiver {name}, alert_id {name}, PRIMARY KEY (receiver, alert_id))
    """,
]


def statements(version: int, backend: str) -> Iterator[str]:
    return (statement.format(**_TYPES[backend]) for statement in MIGRATIONS[version - 1].split(";"))
