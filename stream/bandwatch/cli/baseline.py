"""`bandwatch baseline`"""

import time
from collections import deque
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
from bandwatch.tariff.sites import EnrolledSite


@file_command
@option("--site", "resource_id", help="The resource, aggregate or site, if the files hold more than one.")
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
    resources = run.resources()
    if any(found.enrolments for found in resources.values()):
        # An aggregate has its readings only once its sites have been evaluated.
        deque(run.results(), maxlen=0)
    resource = _choose({name: found for name, found in resources.items() if found.index.hours}, resource_id)
    sites = [
        found
        for found in resources.values()
        if any(copy.resource_id == resource.resource_id for copy in found.aggregates())
    ]
    time_s = _default_time_s(resource) if day is None else day.replace(hour=23, tzinfo=EST).timestamp()
    registration = resource.registered_at(time_s) or resource.registrations[0]
    if registration.kind == "site" and not isinstance(registration, EnrolledSite):
        raise click.ClickException(
            f"{resource.resource_id} is a site, and the files do not register its aggregate then"
        )
    market = MARKETS[registration.program.name]
    if not compare:
        print_day(resource, registration, (day or local(time_s, market.zone)).date(), rulebook, sites)
    elif isinstance(pack := rulebook.at(market.name, time_s), MisoPack):
        print_backtest(resource, hours, pack, sites)
    else:
        raise click.UsageError(f"--backtest compares MISO's methods, and {resource.resource_id} is in {market.name}")
    files.finish("read")


def _choose(resources: dict[str, ResourceState], resource_id: str | None) -> ResourceState:
    if not resources:
        raise click.ClickException("the files hold no resource with both a resource record and data")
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
