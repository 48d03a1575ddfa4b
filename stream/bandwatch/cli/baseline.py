"""`bandwatch baseline`"""

import time
from datetime import datetime

import click

from bandwatch.cli.input_files import InputFiles, file_command
from bandwatch.cli.options import matching, option, rules_option
from bandwatch.cli.render.baseline import print_backtest, print_day
from bandwatch.engine.replay import Replay
from bandwatch.engine.state.resource import ResourceState
from bandwatch.markets import MARKETS
from bandwatch.markets.miso.days import EST
from bandwatch.markets.miso.pack import MisoPack
from bandwatch.markets.rulebook import RuleBook
from bandwatch.tariff.calendars import local


@file_command
@option("--site", "resource_id", help="The resource, if the files hold more than one.")
@option(
    "--day",
    type=click.DateTime(["%Y-%m-%d"]),
    help="By its market's clock (default: the last event day, or the last day).",
)
@option("--backtest", "compare", is_flag=True, help="Give each method's bias and error on days with no event.")
@option(
    "--event-hours",
    default="14-18",
    callback=matching(r"\d\d?-\d\d?", "two hours of the day, such as 14-18"),
    help="When the back-test pretends that there was an event, in EST.",
)
@rules_option
def baseline(
    files: InputFiles,
    resource_id: str | None,
    day: datetime | None,
    compare: bool,
    event_hours: str,
    rulebook: RuleBook,
) -> None:
    """Show a resource's baseline beside its actual load, or compare the baseline methods."""
    hours = range(*map(int, event_hours.split("-")))
    if not hours or hours.stop > 24:
        raise click.BadParameter("must be rising hours from 0 to 24", param_hint="--event-hours")
    run = Replay(rulebook, time.time())
    for chunk in files.chunks():
        files.reject(chunk, run.add(chunk.records))
    resource = _choose(
        {name: state for name, state in run.resources().items() if state.index.hours.between()}, resource_id
    )
    time_s = _default_time_s(resource) if day is None else day.replace(hour=23, tzinfo=EST).timestamp()
    registration = resource.registered_at(time_s) or resource.registrations[0]
    market = MARKETS[registration.program.name]
    if not compare:
        print_day(resource, registration, (day or local(time_s, market.zone)).date(), rulebook)
    elif isinstance(pack := rulebook.at(market.name, time_s), MisoPack):
        print_backtest(resource, hours, pack)
    else:
        raise click.UsageError(f"--backtest compares MISO's methods, and {resource.resource_id} is in {market.name}")
    files.finish("read")


def _choose(resources: dict[str, ResourceState], resource_id: str | None) -> ResourceState:
    if not resources:
        raise click.ClickException("the files hold no resource with both a resource record and data")
    if resource_id is None and len(resources) == 1:
        return next(iter(resources.values()))
    if resource_id is None or resource_id not in resources:
        raise click.UsageError(f"choose a --site from: {', '.join(sorted(resources)[:30])}")
    return resources[resource_id]


def _default_time_s(resource: ResourceState) -> int:
    hours = resource.hours(resource.index.hours.between())
    events_s = hours.start_s[(hours.target_mw > 0).any(axis=1)]
    return int(events_s[-1] if events_s.size else hours.start_s[-1])
