"""Sending the findings that have changed, and retracting those that are gone."""

from collections.abc import Iterable, Mapping
from functools import cache
from hashlib import blake2b
from types import NoneType
from typing import get_args

import orjson

from bandwatch.engine.emit.headers import ResultHeader
from bandwatch.engine.emit.outbox import Outbox
from bandwatch.engine.messages import ChargeChange, ContributionChange
from bandwatch.engine.state.keys import aggregation_name, escape, parse_aggregation_name
from bandwatch.engine.state.sent import Sent, SentFinding
from bandwatch.markets import MARKETS
from bandwatch.records.alert_traits import AlertTrait, traits_of
from bandwatch.records.alerts import link_to
from bandwatch.records.outputs import OUTPUTS, Result
from bandwatch.records.wire import encode
from bandwatch.tariff.aggregation import Contribution
from bandwatch.tariff.distribution import INHERITED_FLAGS
from bandwatch.tariff.findings import Fields, Finding

#: Fields that help to name a result, though they may be null.
_MAY_BE_NULL = ("deployment_id", "area", "load_zone")

Headed = tuple[ResultHeader, Finding]


@cache
def naming_fields_of(type_: str) -> tuple[str, ...]:
    own = {name: info for name, info in OUTPUTS[type_].model_fields.items() if name not in Result.model_fields}
    required = [name for name, info in own.items() if NoneType not in get_args(info.annotation)]
    kept = [name for name in (*required, *filter(own.__contains__, _MAY_BE_NULL)) if name not in ("state", "message")]
    return ("type", *dict.fromkeys(kept), *ResultHeader._fields[1:])


def id_from(type_: str, resource_name: str, id_parts: Iterable[str]) -> str:
    return "/".join([type_, resource_name, *map(escape, id_parts)])


def result_id_of(resource_name: str, finding: Finding) -> str:
    return id_from(finding.type, resource_name, finding.id_parts)


def send_changes(resource_name: str, resource_id: str, sent: Sent, findings: Iterable[Headed], outbox: Outbox) -> Sent:
    """Send the difference between what was sent and what is now found. Gives the new `sent`."""
    now: Sent = {}
    for header, finding in findings:
        result_id = result_id_of(resource_name, finding)
        # The order of the keys enters the digest, which is stored.
        record = {
            "type": finding.type,
            "id": result_id,
            "revision": 0,
            **header._asdict(),
            "flags": finding.flags,
            "status": "provisional" if finding.provisional else "complete",
            **finding.fields,
        }
        if finding.type == "alert":
            record.setdefault("link", link_to(header.resource_id))
        contributions = {aggregation_name(key): value for key, value in (finding.contributions or {}).items()}
        digest = blake2b(orjson.dumps([record, contributions] if contributions else record), digest_size=8).hexdigest()
        old = sent.get(result_id)
        if old is not None and old.digest == digest:
            now[result_id] = old
            continue
        naming_fields = {name: record[name] for name in naming_fields_of(finding.type)}
        if record["resource_id"] != resource_id:
            naming_fields["resource_id"] = record["resource_id"]
        now[result_id] = SentFinding(digest, record.get("state") == "firing", naming_fields, list(contributions))
        _contribute(result_id, dict.fromkeys(old.aggregations if old else ()) | contributions, outbox)
        _send(record, outbox)
        if old is None and finding.type in ("charge", "alert"):
            outbox.new[finding.type, record.get("charge_type") or record["kind"]] += 1
            if AlertTrait.FAILURE in traits_of(record.get("kind")):
                outbox.failures.append(resource_id)
    for result_id, gone in sent.items():
        if result_id not in now:
            _contribute(result_id, dict.fromkeys(gone.aggregations), outbox)
            retract(result_id, resource_id, gone.naming_fields, outbox)
    return now


def send_contributions(resource_name: str, finding: Finding, outbox: Outbox) -> None:
    """Without the result itself."""
    result_id = result_id_of(resource_name, finding)
    outbox.routed += [ContributionChange(key, result_id, value) for key, value in (finding.contributions or {}).items()]


def retract(result_id: str, resource_id: str, naming_fields: Fields, outbox: Outbox) -> None:
    record = dict.fromkeys(OUTPUTS[naming_fields["type"]].model_fields) | {"resource_id": resource_id} | naming_fields
    record |= {"id": result_id, "flags": [], "status": "retracted"}
    if record["type"] == "alert":
        record |= {"state": "resolved", "message": f"{resource_id}: withdrawn, as later data shows otherwise"}
        if AlertTrait.AWAITS_DATA in traits_of(record["kind"]):
            record |= {"status": "complete", "message": f"{resource_id}: no longer waiting for data"}
    _send(record, outbox)


def _contribute(result_id: str, by_name: Mapping[str, Contribution | None], outbox: Outbox) -> None:
    outbox.routed += [ContributionChange(parse_aggregation_name(name), result_id, by_name[name]) for name in by_name]


def _send(record: Fields, outbox: Outbox) -> None:
    record["revision"] = outbox.revision
    outbox.results[OUTPUTS[record["type"]].topic].append((record["id"].encode(), encode(record)))
    if (
        record["type"] == "charge"
        and record["market"]
        and record["charge_type"] in MARKETS[record["market"]].distributed
    ):
        inherited = tuple(flag for flag in record["flags"] if flag in INHERITED_FLAGS)
        outbox.routed.append(ChargeChange._make([*(record[name] for name in ChargeChange._fields[:-1]), inherited]))
