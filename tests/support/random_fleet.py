"""A seeded fleet that uses every market, every feature and every awkward case at once. It is not plausible."""

from datetime import datetime, timedelta

from bandwatch.records.inputs import INPUTS, RESERVE_FIELDS, RESERVE_PRODUCTS
from tests.support import records as make
from tests.support.records import DAY, HOUR, at

TEN_IN_TEN = {"method": "ten_in_ten", "adjustment": "symmetric"}
_TIME_FIELDS = ("interval_start", "hour_start", "at", "start", "end", "until", "notified_at", "effective_from")
CHECKED = {"validation": {"max_mw": 51.5, "sum_tolerance_fraction": 0.2}}
ISONE = {"kind": "demand", "meter": "load", "program": {"name": "isone", "obligation_mw": 25}}
SPP = {"kind": "demand", "program": {"name": "spp"}}
SPP_2026 = {"kind": "demand", "program": {"name": "spp", "emergency_max_mw": 45}}
HIGH_FOUR = {"baseline": {"method": "high_four_of_five", "adjustment": "additive"}}
TEN_OF_TEN = {"baseline": {"method": "ten_of_ten"}}


def _pjm(method, **terms):
    sizes = {"plc_mw": 55, "winter_peak_mw": 50, "summer_contract_mw": 20, "winter_contract_mw": 25}
    return {"kind": "demand", "meter": "load", "program": make.pjm(method, **sizes | terms)["program"]}


REGISTRATIONS = [
    {"kind": "generator", "ramp_mw_per_min": 1},
    {"kind": "external", "intermittent": True},
    {"kind": "storage", "regulation_qualified": True},
    {"kind": "drr1", "meter": "load"},
    {"kind": "drr1", "meter": "load", "baseline": TEN_IN_TEN},
    {"kind": "drr2", "meter": "load", "baseline": {"method": "forecast"}, "regulation_qualified": True},
    {"kind": "drr2", "baseline": {"method": "metered_generation"}},
    {"kind": "drr1", "baseline": {"method": "direct_load_control"}},
    {"kind": "dear", "meter": "load", "has_generation": True},
    {"kind": "drr_hourly"},
    {"kind": "drr2", "day_ahead": False},
    {"kind": "lmr"},
    {"kind": "edr", "meter": "load"},
    {"kind": "generator", "group": "bus/1"},
    {"kind": "drr1", "meter": "load", "baseline": TEN_IN_TEN, "group": "bus/1"},
    {"kind": "storage", "group": "bus/1"} | CHECKED,
    {"kind": "generator", "group": "bus/2", "intermittent": True, "node": "M"},
    {"kind": "drr2", "group": "bus/2", "day_ahead": False},
    _pjm("fsl", forecast_pool_requirement=1.09),
    _pjm("gld", lead_time_minutes=60) | CHECKED,
    _pjm("fsl", capacity_performance=False, area="a@/1") | {"has_generation": True},
    _pjm("gld", capacity_performance=False, area="a@/1"),
    ISONE | CHECKED,
    ISONE | {"has_generation": True},
    ISONE | {"meter": "output"},
    SPP,
    SPP | {"meter": "load"} | CHECKED,
    SPP_2026 | {"kind": "storage"},
    SPP_2026 | {"meter": "load"} | HIGH_FOUR,
    SPP_2026 | {"kind": "generator", "group": "bus/3"},
    SPP_2026 | {"meter": "load", "group": "bus/3", "node": "M"},
    _pjm("gld") | HIGH_FOUR,
    ISONE | TEN_OF_TEN,
]
#: What a resource may turn into, part of the way through.
CHANGES = [
    *REGISTRATIONS[:4],
    *REGISTRATIONS[12:],
    {"retired": True},
    {"kind": "drr1", "group": "bus/2"},
    {"kind": "lmr"},
]

_BY_SITE, _SUMMED = ({"meter": "load", "aggregation": name} for name in ("site_baselines", "summed_load"))
AGGREGATES = {
    "A/0": _BY_SITE | {"kind": "drr1"},
    "A@1": _SUMMED | {"kind": "drr2", "baseline": TEN_IN_TEN},
    "A2": _BY_SITE | {"kind": "lmr"},
    "A3": _BY_SITE | {"kind": "demand", "program": {"name": "pjm", "area": "a@/1", "capacity_performance": False}},
    "A4": _SUMMED | {"kind": "demand", "program": {"name": "isone", "load_zone": "Z", "obligation_mw": 20}},
    "A5": _SUMMED | SPP,
    "A6": _BY_SITE | SPP_2026,
    "A7": _SUMMED | ISONE | TEN_OF_TEN,
    "edr": _BY_SITE | {"kind": "edr"},
}
SITES = [
    {"meter": "load", "baseline": TEN_IN_TEN},
    {"meter": "load", "program": _pjm("gld")["program"]},
    {"meter": "load", "has_generation": True, "program": _pjm("fsl")["program"]},
    {"meter": "output"},
    {"meter": "load", "program": _pjm("gld")["program"]} | HIGH_FOUR,
]
_DAYS_TO_LEARN = {"ten_in_ten": 11, "high_four_of_five": 8, "ten_of_ten": 18}
_CORRECTED = ("mw", "mwh", "target_mw", "lmp", "rate", "price", "day_ahead_mwh", "real_time_spinning_mw")
_MEASUREMENTS = ("telemetry", "generation", "sample", "meter")


