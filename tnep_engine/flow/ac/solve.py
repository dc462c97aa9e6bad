"""One AC optimal power flow: the bounds and prices of a network in a snapshot, and the answer read back."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tnep_engine.flow.ac import prices
from tnep_engine.flow.ac.model import AcModel
from tnep_engine.flow.ac.prices import AcObjective
from tnep_engine.flow.ac.start import no_load_angles
from tnep_engine.flow.deadline import Deadline
from tnep_engine.flow.evaluator import EMERGENCY
from tnep_engine.flow.islands import islands_of
from tnep_engine.flow.results import UNSOLVED_MW, AcState, OperatingPoint
from tnep_engine.grid.arrays import Flags, Floats, Ints, column
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.network import InService, Network
from tnep_engine.grid.period import Period
from tnep_engine.grid.snapshot import Snapshot

_NOISE_PU = 1e-5  # an interior-point method leaves this much in a variable that is really at 0


class VarRoom(NamedTuple):
    """By source, in MVAr: the size that is there already, and whether it may grow."""

    have_mvar: Floats
    may_grow: Flags


class _Program(NamedTuple):
    """One network in one snapshot, as Ipopt takes it."""

    snapshot: Snapshot
    in_service: InService
    loading: float
    live: Flags
    bounds: dict[str, Floats]
    circuits: Floats  # by kind
    members: Floats  # as in the model: the circuits of a kind in an interface, with their sign
    start_rad: Floats


class AcSolver:
    def __init__(self, grid: Grid, var_buses: Ints, var_range_mvar: tuple[float, float]) -> None:
        plants, links = grid.case.network.generators, grid.case.network.links
        self.grid, self.model, self.var_range = grid, AcModel(grid, var_buses), var_range_mvar
        self.deadline = Deadline()
        self.failures, self.noise_mw = 0, _NOISE_PU * self.model.base_mva
        self.v_min, self.v_max = grid.by_bus("v_min_pu"), grid.by_bus("v_max_pu")
        self.q_min = column([u.q_min_mvar for u in plants] + [k.q_to_min_mvar for k in links], default=-np.inf)
        self.q_max = column([u.q_max_mvar for u in plants] + [k.q_to_max_mvar for k in links], default=np.inf)
        self.q_far = column((k.q_from_min_mvar, k.q_from_max_mvar) for k in links).reshape(-1, 2).T

    def solve(
        self, snapshot: Snapshot, network: Network, loading: float, aim: AcObjective, room: VarRoom
    ) -> OperatingPoint:
        """A solve that does not converge is tried again from another start, and then is no result."""
        model, circuits = self.model, network.in_service
        island = islands_of(self.grid, circuits.branch)
        live = self._energised(snapshot, island)
        bounds = self._unknown_bounds(snapshot, island, live, aim, room) | self._row_bounds(
            snapshot, circuits.branch, loading, live
        )
        members = self._limit_interfaces(snapshot, network, loading, live, bounds)
        count = np.bincount(model.kind[circuits.branch], circuits.circuits, model.kind_count) * live[model.start]
        start_rad = no_load_angles(self.grid, circuits.branch, model.x.split(bounds["ubx"])["angle"] == 0)
        program, point = _Program(snapshot, circuits, loading, live, bounds, count, members, start_rad), None
        for scale in prices.scales(snapshot, aim):
            point, settled = self._at_scale(program, aim, scale)
            if settled:
                break
        self.failures += point is None
        return point or OperatingPoint.unsolved(snapshot, *circuits, UNSOLVED_MW)

    def _at_scale(self, program: _Program, aim: AcObjective, scale: float) -> tuple[OperatingPoint | None, bool]:
        """The point, and whether it needs no larger scale. The penalty on shedding rises where it may be too low."""
        snapshot, bounds, point = program.snapshot, program.bounds, None
        for penalty in prices.PENALTIES:
            price, curvature, capped = prices.objective(self.model, snapshot, aim, scale, penalty)
            if not (found := self._converged(program, price, curvature)):
                break
            solution, duals = found
            at_rest = np.where(price > 0, bounds["lbx"], bounds["ubx"])[capped]
            if (np.abs(solution[capped] - at_rest) > _NOISE_PU).any():
                return None, False
            solution[capped] = at_rest
            point = self._read(program, solution, duals, scale / aim.offers if aim.offers else np.nan)
            underpriced = prices.underprices_shedding(aim, scale, penalty, point.shed_mw * program.live)
            point = replace(point, blurred=underpriced or prices.blurs_offers(snapshot, aim, scale))
            if not (underpriced or _may_be_cheap_shedding(point, snapshot, program.live)):
                break
        return point, point is not None

    def _converged(self, program: _Program, price: Floats, curvature: Floats) -> tuple[Floats, Floats] | None:
        load_mw, load_mvar = program.snapshot.load_mw, program.snapshot.load_mvar
        power_factor = np.divide(load_mvar, load_mw, np.zeros(len(load_mw)), where=load_mw > 0)
        parameters = self.model.p.join(
            count=program.circuits, member=program.members, power_factor=power_factor, price=price, curvature=curvature
        )
        for attempt in range(2):
            self.deadline.check()
            if found := self.model.solve(attempt, x0=self._start(program, attempt), p=parameters, **program.bounds):
                return found
        return None

    def _energised(self, snapshot: Snapshot, island: Ints) -> Flags:
        """An island needs both something that gives real power and something that takes it."""
        units, count = snapshot.units, island.max() + 1
        gives, takes = np.zeros(count, bool), np.zeros(count, bool)
        gives[island[snapshot.load_mw < 0]] = gives[island[units.bus[snapshot.most_mw > 0]]] = True
        takes[island[(snapshot.demand_mw > 0) | (snapshot.load_mw > 0) | (snapshot.load_mvar != 0)]] = True
        takes[island[units.bus[snapshot.least_mw < 0]]] = True
        links = self.model.links[snapshot.exists[self.model.links]]
        ends = island[np.concatenate([units.bus[links], units.far_bus[links]])]
        gives[ends] = takes[ends] = True
        return (gives & takes)[island]

    def _unknown_bounds(
        self, snapshot: Snapshot, island: Ints, live: Flags, aim: AcObjective, room: VarRoom
    ) -> dict[str, Floats]:
        model, units, base = self.model, snapshot.units, self.model.base_mva
        order = np.argsort(~self.grid.reference, kind="stable")
        swings = live.copy()
        swings[order[np.unique(island[order], return_index=True)[1]]] = False
        running, load = (snapshot.available > 0) & live[units.bus], np.maximum(snapshot.load_mw, 0)
        chosen = np.zeros(len(load)) if aim.shed_price is None else snapshot.optional_load_mw
        at_sources, (lowest, highest) = live[model.var_buses], self.var_range
        up, down = np.minimum(room.have_mvar, highest), np.minimum(room.have_mvar, -lowest)
        spilled = np.maximum(snapshot.forced_mw[1], -snapshot.load_mw)
        (q_min, q_max), q_far = self._reactive_mvar(snapshot, running), self._far_reactive_mvar(snapshot)
        low = model.x.join(q=q_min, q_far=q_far[0], var_have=-down * at_sources) / base
        high = model.x.join(
            block=snapshot.block_span_mw * running[units.block_unit],
            q=q_max,
            q_far=q_far[1],
            chosen=chosen * live,
            forced=(load - chosen + snapshot.forced_mw[0]) * live,
            spilled=spilled * live,
            var_have=up * at_sources,
            var_up=(highest - up) * room.may_grow * at_sources,
            var_down=(-lowest - down) * room.may_grow * at_sources,
        )
        swing = np.where(swings, np.inf, 0)
        low += model.x.join(angle=-swing, voltage=np.where(live, self.v_min, 1))
        return {"lbx": low, "ubx": high / base + model.x.join(angle=swing, voltage=np.where(live, self.v_max, 1))}

    def _reactive_mvar(self, snapshot: Snapshot, running: Flags) -> Floats:
        return np.where(running, [self.q_min, self.q_max], 0) * snapshot.units.count

    def _far_reactive_mvar(self, snapshot: Snapshot) -> Floats:
        count = snapshot.units.count[self.model.links]
        return np.where(count > 0, self.q_far, 0) * count

    def _row_bounds(self, snapshot: Snapshot, in_service: Ints, loading: float, live: Flags) -> dict[str, Floats]:
        model, branches, base = self.model, self.grid.branches, self.model.base_mva
        branch = in_service[live[branches.from_bus[in_service]]]
        limit, low, high = np.full((3, model.kind_count), np.inf)
        ratings = branches.emergency_mva if loading == EMERGENCY else loading * branches.rating_mva
        ratings = ratings * snapshot.rating_factor
        np.minimum.at(limit, model.kind[branch], (ratings[branch] / base) ** 2)
        if loading != EMERGENCY:
            np.minimum.at(low, model.kind[branch], -branches.angle_min_rad[branch])
            np.minimum.at(high, model.kind[branch], branches.angle_max_rad[branch])
        real, reactive = (snapshot.load_mw - snapshot.least_injection_mw) / base, snapshot.load_mvar / base
        free, limit = np.where(live, 0, np.inf), limit[model.rated]
        least_mvar, most_mvar = self._capability_bounds(snapshot, live)
        lower = {"p": real - free, "q": reactive - free, "from": -np.inf, "to": -np.inf, "angle": -low[model.angled]}
        upper = {"p": real + free, "q": reactive + free, "from": limit, "to": limit, "angle": high[model.angled]}
        return {
            "lbg": model.g.join(**lower, capability=least_mvar / base),
            "ubg": model.g.join(**upper, capability=most_mvar / base),
        }

    def _limit_interfaces(
        self, snapshot: Snapshot, network: Network, loading: float, live: Flags, bounds: dict[str, Floats]
    ) -> Floats:
        """Sets their bounds, less what the links carry at their minimum. Returns the weights of their members."""
        model, interfaces, (branch, circuits) = self.model, self.grid.interfaces, network.in_service
        (low_mw,), (high_mw,) = interfaces.limits_mw(network, Period.of(snapshot))
        free, at_minimum_mw = np.inf if loading == EMERGENCY else 0, interfaces.unit_sign @ snapshot.least_mw
        bounds["lbg"][model.g.parts["interface"]] = (low_mw - at_minimum_mw) / model.base_mva - free
        bounds["ubg"][model.g.parts["interface"]] = (high_mw - at_minimum_mw) / model.base_mva + free
        by_kind = np.zeros((model.kind_count, len(interfaces.ids)))
        np.add.at(
            by_kind,
            model.kind[branch],
            (interfaces.branch_sign[:, branch] * circuits * live[self.grid.branches.from_bus[branch]]).T,
        )
        return by_kind[model.members[:, 1], model.members[:, 0]]

    def _capability_bounds(self, snapshot: Snapshot, live: Flags) -> tuple[Floats, Floats]:
        """The rows count only the output above each unit's minimum. A unit that cannot move needs none."""
        unit, slope, low_mvar, high_mvar = self.model.capability
        moves = (snapshot.most_mw > snapshot.least_mw) | (self.q_max > self.q_min)
        binds = (moves & (snapshot.available > 0) & live[snapshot.units.bus])[unit]
        at_minimum, count = slope * snapshot.least_mw[unit], np.maximum(snapshot.units.count[unit], 1)
        low_mvar, high_mvar = count * low_mvar + at_minimum, count * high_mvar + at_minimum
        return np.where(binds, low_mvar, -np.inf), np.where(binds, high_mvar, np.inf)

    def _start(self, program: _Program, attempt: int) -> Floats:
        """First at 1 pu, with the load shared among the units. Then with high voltages and most of the load shed."""
        snapshot, bounds = program.snapshot, program.bounds
        high = self.model.x.split(bounds["ubx"])
        lacking = (snapshot.load_mw.sum() - snapshot.least_injection_mw.sum()) / self.model.base_mva
        rest = np.minimum(snapshot.block_rest_mw / self.model.base_mva, high["block"])
        room = high["block"] - rest
        block = room * np.clip((lacking - rest.sum()) / (room.sum() or 1), 0, 1)
        if attempt == 0:
            start = self.model.x.join(voltage=1, block=block)
        else:
            start = self.model.x.join(
                voltage=1.04, block=0.2 * block, forced=0.8 * high["forced"], chosen=0.8 * high["chosen"]
            )
        start += self.model.x.join(angle=program.start_rad, block=rest)
        return start.clip(bounds["lbx"], bounds["ubx"])

    def _read(self, program: _Program, solution: Floats, duals: Floats, money: float) -> OperatingPoint:
        snapshot, network, live = program.snapshot, program.in_service, program.live
        model, grid, branch = self.model, self.grid, network.branch
        x, raw = model.x.split(solution * model.base_mva), model.x.split(solution)
        flows = model.flows(solution)[:, model.kind[branch]] * model.base_mva * live[grid.branches.from_bus[branch]]
        p_from, q_from, p_to, q_to = flows
        forced, chosen, spilled = (
            np.where(x[name] > self.noise_mw, x[name], 0) for name in ("forced", "chosen", "spilled")
        )
        dead_load = np.where(live, 0, np.maximum(snapshot.load_mw, 0) + np.maximum(snapshot.shunt_mw, 0))
        dead_mvar = np.abs(snapshot.load_mvar[~live & (snapshot.load_mw == 0)]).sum()
        optional = snapshot.optional_load_mw if grid.sheds_by_choice and program.loading != EMERGENCY else 0
        dead_forced = dead_load - np.where(live, 0, optional)
        spilled += np.where(live, 0, snapshot.forced_mw[1])
        var_mvar, far_mvar = np.zeros(grid.bus_count), np.zeros(len(x["q"]))
        var_mvar[model.var_buses], far_mvar[model.links] = x["var_have"] + x["var_up"] - x["var_down"], x["q_far"]
        shed = forced + chosen + dead_load
        shed_share = np.divide(shed, snapshot.load_mw, np.where(live, 0.0, 1.0), where=live & (snapshot.load_mw > 0))
        violation_mw = float(forced.sum() + dead_forced.sum() + spilled.sum() + dead_mvar)
        sent_mva, received_mva = np.hypot(p_from, q_from), np.hypot(p_to, q_to)
        limits_current = grid.branches.limits_current[branch]
        sent_mva /= np.where(limits_current, raw["voltage"][grid.branches.from_bus[branch]], 1)
        received_mva /= np.where(limits_current, raw["voltage"][grid.branches.to_bus[branch]], 1)
        output_mw = snapshot.output_mw(x["block"])
        cap = snapshot.scarcity_price if violation_mw else np.inf  # penalties are no prices
        return OperatingPoint(
            snapshot=snapshot,
            branch=branch,
            circuits=network.circuits,
            flow_mw=p_from * network.circuits,
            loading=np.maximum(sent_mva, received_mva) / (grid.branches.rating_mva * snapshot.rating_factor)[branch],
            angle_rad=raw["angle"],
            output_mw=output_mw,
            shed_mw=shed,
            spilled_mw=spilled,
            losses_mw=float((p_from + p_to) @ network.circuits + snapshot.units.link_losses_mw(output_mw)),
            violation_mw=violation_mw,
            price=np.where(live, -model.g.split(duals)["p"] * money, np.nan).clip(-cap, cap),
            ac=AcState(
                voltage_pu=np.where(live, raw["voltage"], np.nan),
                output_mvar=x["q"],
                far_mvar=far_mvar,
                var_mvar=var_mvar,
                shed_mvar=shed_share * snapshot.load_mvar,
                flow_mvar=q_from * network.circuits,
                received_mw=-p_to * network.circuits,
            ),
        )


def _may_be_cheap_shedding(point: OperatingPoint, snapshot: Snapshot, live: Flags) -> bool:
    """A little forced shedding may only mean that serving the last MW costs more than the penalty."""
    return 0 < point.violation_mw < 0.002 * snapshot.load_mw.sum() and bool(point.shed_mw[live].any())
