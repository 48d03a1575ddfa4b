"""A back-test as tables, or as CSV."""

import sys
from math import isnan
from typing import Any

import click

from bandwatch.cli.render.tables import print_table
from bandwatch.files.csv_writer import write_csv
from bandwatch.studies.backtest import Accuracy, Scored, Study, summaries
from bandwatch.tariff.findings import figure

SCORE_COLUMNS = ("bias_mw", "rms_error_mw", "bias", "error")
HOW_TO_READ = "A positive bias overstates reductions. Percentages are of the mean load in those hours."
_CSV_COLUMNS = ("resource_id", "method", "days", "mean_load_mw", *SCORE_COLUMNS, "passes", "best")


def percent(part: float) -> str | None:
    return None if isnan(part) else f"{round(part, 3) + 0.0:.1%}"


def score_cells(score: Accuracy | None) -> list[Any]:
    """Its bias and error, in MW and as parts of the mean load."""
    if score is None:
        return [None] * len(SCORE_COLUMNS)
    return [figure(score.bias_mw), figure(score.rms_error_mw), percent(score.bias), percent(score.error)]


def why_unscored(each: Scored) -> str:
    return "its mean load is not above 0" if each.scores else "no complete day with enough history"


def print_tables(study: Study) -> None:
    scored, limit = study.scored, study.limit
    test = f"under_{limit:.0%}"
    for each in (each for each in scored if each.is_aggregate or len(scored) == 1):
        best_first = sorted(each.scores.items(), key=lambda entry: figure(entry[1].rms_error_mw))
        rows = [
            [label, each.predictions[label].days, *score_cells(score), score.passes(limit)]
            for label, score in best_first
        ]
        print_table(
            f"{each.resource_id}: {study.description}, best first", ("method", "days", *SCORE_COLUMNS, test), rows
        )
    if sites := [each for each in scored if not each.is_aggregate and len(scored) > 1]:
        rows = [
            [
                found.label,
                found.sites,
                percent(found.median_error),
                percent(found.median_bias),
                found.passing,
                found.best_for,
            ]
            for found in summaries(sites, study.labels, limit)
        ]
        headers = ("method", "sites", "median_error", "median_bias", test, "best_for")
        print_table(f"Each method over the sites: {study.description}, best first", headers, rows)
        # An adjusted method stands beside its unadjusted one.
        titles = [
            label[label.rfind("+") :] if label.rpartition("+")[0] in study.labels else label for label in study.labels
        ]
        rows = [
            [
                each.resource_id,
                *(_error_cell(each.scores.get(label), limit) for label in study.labels),
                each.best or why_unscored(each),
            ]
            for each in sites
        ]
        print_table(f"Each site's error, worst first; * is not under {limit:.0%}", ("site", *titles, "best"), rows)
    click.echo(f"{HOW_TO_READ} PJM certifies a baseline whose error is under {limit:.0%}.")
    if any(each.is_aggregate for each in scored):
        click.echo("An aggregate's hour counts only if every site that is now enrolled has a baseline and a whole day.")
    if not any(label.endswith("+weather") for label in study.labels):
        click.echo("To test the weather adjustment too, give the resource set_points and temperatures.")


def _error_cell(score: Accuracy | None, limit: float) -> str | None:
    if score is None or isnan(score.error):
        return None
    return f"{score.error:>6.1%}{'' if score.passes(limit) else ' *'}"


def print_csv(study: Study) -> None:
    """A row for each resource and method. One that could not be scored has 0 days."""
    rows = []
    for each in study.scored:
        for label in study.labels:
            row: dict[str, Any] = {"resource_id": each.resource_id, "method": label, "days": 0}
            if score := each.scores.get(label):
                figures = {name: figure(getattr(score, name)) for name in ("mean_load_mw", *SCORE_COLUMNS)}
                row |= {name: value for name, value in figures.items() if not isnan(value)}
                row |= {
                    "days": each.predictions[label].days,
                    "passes": score.passes(study.limit),
                    "best": label == each.best,
                }
            rows.append(row)
    write_csv(sys.stdout, _CSV_COLUMNS, rows)
