"""Sizes the VAr sources of a plan, stage by stage. Each solve may use what is there, and pays to enlarge it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tnep_engine.flow.ac.prices import Aim
from tnep_engine.flow.ac.solve import AcSolver, Network, VarRoom, outage_networks
from tnep_engine.flow.results import INTACT_FAILURE_MW, OperatingPoint
from tnep_engine.grid.arrays import Flags, Floats, Ints
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plan, circuits_in
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.scenario.model import VarSources

Funds = Callable[[Plan, int], float]  # what the budget leaves for sources, after a plan's lines up to a stage

_LEAST_SOURCE_PU = 2e-4
_FIXED_COST_MATTERS = 0.05  # a source is tried without where its fixed cost exceeds this share of the rest
_SURCHARGES = (3, 10, 30, 100, 1e4)  # on the price of sources, until they fit the budget


class Sites(NamedTuple):
    """Where sources may stand, and what they cost there."""

    buses: Ints
    fixed_m: Floats
    per_mvar_m: Floats
    range_mvar: tuple[float, float]

    def cost_m(self, size_mvar: Floats) -> Floats:
        return self.fixed_m * (size_mvar > 0) + self.per_mvar_m * size_mvar


def var_sites(grid: Grid) -> Sites:
    sources, plants = (
        grid.case.costs.var_sources or VarSources(per_mvar_m=0, buses=()),
        slice(grid.units.generator_count),
    )
    if sources.buses is None:
        buses = np.setdiff1d(np.arange(grid.bus_count), grid.units.bus[plants][grid.units.p_max_mw[plants] > 0])
    else:
        buses = np.unique([grid.bus_index[bus] for bus in sources.buses]).astype(np.int64)
    prices = grid.by_bus("var_fixed_m", sources.fixed_m), grid.by_bus("var_per_mvar_m", sources.per_mvar_m)
    return Sites(buses, prices[0][buses], prices[1][buses], (sources.min_mvar, sources.max_mvar))


@dataclass(frozen=True)
class Sizing:
    """One stage of one plan, after its sources have been sized."""

    size_mvar: Floats
    points: dict[Snapshot, OperatingPoint]
    worst: OperatingPoint | None  # of the intact network, in any year that the stage must hold in
    violation_mw: float
    failures: int  # solves that did not converge
    cost_m: float  # the terms that the solves minimise, fixed costs included
    final: bool  # whether the points are the cheapest way to operate with these sources


class StageSizer:
    def __init__(self, grid: Grid, solver: AcSolver, sites: Sites, plan: Plan, stage: int, have_mvar: Floats) -> None:
        self.grid, self.solver, self.sites, self.plan, self.have_mvar = grid, solver, sites, plan, have_mvar
        self.year, self.named, self.limits = grid.stages[stage], grid.case.named_terms, grid.case.constraints
        self.snapshots = self._heaviest_first(self.year)
        self.later_years = grid.checked_in(stage)[1:]
        self.per_hour_m = grid.discount(grid.operating_years(stage)).sum() / 1e6
        self.discount = grid.discount((self.year,))[0]

    def best(self, funds_m: float) -> Sizing:
        """The cheapest of a few sizings that fits the funds, if any does."""
        everywhere = np.ones(len(self.have_mvar), bool)
        best, discount = self._size(everywhere), 1.0
        if not len(everywhere) or best.violation_mw:
            return best
        if len(self.snapshots) > 1 and self.named & {"production", "curtailment"}:
            # A source that one condition cannot pay for may be worth it to all of them together.
            shared = max(self.snapshots[0].hours, 1) / max(sum(snapshot.hours for snapshot in self.snapshots), 1)
            if _beats(trial := self._size(everywhere, shared), best):
                best, discount = trial, shared
        best = self._without_idle_fixed_costs(best, discount) if "investment" in self.named else best
        for surcharge in (*_SURCHARGES, None):
            if self.sites.cost_m(best.size_mvar).sum() <= funds_m:
                break
            trial = self._size(everywhere, surcharge, priced=True) if surcharge else self._size(~everywhere)
            best = best if trial.violation_mw else trial
        return best

    def _without_idle_fixed_costs(self, best: Sizing, price_factor: float) -> Sizing:
        """Tries without each small new source in turn, and keeps it out where that is cheaper."""
        allowed, tried = np.ones(len(self.have_mvar), bool), self.have_mvar > 0
        while True:
            small = self.sites.fixed_m > _FIXED_COST_MATTERS * self.sites.per_mvar_m * best.size_mvar
            if not (doubtful := ~tried & small & (best.size_mvar > 0)).any():
                return best
            source = int(np.where(doubtful, best.size_mvar, np.inf).argmin())
            tried[source] = True
            without = allowed & (np.arange(len(allowed)) != source)
            trial = self._size(without, price_factor)
            if not _beats(trial, best) and trial.size_mvar[best.size_mvar == 0].any():  # it only moved: use the others
                trial = self._size(without & (best.size_mvar > 0), price_factor)
            if _beats(trial, best):
                best, allowed = trial, without

    def _aim(self, snapshot: Snapshot, price_factor: float = 1, priced: bool = False) -> Aim:
        """The terms that the objectives name, at present value. A condition of no hours must not shed for free."""
        hourly = max(snapshot.hours, 1) * self.per_hour_m
        invested = self.discount * price_factor * (priced or "investment" in self.named)
        shed_price = hourly * self.grid.shed_price if self.grid.sheds_by_choice else None
        return Aim(hourly * ("production" in self.named), shed_price, invested * self.sites.per_mvar_m)

    def _size(self, allowed: Flags, price_factor: float = 1, priced: bool = False) -> Sizing:
        """Solves the heaviest condition first, then the others, then any later years, then the outages."""
        size, solved, limits = self.have_mvar, list[OperatingPoint](), self.limits

        def solve(snapshot: Snapshot, network: Network, aim: Aim) -> OperatingPoint:
            nonlocal size
            solved.append(self.solver.solve(snapshot, network, aim, VarRoom(size, allowed)))
            if state := solved[-1].ac:
                need = np.abs(state.var_mvar[self.sites.buses])
                size = np.where(need > size + _LEAST_SOURCE_PU * self.grid.solver_base_mva, need, size)
            return solved[-1]

        intact = Network(*circuits_in(self.grid, self.plan, self.year), limits.max_loading)
        points = {s: solve(s, intact, self._aim(s, price_factor, priced)) for s in self.snapshots}
        networks = {self.year: intact}
        for year in self.later_years:  # these must hold, but their operating costs are the stage's
            networks[year] = Network(*circuits_in(self.grid, self.plan, year), limits.max_loading)
            free_to_shed = np.zeros(self.grid.bus_count) if self.grid.sheds_by_choice else None
            for snapshot in self._heaviest_first(year):
                solve(snapshot, networks[year], Aim(0, free_to_shed, self.sites.per_mvar_m))
        worst = max(solved, key=lambda point: point.violation_mw)
        violation_mw = sum(point.violation_mw for point in solved)
        if limits.n_minus_1 and violation_mw:
            violation_mw += INTACT_FAILURE_MW
        elif limits.n_minus_1:
            aim = Aim(0, None, self.sites.per_mvar_m)
            for year, network in networks.items():
                for outage in outage_networks(self.grid, network, self.grid.branches.studied, limits.exempt_radial):
                    for snapshot in self._heaviest_first(year):
                        violation_mw += solve(snapshot, outage.network, aim).violation_mw
        cost_m = self.discount * self.sites.cost_m(size).sum() * ("investment" in self.named)
        cost_m += sum(self._operating_cost_m(point) for point in points.values())
        final = "production" in self.named and (len(solved) == 1 or not len(size))
        failures = sum(not point.converged for point in solved)
        return Sizing(size, points, worst, violation_mw, failures, cost_m, final)

    def _heaviest_first(self, year: int) -> list[Snapshot]:
        return sorted(self.grid.snapshots(year), key=lambda snapshot: -snapshot.load_mw.sum())

    def _operating_cost_m(self, point: OperatingPoint) -> float:
        aim, snapshot = self._aim(point.snapshot), point.snapshot
        shed_m = 0 if aim.shed_price is None else aim.shed_price @ point.shed_mw
        return float(aim.offers * (snapshot.units.cost_per_h(point.output_mw) @ snapshot.exists) + shed_m)


def _beats(trial: Sizing, best: Sizing) -> bool:
    return trial.violation_mw == 0 and trial.cost_m < best.cost_m
