"""Short ways to write input records. Times are minutes from T0, a Tuesday's 14:00 EST."""

from datetime import UTC, datetime, timedelta

T0 = datetime(2025, 7, 15, 19, tzinfo=UTC)
HOUR, DAY = 60, 1440


def at(minutes):
    return (T0 + timedelta(minutes=minutes)).isoformat().replace("+00:00", "Z")


def minute_of(instant):
    """The minute of an RFC 3339 time."""
    return round((datetime.fromisoformat(instant) - T0).total_seconds() / 60)


def epoch_s(minutes):
    return T0.timestamp() + minutes * 60


def resource(kind="generator", rid="R", **fields):
    return {"type": "resource", "resource_id": rid, "kind": kind, "node": "N"} | fields


def pjm(method="fsl", rid="R", participant=None, **program):
    terms = {"plc_mw": 5, "loss_factor": 1.06, "winter_peak_mw": 4, "winter_weather_factor": 1.1} | program
    program = {"name": "pjm", "method": method} | terms
    return resource("demand", rid, meter="load", participant=participant, program=program)


def isone(rid="R", **fields):
    return resource("demand", rid, meter="load", program={"name": "isone"}) | fields


def spp(rid="R", **fields):
    return resource("demand", rid, program={"name": "spp"}) | fields


def spp_2026(limit_mw, kind="generator", rid="R", **fields):
    return resource(kind, rid, program={"name": "spp", "emergency_max_mw": limit_mw}) | fields


def aggregate(kind="drr1", rid="AGG", aggregation="site_baselines", **fields):
    return resource(kind, rid, participant="P", meter="load", aggregation=aggregation) | fields


def site(rid, aggregate="AGG", **fields):
    record = {"type": "resource", "resource_id": rid, "kind": "site", "aggregate": aggregate}
    return record | {"meter": "load", "nominated_mw": 10} | fields


def reading(minute, mw, rid="R", **fields):
    return {"type": "telemetry", "resource_id": rid, "interval_start": at(minute), "mw": mw} | fields


def readings(values, start=0, rid="R", **fields):
    """One an interval; None leaves a gap."""
    return [reading(start + 5 * n, mw, rid, **fields) for n, mw in enumerate(values) if mw is not None]


def hours(values, start=0, rid="R", **fields):
    """One an hour; None leaves a gap."""
    return [reading(start + 60 * n, mw, rid, minutes=60, **fields) for n, mw in enumerate(values) if mw is not None]


def told(target_mw, start=0, until=60, rid="R", **fields):
    record = {"type": "instruction", "resource_id": rid, "interval_start": at(start), "target_mw": target_mw}
    return record | ({} if until is None else {"until": at(until)}) | fields


def hourly(type_, start=0, rid="R", **fields):
    return {"type": type_, "resource_id": rid, "hour_start": at(start)} | fields


def deployment(mw, start=10, name="d1", rid="R", **fields):
    return {
        "type": "deployment",
        "resource_id": rid,
        "deployment_id": name,
        "start": at(start),
        "mw": mw,
    } | fields


def sample(minute, mw, rid="R", **fields):
    return {"type": "sample", "resource_id": rid, "at": at(minute), "mw": mw} | fields


def exemption(start, end, reason="other", rid="R", **fields):
    return {
        "type": "exemption",
        "resource_id": rid,
        "start": at(start),
        "end": at(end),
        "reason": reason,
    } | fields


def price(lmp, start=0, minutes=60, **fields):
    return {
        "type": "price",
        "node": "N",
        "interval_start": at(start),
        "minutes": minutes,
        "lmp": lmp,
    } | fields


def rate(value, start=0, **fields):
    return {"type": "charge_rate", "hour_start": at(start), "rate": value} | fields


def scarcity(program, start=0, until=60, rate=1200, **fields):
    record = {"type": "scarcity", "program": program, "interval_start": at(start), "until": at(until), "rate": rate}
    return record | fields


def withdrawal(participant, mwh, start=0, **fields):
    return {"type": "withdrawal", "participant": participant, "hour_start": at(start), "mwh": mwh} | fields
