"""How well each calculated baseline would have predicted days on which there was no event."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from math import fsum, nan
from typing import Any, NamedTuple

import numpy as np

from bandwatch.records.registration import CALCULATED_METHODS, BaselineMethod
from bandwatch.records.times import DAY_S, HOUR_S
from bandwatch.tariff.baselines.before_event import EnergyBeforeEvents
from bandwatch.tariff.baselines.days import Day, Span, read_days, span_of
from bandwatch.tariff.baselines.event_hour import event_hour
from bandwatch.tariff.baselines.method import Conventions, Method, clock_hour
from bandwatch.tariff.baselines.rule import BaselineRule
from bandwatch.tariff.calendars import day_off
from bandwatch.tariff.facts import Dispatch, Floats, ResourceFacts, any_in_row, is_present
from bandwatch.tariff.findings import figure

#: How long before the pretended event its notice is given.
NOTICE_S = HOUR_S // 2


class Candidate(NamedTuple):
    """A method to try."""

    chosen: BaselineMethod
    rule: BaselineRule

    @property
    def label(self) -> str:
        has_choice = len(CALCULATED_METHODS[self.chosen.method]) > 1 and self.chosen.adjustment != "none"
        return self.chosen.rule_name + f"+{self.chosen.adjustment}" * has_choice


def candidates(rules: dict[str, BaselineRule], set_points: Sequence[tuple[float, float]]) -> Iterator[Candidate]:
    """Each rule with each adjustment that it takes. The weather adjustment needs a resource's own set points."""
    for name, rule in rules.items():
        which: dict[str, Any] = {"method": name}
        if name not in CALCULATED_METHODS or name == "custom":
            which = {"method": "custom", "name": name}
        for adjustment in CALCULATED_METHODS[which["method"]]:
            if adjustment != "weather" or set_points:
                terms = {"adjustment": adjustment, "set_points": set_points if adjustment == "weather" else ()}
                yield Candidate(BaselineMethod.model_validate(which | terms), rule)


@dataclass(frozen=True)
class Accuracy:
    hours: int
    #: Baseline less actual load. Above zero, reductions would be overstated.
    bias_mw: float
    rms_error_mw: float
    mean_load_mw: float

    @classmethod
    def of(cls, baseline_mw: Floats, load_mw: Floats) -> "Accuracy | None":
        """Over the hours that have both; None if none has."""
        known = is_present(baseline_mw + load_mw)
        if not known.any():
            return None
        errors_mw = (baseline_mw - load_mw)[known]
        means = errors_mw.mean(), np.sqrt(np.square(errors_mw).mean()), load_mw[known].mean()
        return cls(errors_mw.size, *map(float, means))

    @property
    def bias(self) -> float:
        """As a part of the mean load; NaN unless that is above 0."""
        return self.bias_mw / self.mean_load_mw if self.mean_load_mw > 0 else nan

    @property
    def error(self) -> float:
        """The relative root mean square error; NaN unless the mean load is above 0."""
        return self.rms_error_mw / self.mean_load_mw if self.mean_load_mw > 0 else nan

    def passes(self, limit: float) -> bool:
        """PJM's test of a customer baseline: its relative error is under the limit."""
        return figure(self.error) < limit


class Predictions(NamedTuple):
    """A row for each day that is tried, and a column for each event hour. A day that cannot be scored is missing."""

    baseline_mw: Floats
    load_mw: Floats

    @property
    def days(self) -> int:
        return int(any_in_row(is_present(self.baseline_mw + self.load_mw)).sum())

    @classmethod
    def summed(cls, sites: Sequence["Predictions"]) -> "Predictions":
        """It has the hours that every site has."""
        return cls(*np.sum(sites, axis=0))


class Trial(NamedTuple):
    days: Sequence[date]
    #: Of the clock.
    event_hours: range
    weekdays_only: bool


class Subject(NamedTuple):
    """Whose load is tried, and under which market's conventions."""

    history: ResourceFacts
    market: Conventions
    pack_name: str
    has_generation: bool


