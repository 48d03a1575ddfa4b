"""The load reduction that counts towards compliance (K)."""

import numpy as np

from bandwatch.markets.pjm.pack import PjmPack
from bandwatch.records.inputs import Resource
from bandwatch.records.registration import PjmProgram
from bandwatch.tariff.calendars import EASTERN, local
from bandwatch.tariff.facts import Floats, rounded


def program_of(registration: Resource) -> PjmProgram:
    assert isinstance(registration.program, PjmProgram)
    return registration.program


def winter_ceiling_mw(program: PjmProgram) -> float:
    """K: the winter peak load × the winter weather adjustment factor × the loss factor."""
    return program.winter_peak_mw * program.winter_weather_factor * program.loss_factor


def ceiling_mw(program: PjmProgram, hour_s: int, pack: PjmPack) -> float:
    """K: a reduction is measured from the peak load contribution in summer, and otherwise from the winter ceiling."""
    summer = pack.first_summer_month <= local(hour_s, EASTERN).month <= pack.last_summer_month
    return program.plc_mw if summer else winter_ceiling_mw(program)


def firm_service_level(load_mw: Floats, ceiling_mw: Floats, loss_factor: Floats) -> Floats:
    """K: the reduction is the ceiling less the load with losses. Interpretation: it may be negative."""
    return ceiling_mw - load_mw * loss_factor


def guaranteed_load_drop(load_mw: Floats, comparison_mw: Floats, ceiling_mw: Floats, loss_factor: Floats) -> Floats:
    """K: the reduction is the comparison load less the load, with losses, up to the Firm Service Level reduction.

    Nothing is recognised at or above the ceiling, whatever the comparison load.
    """
    below_ceiling_mw = firm_service_level(load_mw, ceiling_mw, loss_factor)
    drop_mw = np.minimum((comparison_mw - load_mw) * loss_factor, below_ceiling_mw)
    return np.where(rounded(below_ceiling_mw) <= 0, 0, drop_mw)
