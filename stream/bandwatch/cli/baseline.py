"""`bandwatch baseline`"""

import time
from collections import deque
from datetime import datetime

import click

from bandwatch.cli.backtest import BacktestOptions, backtest_options, run_backtest, sites_of
from bandwatch.cli.input_files import InputFiles, file_command
from bandwatch.cli.options import option, rules_option
from bandwatch.cli.render.baseline import print_day
from bandwatch.engine.replay import Replay
from bandwatch.engine.state.resource import ResourceState
from bandwatch.markets import market_of
from bandwatch.markets.rulebook import RuleBook
from bandwatch.tariff.calendars import local
from bandwatch.tariff.sites import EnrolledSite


@file_command
@option(
    "--site",
    "resource_id",
    help="The resource, aggregate or site, if the files hold more than one. A back-test takes them all.",
)
@option(
    "--day",
    type=click.DateTime(["%Y-%m-%d"]),
    help="By its market's clock (default: the last event day, or the last day).",
)
@option("--backtest", "compare", is_flag=True, help="Give each method's bias and error on days with no event.")
@backtest_options
@rules_option
def baseline(
    files: InputFiles,
    resource_id: str | None,
    day: datetime | None,
    compare: bool,
    backtest: BacktestOptions,
    rulebook: RuleBook,
) -> None:
    """Show a resource's baseline beside its actual load, or compare the baseline methods for every site."""
    if compare and day:
        raise click.UsageError("--day shows one day; limit a --backtest with --since, --until or --months")
    if not compare and backtest.flags_given:
        raise click.UsageError(f"{backtest.flags_given[0]} needs --backtest")
    run = Replay(rulebook, time.time(), emit_intervals=False)
    for chunk in files.chunks():
        files.reject(chunk, run.add(chunk.records))
    resources = run.resources()
    if any(found.enrolments for found in resources.values()):
        # An aggregate has its readings only once its sites have been evaluated.
        deque(run.results(), maxlen=0)
    if compare:
        own = (found for found in run.engine.resources if found.owner is found and not found.is_copy)
        resources = {found.resource_id: found for found in own if found.index.hours and not found.members}
        chosen = None if resource_id is None else _choose(resources, resource_id)
        run_backtest(list(resources.values()), chosen, backtest, rulebook, files.timezone)
    else:
        resource = _choose({name: found for name, found in resources.items() if found.index.hours}, resource_id)
        _show_day(resource, sites_of(resource, resources.values()), day, rulebook)
    files.finish("read")


def _show_day(resource: ResourceState, sites: list[ResourceState], day: datetime | None, rulebook: RuleBook) -> None:
    zone = market_of(resource.registrations[-1]).zone
    time_s = _default_time_s(resource) if day is None else day.replace(hour=23, tzinfo=zone).timestamp()
    registration = resource.registered_at(time_s) or resource.registrations[0]
    if registration.kind == "site" and not isinstance(registration, EnrolledSite):
        raise click.ClickException(
            f"{resource.resource_id} is a site, and the files do not register its aggregate then"
        )
    print_day(resource, registration, (day or local(time_s, market_of(registration).zone)).date(), rulebook, sites)


def _choose(resources: dict[str, ResourceState], resource_id: str | None) -> ResourceState:
    if not resources:
        raise click.ClickException(
            "the files hold no resource with both a resource record and data; add one, or give --register, "
            "such as --register kind=drr1,node=N,meter=load,baseline=ten_in_ten"
        )
    dispatched = [found for found in resources.values() if not found.enrolments]
    if resource_id is None and len(dispatched or resources) == 1:
        return (dispatched or list(resources.values()))[0]
    if resource_id is None or resource_id not in resources:
        sites_last = sorted(resources, key=lambda name: (bool(resources[name].enrolments), name))
        raise click.UsageError(f"choose a --site from: {', '.join(sites_last[:30])}")
    return resources[resource_id]


def _default_time_s(resource: ResourceState) -> int:
    hours = resource.hours(resource.index.hours.between())
    events_s = hours.start_s[(hours.target_mw > 0).any(axis=1)]
    return int(events_s[-1] if events_s.size else hours.start_s[-1])
