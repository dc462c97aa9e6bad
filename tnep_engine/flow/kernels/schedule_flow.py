"""DC power flow on a fixed schedule, for a batch of networks: flow = susceptance × (θ(start) − θ(end) − shift)."""

from typing import Any, NamedTuple

import numpy as np

from tnep_engine.flow.kernels import TOLERANCE_MW, flag, inner, kernel, signed
from tnep_engine.flow.kernels.contingencies import prepare_list
from tnep_engine.flow.kernels.factor import Factor, Pattern, backward, factorize, forward, write_guide
from tnep_engine.flow.kernels.interfaces import A_LINK, ABSENT, flow_of, place_members, set_limits
from tnep_engine.flow.kernels.listed_flow import ListedSteps, sum_list
from tnep_engine.flow.kernels.network import NetworkBatch, Tables, Workspace, put_back, set_up
from tnep_engine.flow.kernels.outages import ALL_OUTAGES, IF_INTACT_HOLDS, Outages, scan_outages
from tnep_engine.flow.kernels.ratings import Ratings, rerate
from tnep_engine.grid.arrays import Floats, Ints, Records

FIGURES = np.dtype(
    [
        (name, np.float64)
        for name in (
            "excess_mw",
            "imbalance_mw",
            "loading",
            "losses_mw",
            "outage_mw",
            "outage_loading",
            "cut_mw",
            "worst",
        )
    ]
)
# Rows of an injection: the net one if the network is whole, then its two signs before any reference acts.
NET, SUPPLY, DEMAND = 0, 1, 2
# Rows of the work space.
ANGLE, UNSERVED, TAKEN_UP, _SURPLUS, _SUPPLY, _DEMAND = range(6)


class Options(NamedTuple):
    references: Ints
    outage_mode: int
    exempt_radial: bool


class Varying(NamedTuple):
    """What a year of profiles adds. The last five are those of the last network, and have no steps where unwanted."""

    ratings: Ratings
    shapes: Floats  # by step
    emergency_mw: Floats  # by branch. It is that of `Outages`, if there are any
    flow_mw: Floats  # by step and row
    unserved_mw: Floats  # by step and bus, as is the next
    taken_up_mw: Floats
    outage_mw: Floats  # by step and row, as is the next
    outage_loading: Floats


class InterfaceSteps(NamedTuple):
    interfaces: Records
    members: Records
    shapes: Floats  # this and the next by step
    output_mw: Floats


@inner
def _rebalance(factor: Factor, injection: Floats, references: Ints, work: Floats) -> float:
    """A reference takes up its island's imbalance. Elsewhere the larger side is cut back, and that is counted."""
    island, surplus, supply, demand = factor.island, work[_SURPLUS], work[_SUPPLY], work[_DEMAND]
    for bus in range(len(island)):
        supply[bus], demand[bus], work[TAKEN_UP, bus] = 0.0, 0.0, 0.0
    for bus in range(len(island)):
        supply[island[bus]] += injection[SUPPLY, bus]
        demand[island[bus]] += injection[DEMAND, bus]
    for bus in range(len(island)):
        surplus[bus] = supply[bus] - demand[bus]
    for bus in references:
        work[TAKEN_UP, bus], surplus[island[bus]] = -surplus[island[bus]], 0.0
    imbalance_mw = 0.0
    for bus in range(len(island)):
        last, unserved = island[bus], 0.0
        if surplus[last] > TOLERANCE_MW:
            unserved = -surplus[last] * injection[SUPPLY, bus] / supply[last]
        elif surplus[last] < -TOLERANCE_MW:
            unserved = -surplus[last] * injection[DEMAND, bus] / demand[last]
        imbalance_mw += abs(unserved)
        work[UNSERVED, bus] = unserved
        net = injection[SUPPLY, bus] - injection[DEMAND, bus] + work[TAKEN_UP, bus] + unserved
        work[ANGLE, bus] = net + factor.shifted_mw[bus]
    forward(factor, work[ANGLE])
    return imbalance_mw


@inner
def _solve(factor: Factor, injection: Floats, references: Ints, work: Floats, in_full: bool) -> float:
    """Leaves the angles in `work`, and returns the imbalance of the islands."""
    angle, imbalance_mw = work[ANGLE], 0.0
    for bus in range(len(angle)):
        angle[bus] = injection[NET, bus] + factor.shifted_mw[bus]
    forward(factor, angle)
    for bus in range(len(angle)):
        in_full |= (factor.per_pivot[bus] == 0.0) & (abs(angle[bus]) > TOLERANCE_MW)
    if in_full:
        imbalance_mw = _rebalance(factor, injection, references, work)
    backward(factor, angle)
    return imbalance_mw


