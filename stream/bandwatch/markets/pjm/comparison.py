"""How a Guaranteed Load Drop's comparison load is calculated, where it is not supplied."""

import numpy as np

from bandwatch.tariff.baselines.method import Conventions
from bandwatch.tariff.calendars import EASTERN, nerc_holidays
from bandwatch.tariff.demand import by_revenue_meter
from bandwatch.tariff.facts import Block, Floats, Hours, Mask


def _load_mw(hours: Hours, has_generation: bool) -> Floats:
    """K: as an event's load is, it is net of generation and not below 0."""
    return np.maximum(by_revenue_meter(hours).reading_mw - (hours.generation_mw if has_generation else 0), 0)


def _event_hours(block: Block) -> Mask:
    """K measures whole clock hours."""
    return block.no_intervals() | block.hours.has_event[:, None]


#: Interpretation: the holidays are NERC's.
CONVENTIONS = Conventions(EASTERN, nerc_holidays, _load_mw, adjusted=_event_hours, whole_hours=True)
