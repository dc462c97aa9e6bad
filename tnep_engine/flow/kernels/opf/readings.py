"""What is read off the dispatch of one step."""

from typing import Any, NamedTuple

import numpy as np

from tnep_engine.flow.kernels import TOLERANCE_MW, inner, unsigned
from tnep_engine.flow.kernels.factor import Factor
from tnep_engine.flow.kernels.opf.limits import BALANCE, INTACT
from tnep_engine.flow.kernels.opf.offers import Bounds, Loads, Offers, true_cost
from tnep_engine.flow.kernels.vectors import copy
from tnep_engine.grid.arrays import Floats, Ints, Records

# Costs are per hour. The second line of fields comes with the finishing step, and the third where steps are linked.
# The `gap` is a bound on how far the cost of the step's cycle is above the least, as a share.
FIGURES = np.dtype(
    [(name, np.float64) for name in ("status", "violation_mw", "production", "curtailment", "shed_mw")]
    + [(name, np.float64) for name in ("congestion", "losses_mw", "link_losses_mw", "cycle_violation_mw", "unfinished")]
    + [(name, np.float64) for name in ("gap", "co2_price")]
)


class Detail(NamedTuple):
    """Of one network, by step. It has no steps where it is not wanted."""

    mw: Floats  # by column
    price: Floats  # this and the next by bus
    angle_rad: Floats
    flow_mw: Floats  # this and the next by row of the circuits
    shadow_price: Floats  # of its limits, intact and after outages, and then of each interface
    outage_price: Floats  # of the limits that the outage of each row sets, and then each contingency of the list


class Appraisal(NamedTuple):
    """Circuits that could be added, to be valued at the prices."""

    start: Any
    end: Any
    susceptance_mw: Floats
    rating_mw: Floats
    worth: Floats  # by network: Σ hours × the flow that it would draw × the rise in price along it


@inner
def read_violation(offers: Offers, output_mw: Floats) -> float:
    violation_mw = 0.0
    for index in range(offers.unit_count, len(output_mw)):
        if output_mw[index] > TOLERANCE_MW:
            violation_mw += offers.columns[index].worth * output_mw[index]
    return violation_mw


@inner
def read_costs(offers: Offers, bounds: Bounds, near_knot: Ints, output_mw: Floats, figures: Any) -> None:
    """It first takes the rounding off outputs that are beyond their bounds."""
    production, curtailment, shed_mw = 0.0, 0.0, 0.0
    for index in range(len(output_mw)):
        mw, least, most = output_mw[index], bounds.least_mw[index], bounds.most_mw[index]
        output_mw[index] = least if mw < least else most if mw > most else mw
    for index in range(offers.unit_count if offers.is_priced else 0):
        production += true_cost(offers.columns[index], offers.knots, near_knot[index], output_mw[index])
    for index in range(offers.unit_count, len(output_mw)):
        if output_mw[index] != 0.0:
            column = offers.columns[index]
            curtailment += offers.knots[column.first].price * output_mw[index]
            shed_mw += output_mw[index] if column.share > 0.0 and output_mw[index] > TOLERANCE_MW else 0.0
    figures.production, figures.curtailment, figures.shed_mw = production, curtailment, shed_mw
    figures.violation_mw = read_violation(offers, output_mw)


@inner
def read_flows(offers: Offers, loads: Loads, circuits: Records, output_mw: Floats, price: Floats, figures: Any) -> None:
    losses_mw, rent = 0.0, 0.0
    for index in range(offers.first_store):
        link = offers.columns[index]
        if link.far_share != 0.0:
            losses_mw += (1.0 - link.share) * output_mw[index]
            rent += (link.share * price[link.bus] - price[link.far_bus]) * output_mw[index]
    for bus in range(len(price)):
        standing_loss_mw = loads.fixed_mw[bus] - loads.shunt_mw[bus]
        losses_mw += standing_loss_mw
        rent -= standing_loss_mw * price[bus]
    figures.link_losses_mw = losses_mw
    for circuit in circuits:
        losses_mw += circuit.count * circuit.loss * circuit.flow * circuit.flow
        rent += circuit.count * circuit.flow * (price[circuit.end] - price[circuit.start])
    figures.losses_mw, figures.congestion = losses_mw, rent


@inner
def read_detail(circuits: Records, output_mw: Floats, price: Floats, angle: Floats, step: int, detail: Detail) -> None:
    copy(detail.mw[step], output_mw, len(output_mw))
    copy(detail.price[step], price, len(price))
    copy(detail.angle_rad[step], angle, len(angle))
    for index in range(len(circuits)):
        detail.flow_mw[step, index] = circuits[index].flow


@inner
def read_shadow_price(limit: Any, dual: float, least_price: float, step: int, detail: Detail) -> None:
    if limit.line != BALANCE and abs(dual) > least_price:
        if limit.line >= 0:
            detail.shadow_price[step, limit.line] += abs(dual)
        if limit.lost != INTACT:
            detail.outage_price[step, limit.lost] += abs(dual)


@inner
def read_guide(offers: Offers, factor: Factor, angle: Floats, price: Floats, guide: Floats) -> None:
    """As in `Guide`. An island with neither load nor plant has no price: a line to it helps nobody."""
    island, is_live = factor.island, guide[2]
    for bus in range(len(angle)):
        is_live[bus] = 0.0
    for column in offers.columns:
        if column.share != 0.0 or column.far_share != 0.0:
            is_live[island[column.bus]], is_live[island[column.far_bus]] = 1.0, 1.0
    for bus in range(len(angle)):
        guide[1, bus] = -price[bus] / offers.scarcity_price if is_live[island[bus]] else np.nan
    for bus in range(len(angle)):
        guide[0, bus], guide[2, bus] = angle[bus], island[bus]


@inner
def add_worth(additions: Appraisal, factor: Factor, angle: Floats, price: Floats, hours: float, worth: Floats) -> None:
    """Between two islands, a circuit could carry its rating either way."""
    for index in range(len(worth)):
        start, end = unsigned(additions.start[index]), unsigned(additions.end[index])
        rating, rise = additions.rating_mw[index], price[end] - price[start]
        flow = min(max((angle[start] - angle[end]) * additions.susceptance_mw[index], -rating), rating)
        worth[index] += hours * (flow * rise if factor.island[start] == factor.island[end] else rating * abs(rise))