@inner
def _measure(circuits: Records, rows: int, angle: Floats, figures: Any) -> None:
    excess_mw, loading, losses_mw = 0.0, 0.0, 0.0
    for index in range(rows):
        circuit = circuits[index]
        flow = circuit.susceptance * (angle[circuit.start] - angle[circuit.end] - circuit.shift)
        circuit.flow = flow
        if circuit.count > 0:
            over = max(flow - circuit.high, circuit.low - flow)
            if not over <= TOLERANCE_MW:  # also for NaN
                excess_mw += circuit.count * over
            loading = max(loading, abs(flow) * circuit.per_rating)
            losses_mw += circuit.count * circuit.loss * flow * flow
    figures.excess_mw, figures.loading, figures.losses_mw = excess_mw, loading, losses_mw


@inner
def _beyond_limits_mw(interface: Any, steps: InterfaceSteps, step: int, circuits: Records) -> float:
    """Negative where it is below its least."""
    flow_mw = flow_of(interface, steps.members, circuits, steps.output_mw[step])
    beyond_mw = flow_mw - min(max(flow_mw, interface.low), interface.high)
    return beyond_mw if abs(beyond_mw) > TOLERANCE_MW else 0.0


@inner
def _sum_outages(
    circuits: Records,
    rows: int,
    pattern: Pattern,
    factor: Factor,
    injection: Floats,
    options: Options,
    outages: Outages,
    work: Floats,
    figures: Any,
) -> float:
    """Adds up the scan, and solves afresh each outage that it could not judge. Returns the worst one's violation."""
    worst_mw, stale = 0.0, flag(False)
    for lost in range(rows):
        if outages.bridge[lost] and options.exempt_radial:
            outages.excess_mw[lost], outages.loading[lost] = 0.0, 0.0
        cut_mw = abs(circuits[lost].flow) if outages.bridge[lost] and outages.excess_mw[lost] > 0 else 0.0
        if np.isnan(outages.excess_mw[lost]) or (cut_mw > 0 and len(options.references) > 1):
            circuits[lost].count -= 1
            factorize(circuits, rows, pattern, factor)
            cut_mw, stale = _solve(factor, injection, options.references, work, flag(False)), flag(True)
            outages.excess_mw[lost], outages.loading[lost] = cut_mw, 0.0
            for index in range(rows):
                circuit, limit = circuits[index], outages.emergency_mw[circuits[index].branch]
                flow = abs(
                    circuit.susceptance * (work[ANGLE, circuit.start] - work[ANGLE, circuit.end] - circuit.shift)
                )
                if circuit.count > 0:
                    outages.loading[lost] = max(outages.loading[lost], flow / limit)
                    if not flow <= limit + TOLERANCE_MW:
                        outages.excess_mw[lost] += circuit.count * (flow - limit)
            circuits[lost].count += 1
        figures.outage_mw += outages.excess_mw[lost]
        figures.cut_mw = max(figures.cut_mw, cut_mw)
        figures.outage_loading = max(figures.outage_loading, outages.loading[lost])
        if outages.excess_mw[lost] > worst_mw:
            worst_mw, figures.worst = outages.excess_mw[lost], circuits[lost].branch
    if stale:
        factorize(circuits, rows, pattern, factor)
    return worst_mw


