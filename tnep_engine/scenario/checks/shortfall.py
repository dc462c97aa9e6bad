"""Whether the generators could cover the load if the network were no obstacle."""

import math
from typing import NamedTuple

from tnep_engine.scenario.model import Case, Condition
from tnep_engine.scenario.rows import Bus, Generator


class Shortfall(NamedTuple):
    mw: float
    year: int
    condition: str


def shortfall(case: Case) -> Shortfall | None:
    """The first checked year that is short, at its worst. Load that may be shed at a price is not counted."""
    network, growth, scheduled = case.network, case.growth, case.evaluator == "dc_flow"
    if scheduled and any(bus.reference for bus in network.buses):
        return None  # the reference takes up any amount
    firm_only = "curtailment" in case.named_terms
    for year in growth.checked_years:
        grown_mw = sum(
            (min(bus.firm_load_mw, bus.load_mw) if firm_only else bus.load_mw) * case.growth_of(bus, year)
            for bus in network.buses
        )
        shunt_mw = sum(_least_drawn_mw(bus, case) for bus in network.buses)
        lacks = []
        for condition in growth.operating_conditions:
            capacity_mw = sum(_capacity_mw(unit, year, condition, scheduled) for unit in network.generators)
            lacks.append(Shortfall(grown_mw * condition.load_scale + shunt_mw - capacity_mw, year, condition.name))
        if max(lacks).mw > 1e-4:
            return max(lacks)
    return None


def _least_drawn_mw(bus: Bus, case: Case) -> float:
    """By its shunt, which in AC goes with the square of the voltage."""
    return min(bus.g_shunt_mw, 0) * bus.v_max_pu**2 if case.evaluator == "ac_opf" else bus.g_shunt_mw


def _capacity_mw(unit: Generator, year: int, condition: Condition, scheduled: bool) -> float:
    share = condition.share_of(unit)
    started, retired = (
        unit.from_year is None or unit.from_year <= year,
        unit.until_year is not None and unit.until_year < year,
    )
    if not share or not started or retired or (scheduled and (unit.p_mw or 0) <= 0):
        return 0
    return share * max(
        math.inf if unit.p_max_mw is None else unit.p_max_mw, (unit.p_mw or 0) if scheduled else -math.inf
    )
