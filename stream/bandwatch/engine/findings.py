"""Sending the findings that have changed, and retracting those that are gone."""

from collections.abc import Iterable, Mapping
from functools import cache
from hashlib import blake2b
from types import NoneType
from typing import Any, get_args

import orjson

from bandwatch.engine.outbox import Forward, Heading, Outbox
from bandwatch.engine.store import escape, unescape
from bandwatch.records.outputs import OUTPUTS, Result
from bandwatch.records.ownership import POOL_KEY
from bandwatch.records.wire import encode
from bandwatch.rules.findings import Finding, Share, Tally
from bandwatch.rules.markets import MARKETS

#: By id, what was last sent: [a digest, whether it is a firing alert, the fields that a retraction keeps,
#: and then the name of each tally that it has a share in].
Sent = dict[str, list[Any]]

#: These were true when they fired, so when the data comes they resolve and are not retracted.
WALL_CLOCK_ALERTS = ("telemetry_stale", "meter_data_due", "reserve_no_data")
_PASSED_TO_DISTRIBUTIONS = ("missing_as_zero", "unmeasured")
#: Fields that help to name a result, though they may be null.
_MAY_BE_NULL = ("deployment_id", "area")


@cache
def _blank(type_: str) -> dict[str, None]:
    return dict.fromkeys(OUTPUTS[type_].model_fields)


@cache
def _naming_fields(type_: str) -> tuple[str, ...]:
    own = {name: info for name, info in OUTPUTS[type_].model_fields.items() if name not in Result.model_fields}
    required = [name for name, info in own.items() if NoneType not in get_args(info.annotation)]
    kept = [name for name in (*required, *filter(own.__contains__, _MAY_BE_NULL)) if name not in ("state", "message")]
    return ("type", *dict.fromkeys(kept), *Heading._fields[1:])


def retraction(result_id: str, resource_id: str, revision: int, kept: dict[str, Any]) -> dict[str, Any]:
    record = _blank(kept["type"]) | {"resource_id": resource_id} | kept
    record |= {"id": result_id, "revision": revision, "flags": [], "status": "retracted"}
    if record["type"] == "alert":
        record |= {"state": "resolved", "message": f"{resource_id}: withdrawn, as later data shows otherwise"}
        if record["kind"] in WALL_CLOCK_ALERTS:
            record |= {"status": "complete", "message": f"{resource_id}: no longer waiting for data"}
    return record


def reconcile(
    site_name: str,
    resource_id: str,
    sent: Sent,
    findings: Iterable[tuple[Heading, Finding]],
    outbox: Outbox,
    forwards: list[Forward],
) -> Sent:
    """Send the difference between what was sent and what is now found. Gives the new `sent`."""
    now: Sent = {}
    for heading, finding in findings:
        result_id = result_id_of(site_name, finding)
        record = {
            "type": finding.type,
            "id": result_id,
            "revision": 0,
            **heading._asdict(),
            "flags": finding.flags,
            "status": "provisional" if finding.provisional else "complete",
            **finding.fields,
        }
        shares = {tally_name(record["market"], tally): share for tally, share in (finding.shares or {}).items()}
        digest = blake2b(orjson.dumps([record, shares] if shares else record), digest_size=8).hexdigest()
        old = sent.get(result_id)
        if old is not None and old[0] == digest:
            now[result_id] = old
            continue
        firing = record.get("state") == "firing"
        kept = {name: record[name] for name in _naming_fields(finding.type)}
        if record["resource_id"] != resource_id:
            kept["resource_id"] = record["resource_id"]
        now[result_id] = [digest, firing, kept, *shares]
        _share(result_id, dict.fromkeys(old[3:] if old else ()) | shares, forwards)
        record["revision"] = outbox.revision
        _send(record, outbox, forwards)
        if old is None and finding.type in ("charge", "alert"):
            outbox.news[finding.type, record.get("charge_type") or record["kind"]] += 1
            if record.get("kind") == "reserve_failure":
                outbox.reserve_failures.append(resource_id)
    for result_id, (_, _, kept, *tallies) in sent.items():
        if result_id not in now:
            _share(result_id, dict.fromkeys(tallies), forwards)
            _send(retraction(result_id, resource_id, outbox.revision, kept), outbox, forwards)
    return now


def result_id_of(site_name: str, finding: Finding) -> str:
    return "/".join([finding.type, site_name, *map(escape, finding.id_parts)])


def tally_name(market: str, tally: Tally) -> str:
    return "@".join(map(escape, (market, tally.kind, tally.subject, str(tally.end_s), *tally.parts)))


def named_tally(name: str) -> tuple[str, Tally]:
    market, kind, subject, end_s, *parts = map(unescape, name.split("@"))
    return market, Tally(kind, subject, int(end_s), tuple(parts))


def _share(result_id: str, shares: Mapping[str, Share | None], forwards: list[Forward]) -> None:
    """None takes the result's share out of that tally."""
    for name, share in shares.items():
        # Through JSON, so that NaN is None whether or not the note passes through Kafka.
        forwards.append(Forward(name, {"tally": name, "id": result_id, "share": orjson.loads(orjson.dumps(share))}))


def _send(record: dict[str, Any], outbox: Outbox, forwards: list[Forward]) -> None:
    outbox.results[OUTPUTS[record["type"]].topic].append((record["id"].encode(), encode(record)))
    if (
        record["type"] == "charge"
        and record["market"]
        and record["charge_type"] in MARKETS[record["market"]].distributed
    ):
        share = {name: record[name] for name in ("id", "market", "hour_start", "charge_type", "amount_usd", "status")}
        share["flags"] = [flag for flag in record["flags"] if flag in _PASSED_TO_DISTRIBUTIONS]
        forwards.append(Forward(POOL_KEY, {"charge": share}))