def backtest(subject: Subject, tried: Sequence[Candidate], trial: Trial) -> dict[str, Predictions]:
    """By label. An event is pretended in those hours of each complete day that had none, and has 24 hours.

    The baselines come from the code that settles events, so no day is predicted from itself or a later one.
    """
    resource, zone = subject.history, subject.market.zone
    # The days that were real events stay event days.
    market = replace(
        subject.market,
        stretches=partial(_pretended, subject.market, trial.event_hours),
        by_awards=False,
        stretches_key=f"pretended {trial.event_hours} {zone}",
    )
    spans = [span_of(day, zone) for day in trial.days]
    read: dict[object, dict[date, Day]] = {}
    found = {}
    for candidate in tried:
        method = Method(candidate.chosen, candidate.rule, market, subject.pack_name, subject.has_generation)
        if method.days_key not in read:
            read[method.days_key] = _read_all(resource, spans, method)
        days, before = read[method.days_key], EnergyBeforeEvents(method)
        predicted = found[candidate.label] = Predictions(*np.full((2, len(spans), len(trial.event_hours)), nan))
        for row, span in enumerate(spans):
            day = days.get(span.date)
            if day is None or day.event or not day.complete or span.end_s - span.start_s != DAY_S:
                continue
            if trial.weekdays_only and day_off(span.date, market.holidays):
                continue
            began_s = span.start_s + trial.event_hours.start * HOUR_S
            for column, hour in enumerate(trial.event_hours):
                hour_s = span.start_s + hour * HOUR_S
                values_mw = event_hour(resource, hour_s, began_s, method, before, day.temperature_f[hour]).baseline_mw
                predicted.baseline_mw[row, column] = fsum(values_mw) / len(values_mw)
                predicted.load_mw[row, column] = day.demand_mw[hour]
    return found


def _pretended(market: Conventions, event_hours: range, resource: ResourceFacts, hour_s: int) -> list[Dispatch]:
    clock = clock_hour(hour_s, market.zone)
    if clock.hour not in event_hours:
        return []
    notified_s = clock.day_s + event_hours.start * HOUR_S - NOTICE_S
    return [Dispatch(hour_s, hour_s + HOUR_S, 1, notified_s=notified_s, event_id=str(clock.date))]


def _read_all(resource: ResourceFacts, spans: Sequence[Span], method: Method) -> dict[date, Day]:
    """One read of every day beats a read of each, so they are put where the baselines will look for them."""
    wanted = [span for span in spans if resource.hours_between(span.start_s, span.end_s)]
    days = {day.date: day for day in read_days(resource, wanted, method)} if wanted else {}
    for span in wanted:
        resource.cached(method.days_key, span.start_s, span.end_s, partial(days.__getitem__, span.date))
    return days


class Scored(NamedTuple):
    """One resource's back-test. Each of these is by a method's label, and has only the methods that could be scored."""

    resource_id: str
    #: What people call it.
    name: str | None
    is_aggregate: bool
    predictions: dict[str, Predictions]
    scores: dict[str, Accuracy]

    @classmethod
    def of(cls, resource_id: str, name: str | None, is_aggregate: bool, found: dict[str, Predictions]) -> "Scored":
        scores = {label: score for label, each in found.items() if (score := Accuracy.of(*each))}
        return cls(resource_id, name, is_aggregate, {label: found[label] for label in scores}, scores)

    @property
    def best(self) -> str | None:
        """The method with the least relative error."""
        errors = {label: figure(score.error) for label, score in self.scores.items() if score.mean_load_mw > 0}
        return min(errors, key=errors.__getitem__, default=None)


class Summary(NamedTuple):
    """One method over the resources that it could score."""

    label: str
    sites: int
    median_error: float
    median_bias: float
    passing: int
    #: For how many it has the least error.
    best_for: int


def summaries(scored: Sequence[Scored], labels: Sequence[str], limit: float) -> list[Summary]:
    """Best first. Aggregates are left out, as their sites are counted."""
    sites, found = [each for each in scored if not each.is_aggregate], []
    for label in labels:
        scores = [score for each in sites if (score := each.scores.get(label)) and score.mean_load_mw > 0]
        if scores:
            medians = np.median([(score.error, score.bias) for score in scores], axis=0).tolist()
            counts = sum(score.passes(limit) for score in scores), sum(each.best == label for each in sites)
            found.append(Summary(label, len(scores), medians[0], medians[1], *counts))
    return sorted(found, key=lambda summary: summary.median_error)


class Study(NamedTuple):
    #: Aggregates first, and then the worst first.
    scored: list[Scored]
    labels: list[str]
    trial: Trial
    #: Which hours of which days, in words.
    description: str
    #: The relative error that a baseline must stay under.
    limit: float
