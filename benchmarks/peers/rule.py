"""The rule for a generator with no ramp, written the ordinary way: a running count in per-resource state.

It relies on each topic being in time order for a resource, and knows nothing of corrections or duplicates.
"""

from typing import Any

Record = dict[str, Any]


def new_state() -> Record:
    return {"targets": {}, "readings": {}, "previous_mw": None, "run": 0}


def evaluate(state: Record, record: Record) -> list[Record]:
    """Update the state, and give the results once an interval has both its instruction and its reading."""
    start, targets, readings = record["interval_start"], state["targets"], state["readings"]
    if record["type"] == "instruction":
        targets[start] = record["target_mw"]
    else:
        readings[start] = record["mw"]
    if start not in targets or start not in readings:
        return []
    target_mw, output_mw = targets.pop(start), readings.pop(start)
    base_mw = (target_mw + (target_mw if state["previous_mw"] is None else state["previous_mw"])) / 2
    width_mw = min(max(0.08 * abs(base_mw), 6), 30)
    lower_mw, upper_mw = max(base_mw - width_mw, 0), base_mw + width_mw
    verdict = "excessive" if output_mw > upper_mw else "deficient" if output_mw < lower_mw else "in_band"
    run = 0 if verdict == "in_band" else 1 if start[14:16] == "00" else state["run"] + 1
    state["previous_mw"], state["run"] = target_mw, run

    about = {"resource_id": record["resource_id"], "interval_start": start, "run_length": run}
    band = {"output_mw": output_mw, "base_mw": base_mw, "lower_mw": lower_mw, "upper_mw": upper_mw}
    results = [{"type": "interval", **about, "state": verdict, **band}]
    if run:
        beyond_mw = max(output_mw - upper_mw, lower_mw - output_mw)
        results.append({"type": "deviation", **about, "direction": verdict, "deviation_mw": beyond_mw})
    if run == 4:
        hour = {"resource_id": record["resource_id"], "hour_start": f"{start[:13]}:00:00Z"}
        results.append({"type": "hour", **hour, "triggered": True})
    return results


TOPICS = {"interval": "intervals", "deviation": "deviations", "hour": "assessments"}
