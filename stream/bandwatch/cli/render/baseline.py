"""A resource's baseline beside its load for one day, and the table of a back-test."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from datetime import date
from functools import cache
from math import isnan
from typing import Any

import click
import numpy as np

from bandwatch.cli.render.tables import cell, print_table
from bandwatch.engine.state.resource import ResourceState
from bandwatch.markets import MARKETS
from bandwatch.markets.miso.days import day_start_s
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.markets.miso.ten_in_ten import LeftOut, profile
from bandwatch.markets.rulebook import RuleBook
from bandwatch.records.inputs import BaselineMethod, Resource
from bandwatch.records.times import HOUR_S
from bandwatch.studies.backtest import Accuracy, Predicted, Predictions, backtest, summed
from bandwatch.tariff.calendars import ONE_DAY, local, midnight_s
from bandwatch.tariff.facts import Block, any_in_row, is_present, mean_present
from bandwatch.tariff.prices import NO_PRICES
from bandwatch.tariff.results import Evaluation
from bandwatch.tariff.sites import sums_loads

_CHART_COLUMNS = 40
_SCORE_COLUMNS = ("bias_mw", "rms_error_mw", "bias", "error")
_HOW_TO_READ = "A positive bias overstates reductions. Percentages are of the mean load in those hours."


def _evaluate(resource: ResourceState, registration: Resource, starts_s: range, rulebook: RuleBook) -> Evaluation:
    """Every hour by the one registration, so that a day is whole."""
    market, count = MARKETS[registration.program.name], len(starts_s)
    block = Block(resource.hours(starts_s), [resource] * count, [registration] * count, rulebook.pack_at(market.name))
    if registration.aggregate is None:
        return market.evaluate(block, block.pack_at(starts_s.start), NO_PRICES)
    outputs = market.evaluate_sites(block, block.pack_at(starts_s.start))
    return Evaluation(outputs.intervals, findings=outputs.explanations)


def print_day(
    resource: ResourceState, registration: Resource, day: date, rulebook: RuleBook, sites: Sequence[ResourceState]
) -> None:
    market = MARKETS[registration.program.name]
    starts_s = range(midnight_s(day, market.zone), midnight_s(day + ONE_DAY, market.zone), HOUR_S)
    pack, verdicts = rulebook.at(market.name, starts_s.start), _evaluate(resource, registration, starts_s, rulebook)
    found = verdicts.intervals
    columns = [mean_present(mw).tolist() for mw in (found.reading_mw, found.baseline_mw, found.target_mw)]
    if np.isnan(columns[:2]).all():
        raise click.ClickException(f"{resource.resource_id} has neither load nor a baseline on {day}")
    top_mw = max(float(np.nanmax(columns[:2])), 1e-9)
    clock = [local(start_s, market.zone) for start_s in starts_s]
    rows = []
    for hour, load_mw, baseline_mw, target_mw in zip(clock, *columns, strict=True):
        figures = (None if isnan(mw) else mw for mw in (load_mw, baseline_mw, baseline_mw - load_mw, target_mw))
        rows.append([f"{hour:%H:%M}", *figures, _bar(load_mw / top_mw, baseline_mw / top_mw)])
    method = registration.baseline.method if isinstance(pack, MisoPack) else market.name
    method = "its sites'" if registration.aggregation and not sums_loads(registration) else method
    title = f"{resource.resource_id}, {day:%A %Y-%m-%d}: {method} baseline ({pack.name})"
    zones = "/".join(dict.fromkeys(f"{hour:%Z}" for hour in clock))
    print_table(title, (zones, "load_mw", "baseline_mw", "below_by_mw", "target_mw", "█ load  │ baseline"), rows)

    explained = [(row, found.fields) for row, found in verdicts.findings if found.type == "baseline_explanation"]
    if isinstance(pack, MisoPack) and method == "ten_in_ten":
        usual = profile(resource.history(starts_s[-1]), starts_s.start, pack)
        _print_days(usual.days_used, usual.days_left_out)
    elif explained:
        fields = explained[0][1]
        _print_days(fields["days_used"], fields["days_left_out"])
    for row, fields in explained:
        account = ", ".join(f"{name} {cell(value)}" for name, value in fields["adjustment"].items())
        click.echo(f"Adjustment at {clock[row]:%H:%M}: {account}")
    if sites:
        predicted = {
            site.resource_id: _outside_events(_evaluate(site, last, starts_s, rulebook), starts_s, enrolled_s)
            for site in sites
            if (enrolled_s := _enrolled_s(site, resource, starts_s)) and (last := site.registration_at(max(enrolled_s)))
        }
        title = f"{resource.resource_id}: each baseline against its load, in the day's hours with no event"
        _print_sites(title, predicted, _outside_events(verdicts, starts_s, starts_s))


def _enrolled_s(site: ResourceState, aggregate: ResourceState, starts_s: Iterable[int]) -> set[int]:
    return {
        at_s for at_s in starts_s if getattr(site.registration_at(at_s), "aggregate", None) == aggregate.resource_id
    }


def _outside_events(verdicts: Evaluation, starts_s: range, enrolled_s: Container[int]) -> Predictions:
    found = verdicts.intervals
    usable = is_present(found.baseline_mw + found.reading_mw) & ~any_in_row(found.target_mw > 0)[:, None]
    means_mw = mean_present(np.where(usable, [found.baseline_mw, found.reading_mw], np.nan)).T.tolist()
    hours = zip(starts_s, map(Predicted._make, means_mw), strict=True)
    return {hour_s: each for hour_s, each in hours if hour_s in enrolled_s and not isnan(each.load_mw)}


def _score(predictions: Predictions) -> list[Any]:
    """Its bias and error, in MW and as parts of the mean load."""
    if not predictions:
        return [None] * 4
    score = Accuracy.of(predictions)
    errors_mw = score.bias_mw, score.rms_error_mw
    return [*errors_mw, *(f"{mw / score.mean_load_mw:.1%}" if score.mean_load_mw else None for mw in errors_mw)]


def _print_sites(title: str, by_site: dict[str, Predictions], of_sum: Predictions) -> None:
    rows = [[name, len(predictions), *_score(predictions)] for name, predictions in sorted(by_site.items())]
    rows.sort(key=lambda row: -(row[3] or 0))
    print_table(title, ("site", "hours", *_SCORE_COLUMNS), [["(the sum)", len(of_sum), *_score(of_sum)], *rows])
    click.echo(_HOW_TO_READ)


def _print_days(used: list[date], left_out: Iterable[LeftOut]) -> None:
    click.echo(f"Days used: {cell(used) or 'too few for a baseline'}")
    by_reason = defaultdict(list)
    for found in left_out:
        by_reason[found["reason"]].append(found["day"])
    for reason, days in by_reason.items():
        click.echo(f"Left out ({reason}): {cell(days)}")


def _bar(load_share: float, baseline_share: float) -> str:
    bar = list(("" if isnan(load_share) else "█" * round(load_share * _CHART_COLUMNS)).ljust(_CHART_COLUMNS + 1))
    if not isnan(baseline_share):
        bar[max(round(baseline_share * _CHART_COLUMNS), 0)] = "│"
    return "".join(bar)


def print_backtest(resource: ResourceState, hours: range, pack: MisoPack, sites: Sequence[ResourceState]) -> None:
    """Each method for the resource. For an aggregate that is the sum, and each site follows, by its own adjustment."""
    registration = resource.registrations[-1]
    methods = [BaselineMethod(method="ten_in_ten"), BaselineMethod(method="ten_in_ten", adjustment="symmetric")]
    if set_points := registration.baseline.set_points:
        methods.append(BaselineMethod(method="ten_in_ten", adjustment="weather", set_points=set_points))
    # An aggregate is tried with the sites that it has now, also on the days before they joined.
    newest_s = resource.index.hours.newest(1)
    loads = [site for site in sites if site.registrations[-1].meter == "load" and _enrolled_s(site, resource, newest_s)]
    days_s = sorted({day_start_s(hour_s) for each in (resource, *loads) for hour_s in each.index.hours.between()})

    @cache
    def predict(each: ResourceState, method: BaselineMethod | None) -> Predictions:
        """With no method, by the one that is registered."""
        if each is resource and sites and not sums_loads(registration):
            return summed([predict(site, method) for site in loads])
        return backtest(each.history(newest_s[0]), days_s, hours, method or each.registrations[-1].baseline, pack)

    span = f"{hours.start:02}:00 to {hours.stop:02}:00 EST"
    rows = [
        [method.adjustment, len(found) // len(hours), *_score(found)]
        for method in methods
        if (found := predict(resource, method))
    ]
    if rows:
        title = f"{resource.resource_id}: ten_in_ten on non-event days, {span}, best first"
        print_table(title, ("adjustment", "days", *_SCORE_COLUMNS), sorted(rows, key=lambda row: row[3]))
    elif not any(predict(site, None) for site in loads):
        raise click.ClickException(f"{resource.resource_id} has no complete, non-event day with enough history")
    if sites:
        title = f"{resource.resource_id}: ten_in_ten with each site's own adjustment, {span}, worst first"
        _print_sites(title, {site.resource_id: predict(site, None) for site in loads}, predict(resource, None))
        click.echo("The sum counts an hour only if every site that is now enrolled has a baseline and a whole day.")
        return
    click.echo(_HOW_TO_READ)
    if not set_points:
        click.echo("To test the weather adjustment too, give the resource set_points and temperatures.")
