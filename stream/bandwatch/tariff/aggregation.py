"""Results that need more than one hour or one resource.

A finding makes contributions, each under an aggregation key. All the contributions to one key meet in one partition,
however many resources they come from. There they go to `Market.aggregate`, or to a resource's own rules.
"""

from typing import Any, NamedTuple

#: The end of an aggregation that is about no period.
NEVER_S = 2**33
#: The kinds that the engine itself knows. Any other is a market's own.
DISTRIBUTION, RESOURCE_HOUR = "distribution", "hour"

#: Any JSON value. Each market states the form of its own. NaN arrives as None.
Contribution = Any


class AggregationKey(NamedTuple):
    market: str
    kind: str
    #: The `resource_id` of its results.
    subject: str
    #: When its period ends, or for one of the engine's kinds when its hour starts. It expires some time after.
    time_s: int
    #: What else tells it from other keys.
    parts: tuple[str, ...] = ()

    @classmethod
    def of_distribution(cls, market: str, hour_s: int) -> "AggregationKey":
        return cls(market, DISTRIBUTION, market, hour_s)

    @classmethod
    def of_resource_hour(cls, resource_id: str, hour_s: int) -> "AggregationKey":
        """Contributions to it are facts of that resource's hour: its rules read `ResourceFacts.contributions`."""
        return cls("", RESOURCE_HOUR, resource_id, hour_s)
