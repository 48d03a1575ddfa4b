"""A resource's baseline beside its load for one day."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from datetime import date
from math import isnan

import click
import numpy as np

from bandwatch.cli.render.backtest import HOW_TO_READ, SCORE_COLUMNS, score_cells
from bandwatch.cli.render.tables import cell, print_table
from bandwatch.engine.state.resource import ResourceState
from bandwatch.markets import market_of
from bandwatch.markets.rulebook import RuleBook
from bandwatch.records.inputs import Resource
from bandwatch.records.times import HOUR_S
from bandwatch.studies.backtest import Accuracy
from bandwatch.tariff.baselines.method import Method, clock_hour
from bandwatch.tariff.baselines.profile import profile
from bandwatch.tariff.baselines.rule import BaselinePack
from bandwatch.tariff.baselines.selection import LeftOut
from bandwatch.tariff.calendars import ONE_DAY, local, midnight_s
from bandwatch.tariff.facts import Block, any_in_row, is_present, mean_present
from bandwatch.tariff.prices import NO_PRICES
from bandwatch.tariff.results import Evaluation
from bandwatch.tariff.sites import sums_loads

_CHART_COLUMNS = 40


def _evaluate(resource: ResourceState, registration: Resource, starts_s: range, rulebook: RuleBook) -> Evaluation:
    """Every hour by the one registration, so that a day is whole."""
    market, count = market_of(registration), len(starts_s)
    block = Block(
        resource.hours(starts_s),
        [resource] * count,
        [registration] * count,
        rulebook.pack_at(registration.program.edition),
    )
    if registration.aggregate is None:
        return market.evaluate(block, block.pack_at(starts_s.start), NO_PRICES)
    outputs = market.evaluate_sites(block, block.pack_at(starts_s.start))
    return Evaluation(outputs.intervals, findings=outputs.explanations)


def print_day(
    resource: ResourceState, registration: Resource, day: date, rulebook: RuleBook, sites: Sequence[ResourceState]
) -> None:
    market = market_of(registration)
    starts_s = range(midnight_s(day, market.zone), midnight_s(day + ONE_DAY, market.zone), HOUR_S)
    pack, verdicts = rulebook.of(registration, starts_s.start), _evaluate(resource, registration, starts_s, rulebook)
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
    chosen = registration.baseline
    method = chosen.rule_name if chosen.is_calculated or market.name == "miso" else market.name
    method = "its sites'" if registration.aggregation and not sums_loads(registration) else method
    title = f"{resource.resource_id}, {day:%A %Y-%m-%d}: {method} baseline ({pack.name})"
    zones = "/".join(dict.fromkeys(f"{hour:%Z}" for hour in clock))
    print_table(title, (zones, "load_mw", "baseline_mw", "below_by_mw", "target_mw", "█ load  │ baseline"), rows)

    explained = [(row, found.fields) for row, found in verdicts.findings if found.type == "baseline_explanation"]
    if explained:
        _print_days(explained[0][1]["days_used"], explained[0][1]["days_left_out"])
    elif chosen.is_calculated and method == chosen.rule_name and isinstance(pack, BaselinePack):
        if (rule := pack.baseline_rule(method)) is None:
            raise click.ClickException(f"the rule pack {pack.name} has no baseline named {method}")
        own = Method(chosen, rule, market.conventions(pack), pack.name, registration.has_generation)
        usual = profile(resource.history(starts_s[-1]), clock_hour(starts_s.start, market.zone), own)
        _print_days(usual.days_used, usual.days_left_out)
    for row, fields in explained:
        account = ", ".join(f"{name} {cell(value)}" for name, value in fields["adjustment"].items())
        click.echo(f"Adjustment at {clock[row]:%H:%M}: {account}")
    if sites:
        predicted = {
            site.resource_id: _outside_events(_evaluate(site, last, starts_s, rulebook), starts_s, enrolled_s)
            for site in sites
            if (enrolled_s := enrolled_hours_s(site, resource, starts_s))
            and (last := site.registration_at(max(enrolled_s)))
        }
        title = f"{resource.resource_id}: each baseline against its load, in the day's hours with no event"
        _print_sites(title, predicted, _outside_events(verdicts, starts_s, starts_s))


def enrolled_hours_s(site: ResourceState, aggregate: ResourceState, starts_s: Iterable[int]) -> set[int]:
    return {
        at_s for at_s in starts_s if getattr(site.registration_at(at_s), "aggregate", None) == aggregate.resource_id
    }


def _outside_events(verdicts: Evaluation, starts_s: range, enrolled_s: Container[int]) -> Accuracy | None:
    found = verdicts.intervals
    counted = ~any_in_row(found.target_mw > 0) & np.array([hour_s in enrolled_s for hour_s in starts_s])
    usable = is_present(found.baseline_mw + found.reading_mw) & counted[:, None]
    return Accuracy.of(*mean_present(np.where(usable, [found.baseline_mw, found.reading_mw], np.nan)))


def _print_sites(title: str, by_site: dict[str, Accuracy | None], of_sum: Accuracy | None) -> None:
    worst_first = sorted(by_site.items(), key=lambda entry: (-entry[1].rms_error_mw if entry[1] else 0, entry[0]))
    rows = [
        [name, score.hours if score else 0, *score_cells(score)]
        for name, score in [("(the sum)", of_sum), *worst_first]
    ]
    print_table(title, ("site", "hours", *SCORE_COLUMNS), rows)
    click.echo(HOW_TO_READ)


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
