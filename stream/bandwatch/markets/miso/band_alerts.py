"""Warnings that a run outside the band is about to bring a charge, or has; and that charge, projected."""

from collections.abc import Iterator

from bandwatch.markets.miso.charges import deployment_charge
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.records.inputs import ChargeRate
from bandwatch.records.times import INTERVALS_PER_HOUR
from bandwatch.tariff.alerts import hour_alert, is_latest_reading
from bandwatch.tariff.facts import Block, any_in_row, rows_where
from bandwatch.tariff.findings import Finding, RowFinding
from bandwatch.tariff.results import Evaluation, RunningHour


def band_alerts(block: Block, evaluation: Evaluation, pack: MisoPack) -> Iterator[RowFinding]:
    """40.3.4.b charges a run of four: three raise `deviation_warning`, and the fourth `deviation_charge`."""
    assert evaluation.totals is not None
    intervals, triggered, charged_at = evaluation.intervals, evaluation.totals.triggered, pack.consecutive_intervals
    # The hour's last interval is left out: no further one can follow it.
    one_short = (intervals.run_length == charged_at - 1)[:, :-1] & (charged_at > 1)
    for row in rows_where(any_in_row(one_short) | triggered):
        resource, hour_s = block.resources[row], block.hour_s(row)
        charged_slot = min(rows_where(intervals.run_length[row] == charged_at), default=None)
        if slots := [slot for slot in rows_where(one_short[row]) if charged_slot is None or slot < charged_slot]:
            message = f"{resource.resource_id} has been outside its band for {charged_at - 1} consecutive intervals"
            message += "; one more brings a charge"
            firing = not triggered[row] and is_latest_reading(resource, hour_s, intervals, row, slots[-1])
            yield row, hour_alert("deviation_warning", "warning", hour_s, slots[-1], message, firing)
        if triggered[row]:
            how_long = "for the hour" if charged_slot is None else f"for {charged_at} consecutive intervals"
            message = f"{resource.resource_id} was outside its band {how_long}, and is charged"
            slot = INTERVALS_PER_HOUR - 1 if charged_slot is None else charged_slot
            yield row, hour_alert("deviation_charge", "warning", hour_s, slot, message)


def projected_charge(hour: RunningHour, rate: ChargeRate | None, pack: MisoPack) -> Finding | None:
    """The charge of 40.3.4.b.i if the newest output lasts to the end of the hour, and that triggers it."""
    can_trigger = hour.run_length and hour.run_length + hour.intervals_left >= pack.consecutive_intervals
    if not (hour.triggered or can_trigger):
        return None
    energy_mwh = hour.actual_energy_mwh + hour.output_mw * hour.intervals_left / INTERVALS_PER_HOUR
    return deployment_charge(hour.start_s, energy_mwh, hour.regulation_credits_usd, rate, provisional=True)