def random_fleet(rng, hours=5, resources=None, aggregates=2):
    """No two records share an identity and a version, so that no result depends on a tie.

    It starts at 21:00 EST, so that its events run through midnight on each market's clock.
    """
    records = []
    for number in range(resources or len(REGISTRATIONS)):
        rid = ("R", "a/b@c%d ", "é")[number % 3] + str(number)
        records += _resource(rng, rid, REGISTRATIONS[number % len(REGISTRATIONS)], hours * HOUR)
    records += _aggregates(rng, rng.sample(sorted(AGGREGATES), aggregates), hours * HOUR)
    for start in range(0, hours * HOUR + 1, HOUR):
        for program in ("pjm", "isone"):
            first, ratio = start + rng.randrange(0, HOUR, 5), rng.choice([None, 0.8, 1.1])
            scarce = make.scarcity(program, first, first + rng.randint(1, 150), balancing_ratio=ratio)
            records += [scarce] * (rng.random() < 0.4)
        records += [make.rate(rng.randint(0, 99) / 100, start)] * (rng.random() < 0.8)
        records += [make.price(rng.randint(-20, 200), start)] * (rng.random() < 0.5)
        records += [make.price(rng.randint(-20, 200), start + 5 * n, 5) for n in range(rng.choice([0, 7, 12]))]
        records += [make.withdrawal(who, rng.randint(0, 99), start) for who in "PQS" if rng.random() < 0.7]
        records += [make.price(rng.randint(-20, 200), start, market="da")] * (rng.random() < 0.8)
        records += [make.price(rng.randint(-20, 200), start, node="M")] * (rng.random() < 0.8)
        records += [
            make.price(rng.randint(0, 30), start, market=market, product=name)
            for name in RESERVE_PRODUCTS
            for market in ("da", "rt")
            if rng.random() < 0.9
        ]
        for who, node in zip(rng.choices("PQS", k=3), (None, "L1", "L2"), strict=True):
            cleared = rng.choice([None, 20, 70])
            records.append(
                make.withdrawal(who, rng.randint(-9, 99), start, program="spp", node=node, day_ahead_mwh=cleared)
            )
    records = list({_identity(record): record for record in records}.values())
    records += [_corrected(rng, record) for record in records if rng.random() < 0.08]
    return [{name: _later(name, value) for name, value in record.items()} for record in records]