@inner
def _guide(
    circuits: Records,
    rows: int,
    factor: Factor,
    injection: Floats,
    work: Floats,
    interfaces: InterfaceSteps | None,
    figures: Any,
    guide: Floats,
) -> None:
    """Of the first step. An overloaded circuit or interface has a dual of ±1.

    Where all is well, each circuit has its loading cubed.
    """
    price, level, live = work[_SUPPLY], work[_SURPLUS], work[_DEMAND]
    for bus in range(len(level)):
        price[bus], live[bus] = 0.0, injection[SUPPLY, bus] + injection[DEMAND, bus] + abs(work[TAKEN_UP, bus])
        level[bus] = 0.0 if abs(level[bus]) <= TOLERANCE_MW else 1.0 if level[bus] > 0 else -1.0
    for index in range(rows):
        circuit = circuits[index]
        shadow = 0.0
        if circuit.flow > circuit.high + TOLERANCE_MW:
            shadow += 1.0
        if circuit.flow < circuit.low - TOLERANCE_MW:
            shadow -= 1.0
        if figures.excess_mw + figures.imbalance_mw == 0:
            shadow = circuit.flow * circuit.per_rating
            shadow *= shadow * shadow
        price[circuit.start] += shadow * circuit.count * circuit.susceptance
        price[circuit.end] -= shadow * circuit.count * circuit.susceptance
    if interfaces is not None:
        for interface in interfaces.interfaces:
            shadow = np.sign(_beyond_limits_mw(interface, interfaces, signed(0), circuits))
            for member in interfaces.members[interface.first : interface.end]:
                if member.branch != A_LINK and member.at != ABSENT:
                    circuit = circuits[member.at]
                    price[circuit.start] += shadow * member.sign * circuit.count * circuit.susceptance
                    price[circuit.end] -= shadow * member.sign * circuit.count * circuit.susceptance
    write_guide(factor, work[ANGLE], price, level, live, guide)


@inner
def _keep_flows(circuits: Records, work: Floats, step: int, varying: Varying) -> None:
    for row in range(varying.flow_mw.shape[1]):
        varying.flow_mw[step, row] = circuits[row].flow
    for bus in range(varying.unserved_mw.shape[1]):
        varying.unserved_mw[step, bus], varying.taken_up_mw[step, bus] = work[UNSERVED, bus], work[TAKEN_UP, bus]


@inner
def _keep_outages(outages: Outages, step: int, varying: Varying) -> None:
    for row in range(varying.outage_mw.shape[1]):
        varying.outage_mw[step, row], varying.outage_loading[step, row] = outages.excess_mw[row], outages.loading[row]


@kernel
def power_flows(
    batch: NetworkBatch,
    tables: Tables,
    space: Workspace,
    injections: Floats,
    outages: Outages | None,
    options: Options,
    figures: Records,
    guides: Floats,
    varying: Varying | None,
    steps: ListedSteps | None,
    interfaces: InterfaceSteps | None,
) -> None:
    """Fills `figures[network, step]`, and `guides[network]` if it has room.

    Without `outages`, `varying`, `steps` or `interfaces`, their code is not even compiled.
    """
    circuits, pattern, factor, work = space
    mode = options.outage_mode
    for network in range(len(batch.builds)):
        rows = set_up(batch.builds[network], batch.removed[network], tables, space)
        if steps is not None:
            prepare_list(circuits[:rows], steps.listed, network)
        if interfaces is not None:
            place_members(interfaces.interfaces, interfaces.members, circuits[:rows])
        for step in range(len(injections)):
            found, injection = figures[network, step], injections[step]
            in_full = len(guides) > 0 or steps is not None
            if varying is not None:
                rerate(circuits, rows, varying.ratings, varying.shapes[step], varying.emergency_mw)
                in_full |= len(varying.flow_mw) > 0
            found.imbalance_mw = _solve(factor, injection, options.references, work, in_full)
            _measure(circuits, rows, work[ANGLE], found)
            if interfaces is not None:
                set_limits(interfaces.interfaces, interfaces.shapes[step], flag(True))
                for interface in interfaces.interfaces:
                    found.excess_mw += abs(_beyond_limits_mw(interface, interfaces, step, circuits))
            if varying is not None:
                _keep_flows(circuits, work, step, varying)
            if steps is not None:
                for index, unit in enumerate(steps.listed.pickup.units):
                    unit.mw = steps.output_mw[step, index] + unit.takes_up * work[TAKEN_UP, unit.bus]
            found.worst = -1
            holds = found.excess_mw + found.imbalance_mw == 0
            if outages is not None and (mode == ALL_OUTAGES or (mode == IF_INTACT_HOLDS and holds)):
                scan_outages(circuits, rows, factor, outages, tables.positive and mode == IF_INTACT_HOLDS)
                worst_mw = _sum_outages(circuits, rows, pattern, factor, injection, options, outages, work, found)
                if steps is not None:
                    sum_list(circuits[:rows], space, options.references, steps, step, worst_mw, found)
                if varying is not None:
                    _keep_outages(outages, step, varying)
            if len(guides):
                _guide(circuits, rows, factor, injection, work, interfaces, found, guides[network])
        put_back(batch.removed[network], tables.line_count, circuits)
