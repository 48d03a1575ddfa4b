"""Results that need more than one hour or one resource.

A finding makes contributions, each under an aggregation key. All the contributions to one key meet in one partition,
however many resources they come from. There they go to `Market.aggregate`.
"""

from typing import Any, NamedTuple

#: The end of an aggregation that is about no period.
NEVER_S = 2**33
#: The kinds that the engine itself knows. Any other is a market's own.
DISTRIBUTION, LINKS, SILENCE = "distribution", "links", "silence"

#: Any JSON value. Each market states the form of its own. NaN arrives as None.
Contribution = Any


class AggregationKey(NamedTuple):
    market: str
    kind: str
    #: The `resource_id` of its results.
    subject: str
    #: When its period ends, or for a distribution when its hour starts. It expires some time after.
    time_s: int
    #: What else tells it from other keys.
    parts: tuple[str, ...] = ()

    @classmethod
    def of_distribution(cls, market: str, hour_s: int) -> "AggregationKey":
        return cls(market, DISTRIBUTION, market, hour_s)

    @classmethod
    def of_links(cls, resource_id: str) -> "AggregationKey":
        """Its contributions come from the registrations that name this id as their aggregate or their group."""
        return cls("", LINKS, resource_id, NEVER_S)

    @classmethod
    def of_silent_sites(cls, aggregate: str) -> "AggregationKey":
        return cls("", SILENCE, aggregate, NEVER_S)


#: Its contributions come from every silent resource that is not a site.
SILENT_RESOURCES = AggregationKey("", SILENCE, "", NEVER_S)
