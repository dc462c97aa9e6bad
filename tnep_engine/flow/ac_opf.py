"""The evaluator `ac_opf`: sizes the VAr sources stage by stage, then operates the network with them."""

import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tnep_engine.flow.ac_solve import NOISE_MW, AcSolver, Aim, Network, VarRoom
from tnep_engine.flow.islands import islands_of
from tnep_engine.flow.results import INTACT_FAILURE_MW, Guide, OperatingPoint, OutageCosts, OutageResult
from tnep_engine.grid.arrays import Flags, Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import DESIGN, Plan, Plans, circuits_in
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.scenario.model import ADEQUACY_CAP_YEARS, VarSources

_REMEMBERED = 256
_LEAST_SOURCE_MVAR = 0.005
_MARGIN_MVAR = 0.01  # a source fixed at exactly its need leaves an interior-point method no interior
_FIXED_COST_MATTERS = 0.05  # a source is tried without where its fixed cost exceeds this share of the rest


@dataclass(frozen=True)
class Sizing:
    """One stage of one plan, after its VAr sources have been sized."""

    size_mvar: Floats
    points: dict[Snapshot, OperatingPoint]
    violation_mw: float
    failures: int  # solves that did not converge
    cost_m: float  # what the solves minimised, fixed costs included


class AcOpf:
    def __init__(self, grid: Grid) -> None:
        case, units = grid.case, grid.units
        sources = case.costs.var_sources or VarSources(per_mvar_m=0, buses=())
        generating = np.zeros(grid.bus_count, bool)
        generating[units.bus[: units.generator_count][units.p_max_mw[: units.generator_count] > 0]] = True
        named = [grid.bus_index[bus] for bus in sources.buses or ()]
        self.var_buses = np.flatnonzero(~generating) if sources.buses is None else np.unique(named).astype(np.int64)
        self.var_fixed_m = grid.by_bus("var_fixed_m", sources.fixed_m)[self.var_buses]
        self.var_per_mvar_m = grid.by_bus("var_per_mvar_m", sources.per_mvar_m)[self.var_buses]
        self.grid, self.limits, self.named = grid, case.constraints, case.named_terms
        self.solver = AcSolver(grid, self.var_buses, (sources.min_mvar, sources.max_mvar))
        self._sizings: dict[tuple[int, bytes], Sizing] = {}

    def on(self, grid: Grid) -> Self:
        """This evaluator for the same network with other loads."""
        twin = copy.copy(self)
        twin.grid, twin._sizings = grid, {}
        return twin

    def identity(self, plans: Plans, year: int) -> Plans:
        """The part of each plan that its results in `year` depend on: sources stay from earlier stages."""
        past = plans[:, : 2 + self.grid.stage_in(year)].copy()
        past[:, DESIGN] *= past[:, 1:].any(axis=1)
        return past

    def sizing(self, plan: Plan, stage: int) -> Sizing:
        if stage < 0:
            return Sizing(np.zeros(len(self.var_buses)), {}, 0, 0, 0)
        key = stage, self.identity(plan[None], self.grid.stages[stage]).tobytes()
        if key not in self._sizings:
            if len(self._sizings) > _REMEMBERED:
                self._sizings.clear()
            self._sizings[key] = self._with_sources_that_pay(plan, stage)
        return self._sizings[key]

    def var_cost_m(self, size_mvar: Floats) -> Floats:
        """By source."""
        return self.var_fixed_m * (size_mvar > 0) + self.var_per_mvar_m * size_mvar

    def operate(self, plan: Plan, snapshot: Snapshot, loading: float | None = None) -> OperatingPoint:
        """Least generation cost, with the VAr sources that the plan has by then."""
        sized = self.sizing(plan, self.grid.stage_in(snapshot.year))
        first = sized.points.get(snapshot) if loading is None else None
        alone = len(sized.points) == 1 and not self.limits.n_minus_1
        if first and (not first.converged or (self._aim(snapshot).offers and (alone or not len(self.var_buses)))):
            return first
        network = Network(*circuits_in(self.grid, plan, snapshot.year), loading or self.limits.max_loading)
        # Where only shedding is priced, the sizing solve has chosen how much; offers then only break ties.
        if first and self.grid.sheds_by_choice and "production" not in self.named and first.shed_mw.any():
            return first
        aim = Aim(1, self.grid.shed_price if self.grid.sheds_by_choice else None, np.zeros(0))
        point = self._solve_with(sized.size_mvar, snapshot, network, aim)
        return first if first and point.violation_mw > first.violation_mw + NOISE_MW else point

    def outages(self, plan: Plan, snapshot: Snapshot) -> list[OutageResult]:
        size_mvar, results = self.sizing(plan, self.grid.stage_in(snapshot.year)).size_mvar, []
        exempt = self.limits.n_minus_1 and self.limits.exempt_radial
        for branch, circuits, splits, network in self._outage_networks(plan, snapshot.year, exempt):
            point = self._solve_with(size_mvar, snapshot, network, Aim(1, None, np.zeros(0)))
            results.append(OutageResult(branch, circuits, point.violation_mw, splits, converged=point.converged))
        return results

    def outage_costs(self, plans: Plans, snapshot: Snapshot) -> OutageCosts:
        """An outage whose solve does not converge counts as the loss of all load."""
        price, costs = self.grid.shed_price, np.zeros((2, len(plans)))
        for index, plan in enumerate(plans):
            size_mvar, studied = self.sizing(plan, self.grid.stage_in(snapshot.year)).size_mvar, 0.0
            for branch, circuits, _, network in self._outage_networks(plan, snapshot.year, False):
                point = self._solve_with(
                    size_mvar, snapshot, network, Aim(0, price if np.ptp(price) else None, np.zeros(0))
                )
                cost = price @ (point.shed_mw if point.converged else np.maximum(snapshot.load_mw, 0))
                costs[:, index] += cost * circuits * np.array([1, self.grid.branches.outage_hours[branch]])
                studied += circuits
            costs[0, index] /= max(studied, 1)
        return OutageCosts(*costs)

    def years_carried(self, plans: Plans, secure: bool) -> Floats:
        return np.array([self._years_carried(plan, secure) for plan in plans], dtype=float)

    def guide(self, plans: Plans, year: int) -> Guide:
        """Power wants to go where it is dear, or where it is shed."""
        guides = np.zeros((3, len(plans), self.grid.bus_count))
        for index, plan in enumerate(plans):
            points = self.sizing(plan, self.grid.stage_in(year)).points.values()
            point = max(points, key=lambda point: point.violation_mw)
            pressure = -np.nan_to_num(point.price) if point.price is not None else 0
            pressure = pressure / max(np.abs(pressure).max(), 1) - 1.0 * (point.shed_mw > 0)
            guides[:, index] = np.nan_to_num(point.angle_rad), pressure, islands_of(self.grid, point.branch)
        return Guide(*guides)

    def _years_carried(self, plan: Plan, secure: bool) -> int:
        size_mvar, horizon = self.sizing(plan, len(self.grid.stages) - 1).size_mvar, self.grid.horizon
        held: set[tuple[bytes, ...]] = set()  # without growth, every year is the same
        for step in range(ADEQUACY_CAP_YEARS + 1):
            intact = Network(*circuits_in(self.grid, plan, horizon + step), 1.0)
            for snapshot in self.grid.snapshots(horizon + step):
                state = tuple(
                    a.tobytes() for a in (*intact[:2], snapshot.load_mw, snapshot.load_mvar, snapshot.most_mw)
                )
                if state in held:
                    continue
                outages = self._outage_networks(plan, snapshot.year, self.limits.exempt_radial) if secure else []
                for network in (intact, *(outage[-1] for outage in outages)):
                    point = self._solve_with(size_mvar, snapshot, network, Aim(1, None, np.zeros(0)))
                    if point.violation_mw > 0 or point.shed_mw.any():
                        return max(step - 1, 0)
                held.add(state)
        return ADEQUACY_CAP_YEARS

    def _solve_with(self, size_mvar: Floats, snapshot: Snapshot, network: Network, aim: Aim) -> OperatingPoint:
        room = VarRoom(size_mvar + _MARGIN_MVAR * (size_mvar > 0), np.zeros(len(size_mvar), bool))
        return self.solver.solve(snapshot, network, aim._replace(var_price=np.zeros(len(size_mvar))), room)

    def _outage_networks(self, plan: Plan, year: int, exempt: bool) -> list[tuple[int, float, bool, Network]]:
        branch, circuits = circuits_in(self.grid, plan, year)
        islands, found = islands_of(self.grid, branch).max(), []
        for index in np.flatnonzero(self.grid.branches.studied[branch]):
            left = circuits - (np.arange(len(branch)) == index)
            splits = bool(islands_of(self.grid, branch[left > 0]).max() > islands)
            if not (splits and exempt):
                found.append(
                    (int(branch[index]), circuits[index], splits, Network(branch[left > 0], left[left > 0], None))
                )
        return found

    def _aim(self, snapshot: Snapshot) -> Aim:
        """The terms that the objectives name, in millions at present value."""
        grid, stage = self.grid, self.grid.stage_in(snapshot.year)
        hourly = snapshot.hours * grid.discount(grid.operating_years(stage)).sum() / 1e6
        invested = grid.discount((snapshot.year,))[0] * ("investment" in self.named)
        shed_price = hourly * grid.shed_price if grid.sheds_by_choice else None
        return Aim(hourly * ("production" in self.named), shed_price, invested * self.var_per_mvar_m)

    def _with_sources_that_pay(self, plan: Plan, stage: int) -> Sizing:
        """Tries without each small new source in turn, and keeps it out where that is cheaper."""
        have = self.sizing(plan, stage - 1).size_mvar
        allowed = np.ones(len(have), bool)
        best, tried = self._size(plan, stage, have, allowed), have > 0
        while best.violation_mw == 0 and "investment" in self.named:
            variable_m = self.var_per_mvar_m * best.size_mvar
            doubtful = ~tried & (best.size_mvar > 0) & (self.var_fixed_m > _FIXED_COST_MATTERS * variable_m)
            if not doubtful.any():
                break
            source = int(np.where(doubtful, best.size_mvar, np.inf).argmin())
            tried[source] = True
            # The others that are in use take over, or else a single new source does.
            without = allowed & (np.arange(len(have)) != source)
            trial = self._size(plan, stage, have, without)
            if (
                trial.violation_mw == 0
                and trial.cost_m >= best.cost_m
                and (trial.size_mvar[best.size_mvar == 0] > 0).any()
            ):
                trial = self._size(plan, stage, have, without & (best.size_mvar > 0))
            if trial.violation_mw == 0 and trial.cost_m < best.cost_m:
                best, allowed = trial, without
        return best

    def _size(self, plan: Plan, stage: int, have_mvar: Floats, allowed: Flags) -> Sizing:
        """Solves the heaviest condition first, then the others, then the outages. Each may enlarge the sources."""
        year, limits = self.grid.stages[stage], self.limits
        snapshots = sorted(self.grid.snapshots(year), key=lambda snapshot: -snapshot.load_mw.sum())
        size, solved, cost_m = have_mvar, [], 0.0

        def solve(snapshot: Snapshot, network: Network, aim: Aim) -> OperatingPoint:
            nonlocal size
            solved.append(self.solver.solve(snapshot, network, aim, VarRoom(size, allowed)))
            if state := solved[-1].ac:
                need = np.abs(state.var_mvar[self.var_buses])
                size = np.where(need > size + _LEAST_SOURCE_MVAR, need, size)
            return solved[-1]

        intact = Network(*circuits_in(self.grid, plan, year), limits.max_loading)
        points = {snapshot: solve(snapshot, intact, self._aim(snapshot)) for snapshot in snapshots}
        violation = sum(point.violation_mw for point in solved)
        if limits.n_minus_1 and violation:
            violation += 1e3 * INTACT_FAILURE_MW
        elif limits.n_minus_1:
            for *_, network in self._outage_networks(plan, year, limits.exempt_radial):
                for snapshot in snapshots:
                    violation += solve(snapshot, network, Aim(0, None, self.var_per_mvar_m)).violation_mw
        for snapshot, point in points.items():
            aim = self._aim(snapshot)
            cost_m += aim.offers * float(snapshot.units.cost_per_h(point.output_mw) @ snapshot.exists)
            cost_m += 0 if aim.shed_price is None else float(aim.shed_price @ point.shed_mw)
            if point.violation_mw and point.price is not None:  # penalties are no prices
                cap = max(self.grid.shed_price.max(), 10 * snapshot.top_price)
                points[snapshot] = replace(point, price=point.price.clip(-cap, cap))
        cost_m += self.grid.discount((year,))[0] * self.var_cost_m(size).sum()
        return Sizing(size, points, violation, sum(not point.converged for point in solved), cost_m)
