"""`bandwatch baseline --backtest`: its flags, and which resources and days it tries."""

import functools
import re
from calendar import month_name
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime, tzinfo
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

import click
from click.core import ParameterSource
from rich.console import Console
from rich.progress import track

from bandwatch.cli.options import Command, option, parsed_by, with_options
from bandwatch.cli.render.backtest import print_csv, print_tables
from bandwatch.cli.render.backtest_report import html_report
from bandwatch.cli.render.baseline import enrolled_hours_s
from bandwatch.engine.state.resource import ResourceState
from bandwatch.markets import EDITIONS, MARKETS, market_of
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.markets.pjm.pack import PjmPack
from bandwatch.markets.rulebook import RuleBook
from bandwatch.records.inputs import SUPPLY_KINDS
from bandwatch.records.times import DAY_S, HOUR_S
from bandwatch.studies.backtest import Candidate, Predictions, Scored, Study, Subject, Trial, backtest, candidates
from bandwatch.tariff.baselines.rule import BUILT_IN_RULES, BaselinePack
from bandwatch.tariff.calendars import local
from bandwatch.tariff.sites import sums_loads

_DAY = click.DateTime(["%Y-%m-%d"])


class BacktestOptions(NamedTuple):
    event_hours: range
    months: list[int] | None
    since: datetime | None
    until: datetime | None
    weekdays: bool
    output_format: str
    report: Path | None
    #: Those on the command line.
    flags_given: list[str]

    def takes(self, day: date) -> bool:
        in_span = (not self.since or self.since.date() <= day) and (not self.until or day <= self.until.date())
        return in_span and (self.months is None or day.month in self.months)


def _hours(text: str) -> range:
    found = re.fullmatch(r"(\d\d?)-(\d\d?)", text)
    if not found or not int(found[1]) < int(found[2]) <= 24:
        raise ValueError(f"{text!r} is not two rising hours from 0 to 24, such as 14-18")
    return range(int(found[1]), int(found[2]))


def _months(text: str) -> list[int]:
    """
    >>> _months("11-2"), _months("7")
    ([11, 12, 1, 2], [7])
    """
    if not (found := re.fullmatch(r"0?([1-9]|1[0-2])(?:-0?([1-9]|1[0-2]))?", text)):
        raise ValueError(f"{text!r} is not a month or a run of months, such as 6-8")
    first, last = int(found[1]), int(found[2] or found[1])
    return [(first - 1 + later) % 12 + 1 for later in range((last - first) % 12 + 1)]


_OPTIONS = (
    option(
        "--event-hours",
        default="14-18",
        callback=parsed_by(_hours),
        help="When the back-test pretends that there was an event, by the market's clock; for a site that is not "
        "registered, by --timezone or else in EST.",
    ),
    option("--months", callback=parsed_by(_months), help="Back-test only these months, such as 6-8."),
    option("--since", type=_DAY, help="The first day to back-test. Earlier ones still serve as history."),
    option("--until", type=_DAY, help="The last day to back-test."),
    option("--weekdays", is_flag=True, help="Back-test only weekdays that are not holidays."),
    option("--format", "output_format", type=click.Choice(["table", "csv"]), default="table", help="Of the back-test."),
    option(
        "--report",
        type=click.Path(dir_okay=False, writable=True, path_type=Path),
        help="Also write the back-test to this file, as an HTML page with charts.",
    ),
)


def backtest_options(command: Command) -> Command:
    """Add them, and pass them to the command as `backtest`."""

    @functools.wraps(command)
    def with_backtest(**arguments: Any) -> Any:
        context = click.get_current_context()
        own = {name: arguments.pop(name) for name in BacktestOptions._fields[:-1]}
        given = [
            each.opts[0]
            for each in context.command.params
            if each.name in own and context.get_parameter_source(each.name) is ParameterSource.COMMANDLINE
        ]
        if own["report"] and not own["report"].parent.is_dir():
            raise click.BadParameter(f"there is no folder {own['report'].parent}", param_hint="--report")
        return command(backtest=BacktestOptions(**own, flags_given=given), **arguments)

    return with_options(with_backtest, _OPTIONS)


def sites_of(aggregate: ResourceState, resources: Iterable[ResourceState]) -> list[ResourceState]:
    if not aggregate.is_aggregate:
        return []
    return [
        found for found in resources if any(copy.resource_id == aggregate.resource_id for copy in found.aggregates())
    ]


def _is_load(resource: ResourceState) -> bool:
    """Readings that nobody has described are taken as load."""
    if not resource.registrations:
        return any(map(resource.has_telemetry, resource.index.hours.between()))
    latest = resource.registrations[-1]
    return latest.meter == "load" or ("meter" not in latest.model_fields_set and latest.kind not in SUPPLY_KINDS)


