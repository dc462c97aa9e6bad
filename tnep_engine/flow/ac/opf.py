"""The evaluator `ac_opf`: operates a plan's network with the VAr sources that it has by then."""

import copy
from dataclasses import replace
from typing import Self

import numpy as np

from tnep_engine.flow.ac.prices import Aim
from tnep_engine.flow.ac.sizing import Funds, Sizing, StageSizer, var_sites
from tnep_engine.flow.ac.solve import AcSolver, Network, VarRoom, outage_networks
from tnep_engine.flow.islands import islands_of
from tnep_engine.flow.results import Guide, OperatingPoint, OutageCosts, OutageResult
from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import DESIGN, Plan, Plans, circuits_in
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.scenario.model import ADEQUACY_CAP_YEARS

_REMEMBERED = 256
_MARGIN_PU = 2e-4  # a source fixed at exactly its need leaves an interior-point method no interior


class AcOpf:
    def __init__(self, grid: Grid, funds: Funds = lambda plan, stage: np.inf) -> None:
        self.grid, self.limits, self.funds = grid, grid.case.constraints, funds
        self.sites = var_sites(grid)
        self.solver = AcSolver(grid, self.sites.buses, self.sites.range_mvar)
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
            return Sizing(np.zeros(len(self.sites.buses)), {}, None, 0, 0, 0, False)
        key = stage, self.identity(plan[None], self.grid.stages[stage]).tobytes()
        if key not in self._sizings:
            sizer = StageSizer(self.grid, self.solver, self.sites, plan, stage, self.sizing(plan, stage - 1).size_mvar)
            if len(self._sizings) > _REMEMBERED:
                self._sizings.clear()
            self._sizings[key] = sizer.best(self.funds(plan, stage))
        return self._sizings[key]

    def operate(self, plan: Plan, snapshot: Snapshot, loading: float | None = None) -> OperatingPoint:
        """Least generation cost. Offers are a reason to shed only where the objectives name `production`."""
        grid, sized = self.grid, self.sizing(plan, self.grid.stage_in(snapshot.year))
        first = sized.points.get(snapshot) if loading is None else None
        if first and (sized.final or not first.converged):
            return first
        network = Network(*circuits_in(grid, plan, snapshot.year), loading or self.limits.max_loading)
        shed_price = grid.shed_price if grid.sheds_by_choice else None
        point = self._solve(plan, snapshot, network, 1, shed_price)
        if grid.sheds_by_choice and "production" not in grid.case.named_terms and point.shed_mw.any():
            least = self._solve(plan, snapshot, network, 0, shed_price)
            point = replace(least, price=point.price) if least.shed_mw.any() else self._solve(plan, snapshot, network)
        return first if first and point.violation_mw > first.violation_mw + self.solver.noise_mw else point

    def outages(self, plan: Plan, snapshot: Snapshot) -> list[OutageResult]:
        exempt, results = self.limits.n_minus_1 and self.limits.exempt_radial, []
        for outage in outage_networks(self.grid, self._intact(plan, snapshot.year), self.grid.branches.studied, exempt):
            point = self._solve(plan, snapshot, outage.network)
            results.append(OutageResult(*outage[:2], point.violation_mw, outage.splits, converged=point.converged))
        return results

    def outage_costs(self, plans: Plans, snapshot: Snapshot) -> OutageCosts:
        """An outage whose solve does not converge counts as the loss of all load."""
        branches, price, sums = self.grid.branches, self.grid.shed_price, np.zeros((3, len(plans)))
        wanted = branches.studied | (branches.outage_hours > 0)
        for index, plan in enumerate(plans):
            for branch, circuits, _, network in outage_networks(self.grid, self._intact(plan, snapshot.year), wanted):
                point = self._solve(plan, snapshot, network, 0, price if np.ptp(price) else None)
                cost = price @ (point.shed_mw if point.converged else np.maximum(snapshot.load_mw, 0))
                studied = branches.studied[branch]
                sums[:, index] += circuits * np.array([studied, studied * cost, branches.outage_hours[branch] * cost])
        return OutageCosts(sums[1] / np.maximum(sums[0], 1), sums[2])

    def years_carried(self, plans: Plans, secure: bool) -> Floats:
        return np.array([self._years_carried(plan, secure) for plan in plans], dtype=float)

    def guide(self, plans: Plans, year: int) -> Guide:
        """Power wants to go where it is dear, or where it is shed."""
        guides = np.zeros((3, len(plans), self.grid.bus_count))
        for index, plan in enumerate(plans):
            point = self.sizing(plan, self.grid.stage_in(year)).worst
            assert point is not None
            pressure = -np.nan_to_num(np.asarray(point.price))
            pressure = pressure / max(np.abs(pressure).max(), 1) - 1.0 * (point.shed_mw > 0)
            guides[:, index] = np.nan_to_num(point.angle_rad), pressure, islands_of(self.grid, point.branch)
        return Guide(*guides)

    def _years_carried(self, plan: Plan, secure: bool) -> int:
        grid, held = self.grid, set[tuple[bytes, ...]]()  # without growth, every year is the same
        for step in range(ADEQUACY_CAP_YEARS + 1):
            intact = self._intact(plan, grid.horizon + step)
            for snapshot in grid.snapshots(grid.horizon + step):
                arrays = (intact.branch, intact.circuits, snapshot.load_mw, snapshot.load_mvar, snapshot.available)
                if (state := tuple(array.tobytes() for array in arrays)) in held:
                    continue
                outages = outage_networks(grid, intact, grid.branches.studied & secure, self.limits.exempt_radial)
                for network in (intact, *(outage.network for outage in outages)):
                    point = self._solve(plan, snapshot, network)
                    if point.violation_mw > 0 or point.shed_mw.any():
                        return max(step - 1, 0)
                held.add(state)
        return ADEQUACY_CAP_YEARS

    def _intact(self, plan: Plan, year: int) -> Network:
        return Network(*circuits_in(self.grid, plan, year), 1.0)

    def _solve(
        self, plan: Plan, snapshot: Snapshot, network: Network, offers: float = 1, shed_price: Floats | None = None
    ) -> OperatingPoint:
        """With the sources as they stand."""
        size_mvar = self.sizing(plan, self.grid.stage_in(snapshot.year)).size_mvar
        margin_mvar = np.where(size_mvar > 0, _MARGIN_PU * self.grid.solver_base_mva, 0)
        room = VarRoom(size_mvar + margin_mvar, np.zeros(len(size_mvar), bool))
        return self.solver.solve(snapshot, network, Aim(offers, shed_price, 0 * size_mvar), room)
