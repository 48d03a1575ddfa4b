"""A resource's baseline beside its load for one day, and the table of a back-test."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from functools import partial
from math import isnan

import click
import numpy as np

from bandwatch.cli.render.tables import cell, print_table
from bandwatch.engine.state.prices import PriceBook
from bandwatch.engine.state.resource import ResourceState
from bandwatch.engine.state.store import Store
from bandwatch.markets import MARKETS
from bandwatch.markets.miso.days import day_start_s
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.markets.miso.ten_in_ten import profile
from bandwatch.markets.rulebook import RuleBook
from bandwatch.records.inputs import BaselineMethod, Resource
from bandwatch.records.times import HOUR_S
from bandwatch.studies.backtest import backtest
from bandwatch.tariff.calendars import ONE_DAY, local, midnight_s
from bandwatch.tariff.facts import Block, mean_present

_CHART_COLUMNS = 40


def print_day(resource: ResourceState, registration: Resource, day: date, rulebook: RuleBook) -> None:
    market = MARKETS[registration.program.name]
    starts_s = range(midnight_s(day, market.zone), midnight_s(day + ONE_DAY, market.zone), HOUR_S)
    pack_at, count = partial(rulebook.at, market.name), len(starts_s)
    pack = pack_at(starts_s.start)
    block = Block(resource.hours(starts_s), [resource] * count, [registration] * count, pack_at)
    verdicts = market.evaluate(block, pack, PriceBook(Store()))
    found = verdicts.intervals
    columns = [mean_present(mw).tolist() for mw in (found.reading_mw, found.baseline_mw, block.hours.target_mw)]
    if np.isnan(columns[:2]).all():
        raise click.ClickException(f"{resource.resource_id} has neither load nor a baseline on {day}")
    top_mw = max(float(np.nanmax(columns[:2])), 1e-9)
    clock = [local(start_s, market.zone) for start_s in starts_s]
    rows = []
    for hour, load_mw, baseline_mw, target_mw in zip(clock, *columns, strict=True):
        figures = (None if isnan(mw) else mw for mw in (load_mw, baseline_mw, baseline_mw - load_mw, target_mw))
        rows.append([f"{hour:%H:%M}", *figures, _bar(load_mw / top_mw, baseline_mw / top_mw)])
    method = registration.baseline.method if isinstance(pack, MisoPack) else market.name
    title = f"{resource.resource_id}, {day:%A %Y-%m-%d}: {method} baseline ({pack.name})"
    zones = "/".join(dict.fromkeys(f"{hour:%Z}" for hour in clock))
    print_table(title, (zones, "load_mw", "baseline_mw", "below_by_mw", "target_mw", "█ load  │ baseline"), rows)

    explained = [(row, found.fields) for row, found in verdicts.findings if found.type == "baseline_explanation"]
    if isinstance(pack, MisoPack) and method == "ten_in_ten":
        usual = profile(resource, starts_s.start, pack)
        _print_days(usual.days_used, usual.days_left_out)
    elif explained:
        fields = explained[0][1]
        _print_days(fields["days_used"], ((left["day"], left["reason"]) for left in fields["days_left_out"]))
    for row, fields in explained:
        account = ", ".join(f"{name} {cell(value)}" for name, value in fields["adjustment"].items())
        click.echo(f"Adjustment at {clock[row]:%H:%M}: {account}")


def _print_days(used: list[date], left_out: Iterable[tuple[date, str]]) -> None:
    click.echo(f"Days used: {cell(used) or 'too few for a baseline'}")
    by_reason = defaultdict(list)
    for day, reason in left_out:
        by_reason[reason].append(day)
    for reason, days in by_reason.items():
        click.echo(f"Left out ({reason}): {cell(days)}")


def _bar(load_share: float, baseline_share: float) -> str:
    bar = list(("" if isnan(load_share) else "█" * round(load_share * _CHART_COLUMNS)).ljust(_CHART_COLUMNS + 1))
    if not isnan(baseline_share):
        bar[max(round(baseline_share * _CHART_COLUMNS), 0)] = "│"
    return "".join(bar)


def print_backtest(resource: ResourceState, hours: range, pack: MisoPack) -> None:
    methods = [BaselineMethod(method="ten_in_ten"), BaselineMethod(method="ten_in_ten", adjustment="symmetric")]
    if set_points := resource.registrations[-1].baseline.set_points:
        methods.append(BaselineMethod(method="ten_in_ten", adjustment="weather", set_points=set_points))
    scores = backtest(resource, sorted(set(map(day_start_s, resource.index.hours.between()))), hours, methods, pack)
    if not scores:
        raise click.ClickException(f"{resource.resource_id} has no complete, non-event day with enough history")
    rows = []
    for score in sorted(scores, key=lambda score: score.rms_error_mw):
        errors_mw = score.bias_mw, score.rms_error_mw
        shares = (f"{mw / score.mean_load_mw:.1%}" if score.mean_load_mw else None for mw in errors_mw)
        rows.append([score.adjustment, score.days, *errors_mw, *shares])
    span = f"{hours.start:02}:00 to {hours.stop:02}:00 EST"
    title = f"{resource.resource_id}: ten_in_ten on non-event days, {span}, best first"
    print_table(title, ("adjustment", "days", "bias_mw", "rms_error_mw", "bias", "error"), rows)
    click.echo("A positive bias overstates reductions. Percentages are of the mean load in those hours.")
    if not set_points:
        click.echo("To test the weather adjustment too, give the resource set_points and temperatures.")
