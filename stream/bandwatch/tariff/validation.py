"""ISO New England's checks on interval data (M-MVDR 12.2), which a resource of any market may ask for."""

from collections.abc import Iterator, Sequence

import numpy as np

from bandwatch.records.inputs import Resource
from bandwatch.records.times import INTERVAL_S, format_instant
from bandwatch.tariff.alerts import hour_alert
from bandwatch.tariff.demand import by_row
from bandwatch.tariff.facts import Floats, Hours, Ints, Mask, is_present, rounded, rows_where
from bandwatch.tariff.findings import Finding, figure, hourly


def _meter_measures_telemetry(registration: Resource) -> bool:
    """MISO's `meter` record is the energy injected, which a load's or a baselined generator's readings are not."""
    plain_output = registration.meter == "output" and registration.baseline.method == "supplied"
    return plain_output or registration.kind == "demand"


def failures(
    registrations: Sequence[Resource],
    reading_mw: Floats,
    meter_mwh: Floats,
    *,
    clock_error_s: Ints,
    zero_verified: Mask,
) -> dict[str, Mask]:
    """12.2(4)(a) to (d): by check, the readings that fail it. A check that lacks an input fails nothing."""

    def setting(name: str) -> Floats:
        return by_row([getattr(found.validation, name) for found in registrations])

    comparable = np.array(list(map(_meter_measures_telemetry, registrations)))
    metered_mwh = np.where(comparable, meter_mwh, np.nan)[:, None]
    apart_mwh = np.abs(reading_mw.mean(axis=1, keepdims=True) - metered_mwh)
    failed = {
        "time": clock_error_s > setting("clock_tolerance_s"),
        "sum": rounded(apart_mwh) > rounded(setting("sum_tolerance_fraction") * np.abs(metered_mwh)),
        "high": reading_mw > setting("max_mw"),
        "low": reading_mw < setting("min_mw"),
        "zero": (reading_mw == 0) & ~zero_verified & (setting("zero") == 1),
    }
    return {check: mask & is_present(reading_mw) for check, mask in failed.items()}


def data_quality(resource_id: str, hours: Hours, row: int) -> Iterator[Finding]:
    """12.2(4)(e), (f): the classes of an hour that has telemetry or a dispatch, and an alert if any reading failed."""
    checked, hour_s = hours.checked[row], int(hours.start_s[row])
    if np.isnan(checked.reading_mw).all() and not (hours.target_mw[row] > 0).any():
        return
    missing = np.isnan(hours.reading_mw[row])
    failed_slots = rows_where(missing & is_present(checked.reading_mw))
    failed = [
        {
            "interval_start": format_instant(hour_s + slot * INTERVAL_S),
            "reading_mw": figure(checked.reading_mw[slot]),
            "checks": [check for check, mask in checked.failures.items() if mask[slot]],
        }
        for slot in failed_slots
    ]
    classes = np.where(missing, "missing", np.where(hours.estimated[row], "estimated", "actual")).tolist()
    yield hourly("data_quality", hour_s, {"classes": classes, "failed": failed}, provisional=bool(missing.any()))
    if failed:
        checks = [check for check, mask in checked.failures.items() if mask.any()]
        message = (
            f"{resource_id}: {len(failed)} of the hour's readings failed validation ({', '.join(checks)}) "
            f"and {'is' if len(failed) == 1 else 'are'} not used"
        )
        yield hour_alert("validation_failed", "warning", hour_s, failed_slots[0], message)