def _subject(resource: ResourceState, rulebook: RuleBook, zone: tzinfo | None) -> tuple[Subject, list[Candidate]]:
    """By its latest registration, and the rule pack of its newest hour.

    One with no registration is tried as MISO's, and with the baselines that any market's pack describes.
    """
    (newest_s,), latest = resource.index.hours.newest(1), next(reversed(resource.registrations), None)
    miso = rulebook.at("miso", newest_s)
    pack = rulebook.of(latest, newest_s) if latest else miso
    assert isinstance(miso, MisoPack) and isinstance(pack, BaselinePack)
    conventions = (market_of(latest) if latest else MARKETS["miso"]).conventions(pack)
    if latest is None and zone is not None:
        conventions = replace(conventions, zone=zone)
        if local(newest_s, zone).minute:
            raise click.ClickException(f"a back-test needs a clock that is whole hours from UTC, and {zone} is not")
    subject = Subject(resource.history(newest_s), conventions, pack.name, bool(latest and latest.has_generation))
    rules = {"ten_in_ten": miso.ten_in_ten} | pack.baselines
    for other in () if latest else (rulebook.at(edition, newest_s) for edition in EDITIONS):
        assert isinstance(other, BaselinePack)
        rules |= {name: rule for name, rule in other.baselines.items() if rule != BUILT_IN_RULES.get(name)}
    return subject, list(candidates(rules, latest.baseline.set_points if latest else ()))


def run_backtest(
    resources: Sequence[ResourceState],
    chosen: ResourceState | None,
    options: BacktestOptions,
    rulebook: RuleBook,
    zone: tzinfo | None,
) -> None:
    """Try the one that is `chosen` and its sites, or else every load. `zone` is for those with no registration."""
    tried = [found for found in ([chosen, *sites_of(chosen, resources)] if chosen else resources) if _is_load(found)]
    if not tried:
        raise click.ClickException(f"{chosen.resource_id} meters no load" if chosen else "the files hold no load")
    if not chosen and len(tried) < len(resources):
        click.echo(f"resources that meter no load are left out: {len(resources) - len(tried):,}", err=True)
    subjects = {resource: _subject(resource, rulebook, zone) for resource in tried}
    zones = list(dict.fromkeys(subject.market.zone for subject, _ in subjects.values()))
    hours_s = {hour_s for resource in tried for hour_s in resource.index.hours.between()}
    days = sorted(filter(options.takes, {local(hour_s, each).date() for hour_s in hours_s for each in zones}))
    trial = Trial(days, options.event_hours, options.weekdays)

    found: dict[ResourceState, dict[str, Predictions]] = {}
    stderr, sites_first = Console(stderr=True), sorted(tried, key=lambda resource: resource.is_aggregate)
    for resource in track(sites_first, "back-testing", console=stderr, transient=True, disable=not stderr.is_terminal):
        # An aggregate is tried with the sites that it has now, also on the days before they joined.
        newest_s = resource.index.hours.newest(1)
        sites = [found[site] for site in sites_of(resource, found) if enrolled_hours_s(site, resource, newest_s)]
        if sites and subjects[resource][0].history is resource and not _has_own_load(resource):
            shared = [label for label in sites[0] if all(label in site for site in sites)]
            found[resource] = {label: Predictions.summed([site[label] for site in sites]) for label in shared}
        else:
            found[resource] = backtest(*subjects[resource], trial)
            resource.invalidate(-inf)

    study = _study(found, trial, options.months, zones, rulebook, max(hours_s))
    print_csv(study) if options.output_format == "csv" else print_tables(study)
    if options.report:
        try:
            options.report.write_bytes(html_report(study))
        except OSError as error:
            raise click.ClickException(f"cannot write {options.report}: {error.strerror}") from None


def _has_own_load(aggregate: ResourceState) -> bool:
    """It sends readings of its own, or its rules are applied to its sites' summed load."""
    recent_s = aggregate.index.hours.newest(7 * DAY_S // HOUR_S)
    own_mw = aggregate.own_hours(recent_s).reading_mw
    return sums_loads(aggregate.registrations[-1]) or bool((own_mw == own_mw).any())


def _study(
    found: dict[ResourceState, dict[str, Predictions]],
    trial: Trial,
    months: Sequence[int] | None,
    zones: Sequence[tzinfo],
    rulebook: RuleBook,
    newest_s: int,
) -> Study:
    scored = [
        Scored.of(each.resource_id, each.registrations[-1].name if each.registrations else None, each.is_aggregate, own)
        for each, own in found.items()
    ]
    if not any(each.scores for each in scored):
        none_has = f"{scored[0].resource_id} has no" if len(scored) == 1 else "no resource has a"
        raise click.ClickException(f"{none_has} complete, non-event day with enough history among those tried")
    scored.sort(
        key=lambda each: (not each.is_aggregate, -each.scores[each.best].error if each.best else -inf, each.resource_id)
    )
    hours, pjm = trial.event_hours, rulebook.at("pjm", newest_s)
    assert isinstance(pjm, PjmPack)
    in_months = f" in {' to '.join(dict.fromkeys(month_name[months[at]] for at in (0, -1)))}" if months else ""
    description = (
        f"{'weekdays' if trial.weekdays_only else 'days'}{in_months} with no event, "
        f"{hours.start:02}:00 to {hours.stop:02}:00 ({', '.join(map(str, zones))})"
    )
    labels = list(dict.fromkeys(label for own in found.values() for label in own))
    return Study(scored, labels, trial, description, pjm.baseline_error_limit)