def _aggregates(rng, names, minutes):
    """Each has three sites, which may move, leave or fall silent. Some hours have the aggregate's own readings."""
    records = []
    for name in names:
        own = _resource(
            rng, name, AGGREGATES[name], minutes, [*AGGREGATES.values(), {"kind": "drr1"}, {"retired": True}]
        )
        own_hour = rng.randrange(4 * minutes // HOUR)
        records += [r for r in own if r["type"] not in _MEASUREMENTS or minute_due(r) // HOUR == own_hour]
        for number in range(3):
            site = {"kind": "site", "node": None, "aggregate": name, "nominated_mw": rng.choice([None, 7.5, 10])}
            site |= rng.choice(SITES)
            changes = [site | {"aggregate": other} for other in (*names, "nowhere")] + [site | {"retired": True}]
            learns = AGGREGATES[name]["aggregation"] == "summed_load" and name != "A5"
            learns = _DAYS_TO_LEARN[AGGREGATES[name].get("baseline", TEN_IN_TEN)["method"]] * learns
            own = _resource(rng, f"{name}.{number}", site, minutes, [*changes, {"kind": "lmr"}], learns=learns)
            silent_from, lacks = rng.randrange(3 * minutes), rng.choice([0, 0, 0.01])
            records += [
                r | {"effective_from": at(rng.randrange(minutes))}
                if minute_due(r) == -1e9 and rng.random() < 0.1
                else r
                for r in own
                if r["type"] == "resource"
                or (
                    minute_due(r) < silent_from
                    and rng.random() >= (lacks if r["type"] in (*_MEASUREMENTS, "baseline") else 0.9)
                )
            ]
    return records


def _later(name, value):
    if name not in _TIME_FIELDS or value is None:
        return value
    return (datetime.fromisoformat(value) + timedelta(hours=7)).isoformat().replace("+00:00", "Z")


def minute_due(record):
    """The minute, from T0, that a record is about. A registration is due before all else."""
    field = next((name for name in _TIME_FIELDS[:4] if name in record), None)
    return -1e9 if field is None else make.minute_of(record[field])


def _identity(record):
    return record["type"], *map(record.get, INPUTS[record["type"]].identity)


def _corrected(rng, record):
    if rng.random() < 0.4 and (record["type"] != "resource" or "effective_from" in record):
        return record | {"version": 1, "cancelled": True}
    changed = {name: record[name] + 9 for name in _CORRECTED if record.get(name) is not None}
    if record["type"] == "scarcity":
        changed["until"] = at(minute_due(record) + rng.randint(1, 150))
    if record["type"] == "deployment":
        changed |= {"start": at(make.minute_of(record["start"]) + rng.randrange(-HOUR, HOUR, 5)), "end": None}
    return record | changed | {"version": 1}


def _award(rng):
    award = {"day_ahead_mwh": rng.choice([25, 25, 0, None]), "regulation_credits_usd": rng.choice(["3.50", None])}
    reserves = [name for fields in RESERVE_FIELDS.values() for name in fields] * (rng.random() < 0.5)
    return (
        award | {name: rng.randint(0, 15) for name in reserves if rng.random() < 0.8} | {"excessive_energy_price": 20}
    )


def _resource(rng, rid, registration, minutes, may_become=CHANGES, *, learns=0):
    records = [make.resource(rid=rid, participant="P", **registration)]
    changes = [rng.randrange(minutes) for _ in range(rng.choice([0, 0, 1, 1, 3]))]
    for minute in changes:
        change = rng.choice([registration, registration, *rng.sample(may_become, 3)])
        records.append(make.resource(rid=rid, participant=rng.choice("PPQ"), effective_from=at(minute), **change))
    method = "ten_in_ten" if ISONE.items() <= registration.items() else None
    learns = max(learns, _DAYS_TO_LEARN.get(registration.get("baseline", {"method": method})["method"], 0))
    if learns or "baseline" in registration:
        days = learns or 1
        history = [rng.randint(40, 60) for _ in range(24 * days)]
        records += make.hours(history, -days * DAY, rid) + [make.told(5, -DAY, 60 - DAY, rid)] * (rng.random() < 0.5)
    level = 30
    for minute in range(0, minutes, 5):
        level = rng.choice([5, 30, 30, 50]) if rng.random() < 0.2 else level
        span = rng.choice([span for span in (5, 15, 60) if minute % span == 0]) if rng.random() < 0.2 else 5
        quality = {"quality": "estimated"} if rng.random() < 0.05 else {}
        if "validation" in registration and rng.random() < 0.1:
            quality |= {"clock_offset_s": rng.choice([0, -90.5, 121]), "zero_verified": rng.random() < 0.5}
        for type_, mw, extra in (("telemetry", level, quality), ("baseline", 60, {}), ("generation", 3, {})):
            wanted = type_ == "telemetry" or registration.get("meter") == "load" or "baseline" in registration
            if wanted and rng.random() < 0.96:
                mw = (mw + rng.randint(0, 20) / 10) * (rng.random() > 0.03)
                records.append(make.reading(minute, mw, rid, type=type_, minutes=span, **extra))
        if rng.random() < 0.25:
            until = rng.choice([None, minute + 20, minute + 47, minute + 150])
            terms = rng.choice(
                [{}] * 6 + [{"regulation_mw": 2}] * 6 + [{"notified_at": at(minute - 20)}, {"cause": "forecast_peak"}]
            )
            terms = terms | rng.choice([{}, {}, {"event_id": "a"}, {"event_id": "b/@"}])
            start = minute + (rng.choice([0, 0, 2, 4.5]) if until else 0)
            records.append(make.told(rng.choice([0, 30, 30, 30]), start, until, rid, **terms))
    awarded, offered = rng.choice([0.3, 0.9]), rng.choice([0, 0.5, 1, 1])
    for start in range(0, minutes, HOUR):
        records += [make.hourly("meter", start, rid, mwh=rng.randint(20, 40))] * (rng.random() < 0.3)
        records += [make.hourly("award", start, rid, **_award(rng))] * (rng.random() < awarded)
        offer = {"price": rng.randint(50, 300), "shutdown_cost_usd": rng.choice([None, 500])}
        records += [make.hourly("offer", start, rid, **offer)] * (rng.random() < offered)
    start = 0
    for number in range(rng.choice([0, 1, 2, 4]) * max(minutes // DAY // 2, 1)):
        # Some overlap the last one, and some run through a change of registration.
        near = [start + 0.5, start + 5, *(minute // HOUR * HOUR - 5 for minute in changes)]
        start = rng.choice(near) if rng.random() < 0.5 else rng.randrange(0, minutes, 5) + rng.choice([0, 0, 1.5])
        terms = {"test": rng.random() < 0.2} | rng.choice([{}, {}, {"end": at(start + 7)}, {"end": at(start + 70)}])
        if rng.random() < 0.5:
            terms["setpoints"] = {"start_mw": 30, "ramped_mw": rng.randint(30, 45), "stepped_mw": 45}
        records.append(make.deployment(rng.randint(1, 20), start, f"d/{number}", rid, **terms))
        records += [make.sample(start + after, rng.randint(0, 50), rid) for after in (0, 5, 10) if rng.random() < 0.8]
    for _ in range(rng.choice([0, 0, 1, 2])):
        start = rng.randrange(minutes)
        records.append(make.exemption(start, start + rng.randint(1, 70), rng.choice(["trip", "outage", "test"]), rid))
    return records
