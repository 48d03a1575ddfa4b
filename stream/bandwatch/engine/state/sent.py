"""What was last sent of the results that come one at a time, so that only changes are sent again."""

from typing import Any, NamedTuple

import orjson

from bandwatch.engine.state.store import Store
from bandwatch.tariff.findings import Fields


class SentFinding(NamedTuple):
    digest: str
    #: It is an alert, and firing.
    firing: bool
    #: What a retraction keeps.
    naming_fields: Fields
    #: The names of those that it contributes to.
    aggregations: list[str]


#: By result id.
Sent = dict[str, SentFinding]
#: As JSON, each is its first three fields and then the names.
StoredSent = dict[str, list[Any]]


def to_stored(sent: Sent) -> StoredSent:
    return {result_id: [*finding[:3], *finding.aggregations] for result_id, finding in sent.items()}


def from_stored(stored: StoredSent) -> Sent:
    return {
        result_id: SentFinding(digest, firing, kept, names)
        for result_id, (digest, firing, kept, *names) in stored.items()
    }


def read_sent(store: Store, key: bytes) -> Sent:
    return from_stored(orjson.loads(store.get(key) or b"{}"))


def write_sent(store: Store, key: bytes, sent: Sent) -> None:
    store.put(key, orjson.dumps(to_stored(sent)) if sent else None)
