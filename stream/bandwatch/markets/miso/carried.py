"""What MISO's rules keep of the hours that have left the correction window."""

from typing import Any, TypedDict

from bandwatch.tariff.facts import ResourceFacts


class Carried(TypedDict, total=False):
    """The stored form."""

    #: Each is the fields of a `reserve_cap.Cap`, in order.
    caps: list[list[Any]]
    #: The hours of the calls that have no verdict.
    undecided_s: list[int]
    #: The fields of an `emergency.Failures`, in order.
    lmr_failures: list[float | None]
    # Older state may hold these two instead: one cap without its last three fields, and the first hour that failed.
    cap: list[Any]
    first_lmr_failure_s: int


def carried_by(resource: ResourceFacts) -> Carried:
    return resource.carried.get("miso") or Carried()
