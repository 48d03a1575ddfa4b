"""Rule packs: a market's constants, under a name and from a date."""

from datetime import UTC, datetime
from typing import Annotated

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from bandwatch.records.fields import Name

Fraction = Annotated[float, Field(ge=0, le=1)]


class RulePack(BaseModel):
    """Each market's subclass holds its tariff's constants, as defaults."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: Name
    effective_from: AwareDatetime = datetime(1970, 1, 1, tzinfo=UTC)
    #: Not a tariff's figure: where the `under_delivery` alert begins.
    under_delivery_fraction: Fraction = 0.8
