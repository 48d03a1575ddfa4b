"""What differs between two revisions of a result."""

from collections.abc import Mapping
from typing import Any

#: These say which revision it is and who entered it, and not what it finds.
_ABOUT_THE_REVISION = ("revision", "resettlement")

#: By field, its value before and after.
Differences = dict[str, dict[str, Any]]


def differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> Differences:
    """A field that is left out is the same as a null one."""
    return {
        name: {"before": before.get(name), "after": after.get(name)}
        for name in dict.fromkeys([*before, *after])
        if before.get(name) != after.get(name) and name not in _ABOUT_THE_REVISION
    }


def result_differences(before: Mapping[str, Any] | None, after: Mapping[str, Any]) -> Differences:
    """Of a result that is new or is retracted, only the status is given. Determinants count as fields."""
    if before is None or "retracted" in (before.get("status"), after.get("status")):
        return differences({"status": before and before.get("status")}, {"status": after.get("status")})
    before, after = ({**each, **(each.get("determinants") or {}), "determinants": None} for each in (before, after))
    return differences(before, after)
