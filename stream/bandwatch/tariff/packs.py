"""Rule packs: a market's constants, under a name and from a date."""

from datetime import UTC, datetime
from typing import Any

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from bandwatch.records.fields import Name


def constant(default: Any, unit: str, clause: str, **limits: Any) -> Any:
    """Declare a pack's constant. The docstring below it is its description.

    `clause` begins with "ours" if the tariff does not give the figure. A fraction is limited to 0…1.
    """
    limits = {"ge": 0, "le": 1} if unit == "fraction" else limits
    return Field(default, json_schema_extra={"unit": unit, "clause": clause}, **limits)


class RulePack(BaseModel):
    """Each market's subclass holds its tariff's constants, as defaults."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    name: Name
    effective_from: AwareDatetime = datetime(1970, 1, 1, tzinfo=UTC)
    under_delivery_fraction: float = constant(0.8, "fraction", "ours")
    """Two consecutive intervals below this part of the target raise the `under_delivery` alert."""
    event_delivery_fraction: float = constant(0.95, "fraction", "ours")
    """Demand response raises it already below this part of the target, if it is short by `critical_mw`."""
    critical_mw: float = constant(1.0, "MW", "ours", ge=0)
    """Under-delivery, or a dispatch whose meters are silent, is critical from this much power."""
    critical_reserve_mw: float = constant(0.1, "MW", "ours", ge=0)
    """A reserve deployment that is at risk, failed or unmeasured is critical from this much power."""
    critical_usd: float = constant(100.0, "$", "ours", gt=0)
    """Any alert is critical once this much money is at stake."""
    critical_silent_fraction: float = constant(0.05, "fraction", "ours")
    """During a dispatch, the silence of this part of an aggregate's sites is critical, if they are ten or more."""
    critical_silent_mw: float = constant(0.1, "MW", "ours", ge=0)
    """That silence, or a stopped feed, is critical only if it leaves this much of a dispatch unmeasured."""
