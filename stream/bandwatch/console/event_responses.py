"""What the API gives about events and sites."""

from typing import Annotated, Literal

from pydantic import Field
from typing_extensions import TypedDict

from bandwatch.console.responses import Condition, Time, Usd

Phase = Literal["running", "ended", "upcoming"]
#: `waiting`: none of its readings in the event is due yet.
SiteCondition = Literal["silent", "no_baseline", "short", "delivering", "waiting"]


class Reading(TypedDict):
    """One interval of a resource, as its `interval` result has it."""

    interval_start: Time
    state: str | None
    flags: tuple[str, ...]
    target_mw: float | None
    output_mw: float | None
    reading_mw: float | None
    baseline_mw: float | None
    lower_mw: float | None
    upper_mw: float | None
    run_length: int | None
    sites_enrolled: int | None
    sites_reporting: int | None
    unmeasured_mw: float | None


class EventLine(TypedDict):
    id: str
    resource_id: str
    participant: str | None
    market: str | None
    event_id: str | None
    start: Time
    end: Time
    phase: Phase
    is_aggregate: bool
    condition: Annotated[Condition | None, Field(description="As in the fleet; null until the first reading is due.")]
    late: Annotated[bool, Field(description="A reading is overdue, so `newest` is not what is happening now.")]
    target_mw: Annotated[float | None, Field(description="Now, or at the start; null once it has ended.")]
    newest: Annotated[
        Reading | None, Field(description="The event's newest interval that its sites have had time for.")
    ]
    short_mw: Annotated[float | None, Field(description="In that interval, the target less the output, or 0.")]


class Events(TypedDict):
    events: list[EventLine]
    matching: int
    phases: Annotated[dict[str, int], Field(description="Counts of what matches every filter but `phase`.")]


class Step(TypedDict):
    start: Time
    end: Time
    target_mw: float


class HourOutlook(TypedDict):
    """The event's part of the hour that is now being delivered. Intervals whose readings are missing are left out."""

    hour_start: Time
    target_mwh: float
    projected_mwh: Annotated[float, Field(description="If the newest interval's share of its target holds.")]
    recover_over_mw: Annotated[
        float | None, Field(description="Held over each target from now, it ends the hour on target; null if too late.")
    ]
    recover_mw: Annotated[float | None, Field(description="That, with the present target.")]
    recover_beyond: Annotated[
        Literal["band", "nominations"] | None, Field(description="What that output would exceed, if anything.")
    ]


class Run(TypedDict):
    """Consecutive intervals outside the band, up to the newest."""

    length: int
    charged_at: Annotated[int, Field(description="The length that brings a charge.")]
    charged: Annotated[bool, Field(description="The hour is already charged.")]
    break_mw: Annotated[float, Field(description="The output that is back on the band's edge in the next interval.")]


class Cost(TypedDict):
    """An estimate of what the shortfall costs. It is never settled."""

    shortfall_mwh: Annotated[float, Field(description="Netted within each hour.")]
    energy_usd: Annotated[Usd | None, Field(description="That energy at each hour's real-time LMP; null if unpriced.")]
    penalties_usd: Annotated[Usd | None, Field(description="For straying or falling short; null if unpriced.")]
    total_usd: Annotated[Usd | None, Field(description="Of the parts that have a price.")]
    uncertain: Annotated[bool, Field(description="A price is missing or borrowed, or any site's reading is missing.")]


class Outlook(TypedDict):
    target_mwh: Annotated[float, Field(description="Over the intervals that are measured.")]
    delivered_mwh: float | None
    unmeasured_intervals: int
    lmp: Annotated[float | None, Field(description="Of the newest hour that has one, in $/MWh.")]
    has_penalties: Annotated[bool, Field(description="If not, its market's are not computed, and are in no cost.")]
    hour: HourOutlook | None
    run: Run | None
    cost_so_far: Cost | None
    cost_at_end: Annotated[Cost | None, Field(description="If the newest interval's share of its target holds.")]


class EventDetail(TypedDict):
    event: EventLine
    targets: list[Step]
    intervals: Annotated[list[Reading], Field(description="From half an hour before it to half an hour after.")]
    incoming: Annotated[Reading | None, Field(description="An interval whose sites are still reporting.")]
    outlook: Outlook


class Site(TypedDict):
    resource_id: str
    name: str | None
    contact: str | None
    aggregate: str | None
    market: str | None
    nominated_mw: float | None
    hours: Annotated[int, Field(description="Event hours in the period.")]
    measured_hours: int
    mean_mw: Annotated[float | None, Field(description="Its mean reduction over the measured hours.")]
    best_mw: Annotated[float | None, Field(description="Its best hour's.")]
    mean_share: Annotated[
        float | None, Field(description="`mean_mw` over its nomination; in an event, over what was asked.")
    ]
    mean_short_mw: Annotated[float | None, Field(description="The same whole less `mean_mw`, or 0.")]
    series: Annotated[list[float | None], Field(description="Its last reductions, earliest first; null is missing.")]


class SiteInEvent(Site):
    condition: SiteCondition
    output_mw: Annotated[float | None, Field(description="Its reduction now; null once the event is over.")]
    asked_mw: Annotated[
        float | None,
        Field(description="Its nomination, scaled down to the target; now, or in the mean once it is over."),
    ]
    short_mw: Annotated[float | None, Field(description="That less its reduction, or 0; null if it is unmeasured.")]
    last_reading_end: Time | None


class SitesInEvent(TypedDict):
    sites: list[SiteInEvent]
    matching: int
    is_live: Annotated[bool, Field(description="If not, `condition` and the order go by the means over the event.")]
    conditions: Annotated[dict[str, int], Field(description="Counts of what matches every filter but `condition`.")]


class SiteRecords(TypedDict):
    sites: list[Site]
    matching: int
