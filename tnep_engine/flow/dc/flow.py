"""The evaluator `dc_flow`: generators follow their schedule."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tnep_engine.errors import SolverError
from tnep_engine.flow.dc.network import NO_BRANCH, NO_GUIDES, DcNetwork, Setting
from tnep_engine.flow.deadline import Deadline
from tnep_engine.flow.evaluator import EMERGENCY, Pace, Stage, abilities_of, totals_point_by_point
from tnep_engine.flow.kernels import TOLERANCE_MW
from tnep_engine.flow.kernels import schedule_flow as kernel
from tnep_engine.flow.kernels.outages import ALL_OUTAGES, IF_INTACT_HOLDS, NO_OUTAGES, Outages
from tnep_engine.flow.results import (
    INTACT_FAILURE_MW,
    Carried,
    Check,
    Guide,
    Hourly,
    Losses,
    OperatingPoint,
    OutageCosts,
    OutageResult,
    Totals,
    Violation,
    unserved,
)
from tnep_engine.grid.arrays import Floats, Records
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.network import Network, Networks
from tnep_engine.grid.period import Period
from tnep_engine.grid.snapshot import Snapshot

_LOADING_AS_TIE_BREAK = 1e-9  # where no step has a violation, the most loaded one guides


class _Solved(NamedTuple):
    figures: Records  # by network and step
    rows: int  # of the last network's circuits


class DcFlow:
    unconverged = 0

    def __init__(self, grid: Grid) -> None:
        self.grid, self.limits, self.network = grid, grid.case.constraints, DcNetwork(grid)
        self.abilities, self.deadline = abilities_of(grid.case), Deadline()
        solve_us = 0.6 + 0.045 * grid.bus_count + 0.002 * len(grid.candidates.ids)
        self.pace = Pace(solve_us, 0.08 * solve_us, solve_us, adequacy_years=2, security_years=1)
        branches = grid.branches
        has_angle_limits = np.isfinite([branches.angle_min_rad, branches.angle_max_rad]).any()
        self._is_proportional = not (branches.shift_rad.any() or has_angle_limits)
        self._references = self.network.order.position[grid.reference]
        self._scan = self.network.new_scan() if self.limits.n_minus_1 else None
        self._injections = lru_cache(grid.periods_kept)(lambda period: np.array(list(map(self._injection, period))))

    def check(self, networks: Networks, period: Period, quick: bool = False) -> Check:
        """The losses come for free."""
        secure = self.limits.n_minus_1
        figures = self._against_limits(networks, period, secure)
        return Check(_violation_mw(figures, secure).sum(axis=1), Losses.over(figures["losses_mw"], period.hours))

    def totals(self, networks: Networks, period: Period, hourly: Mapping[str, Hourly]) -> Totals:
        if hourly:
            return totals_point_by_point(self, networks, period, hourly)
        return Totals(Losses.over(self._against_limits(networks, period, False)["losses_mw"], period.hours), {})

    def carries(self, networks: Networks, period: Period, secure: bool) -> Carried:
        setting, mode = self.network.setting(networks, 1.0), ALL_OUTAGES if secure else NO_OUTAGES
        figures = self._solve(setting, self._injections(period), mode, self._scan).figures
        holds = (figures["excess_mw"] + figures["imbalance_mw"] + figures["outage_mw"] == 0).all(axis=1)
        unbalanced = (figures["imbalance_mw"] + figures["cut_mw"] > TOLERANCE_MW).any(axis=1)
        loading = np.maximum(figures["loading"], figures["outage_loading"]).max(axis=1)
        return Carried(holds, np.where(unbalanced, np.inf, loading))

    def flow_scale(self, period: Period, before: Period) -> float:
        if not self._is_proportional:
            return np.nan
        base, grown = self._injections(before), self._injections(period)
        scale = float(np.abs(grown).sum() / (np.abs(base).sum() or 1))
        return scale if np.allclose(grown, scale * base, rtol=1e-12, atol=1e-13 * np.abs(grown).max()) else np.nan

    def guide(self, networks: Networks, period: Period) -> Guide:
        """By the worst step, and there by the worst outage if the intact network holds."""
        secure, step, lost = self.limits.n_minus_1, np.zeros(len(networks), int), np.full(len(networks), NO_BRANCH)
        if secure or len(period) > 1:
            figures = self._against_limits(networks, period, secure)
            step = (_violation_mw(figures, secure) + _LOADING_AS_TIE_BREAK * figures["loading"]).argmax(axis=1)
            lost = figures["worst"][np.arange(len(networks)), step].astype(np.int64)

        def write(alike: Networks, at_step: int, after_outage: bool, guides: Floats) -> None:
            setting = self.network.setting(alike, EMERGENCY if after_outage else self.limits.max_loading)
            self._solve(setting, self._injections(period)[at_step : at_step + 1], NO_OUTAGES, self._scan, guides)

        return self.network.guide_by_worst(networks, step, lost, write)

    def operate(self, network: Network, snapshot: Snapshot, loading: float | None = None) -> OperatingPoint:
        setting = self.network.setting(network.as_batch(), loading or self.limits.max_loading)
        injection, position = self._injection(snapshot), self.network.order.position
        # Asking for a guide makes the kernel work out every island's balance, even where it is sure to be 0.
        guides = np.empty((1, len(Guide._fields), self.grid.bus_count))
        solved = self._solve(setting, injection[None], NO_OUTAGES, self._scan, guides)
        circuits, figures, by_bus = (
            self.network.in_service(setting, solved.rows),
            solved.figures[0, 0],
            setting.space.by_bus,
        )
        self._require_balance(circuits, injection, by_bus, snapshot.year)
        return OperatingPoint(
            snapshot=snapshot,
            branch=circuits["branch"].astype(np.int64),
            circuits=circuits["count"].copy(),
            flow_mw=circuits["flow"] * circuits["count"],
            loading=np.abs(circuits["flow"]) * circuits["per_rating"],
            angle_rad=self.network.angles_by_bus(by_bus[kernel.ANGLE], setting.space.factor),
            output_mw=snapshot.schedule_mw,
            shed_mw=np.maximum(by_bus[kernel.UNSERVED], 0)[position],
            spilled_mw=np.maximum(-by_bus[kernel.UNSERVED], 0)[position],
            losses_mw=float(figures["losses_mw"]),
            violation_mw=float(figures["excess_mw"] + figures["imbalance_mw"]),
            taken_up_mw=by_bus[kernel.TAKEN_UP][position],
        )

    def violations(self, network: Network, snapshot: Snapshot) -> list[Violation]:
        point = self.operate(network, snapshot)
        shed_mw, spilled_mw = point.shed_mw, point.spilled_mw
        # A split leaves as much undelivered on one side as unserved on the other. The smaller side names the cause.
        if np.isclose(shed_mw.sum(), spilled_mw.sum()) and np.count_nonzero(shed_mw) <= np.count_nonzero(spilled_mw):
            spilled_mw = np.zeros_like(spilled_mw)
        return [*unserved(shed_mw, spilled_mw), *self._overloads(point)]

    def outages(self, network: Network, snapshot: Snapshot) -> list[OutageResult]:
        setting, scan = self.network.setting(network.as_batch(), 1.0), self.network.new_scan()
        rows = self._solve(setting, self._injection(snapshot)[None], ALL_OUTAGES, scan).rows
        return self.network.outage_results(setting.space.circuits[:rows], scan, self.limits.exempt_radial, scan.loading)

    def outage_costs(self, networks: Networks, snapshot: Snapshot) -> OutageCosts:
        raise NotImplementedError("a fixed schedule sheds no load to relieve an outage")

    def size_sources(self, stage: Stage) -> None:
        return None

    def _against_limits(self, networks: Networks, period: Period, secure: bool) -> Records:
        setting = self.network.setting(networks, self.limits.max_loading)
        return self._solve(
            setting, self._injections(period), IF_INTACT_HOLDS if secure else NO_OUTAGES, self._scan
        ).figures

    def _solve(
        self, setting: Setting, injections: Floats, outage_mode: int, scan: Outages | None, guides: Floats = NO_GUIDES
    ) -> _Solved:
        options = kernel.Options(self._references, outage_mode, self.limits.exempt_radial)
        figures = np.zeros((len(setting.batch.builds), len(injections)), kernel.FIGURES)
        return _Solved(figures, kernel.power_flows(*setting, injections, scan, options, figures, guides))

    def _injection(self, snapshot: Snapshot) -> Floats:
        """By row of `kernel.NET` and so on, and by position."""
        order = self.network.order
        given = snapshot.units.injection_mw(snapshot.schedule_mw, self.grid.bus_count)[order.bus]
        taken = snapshot.demand_mw[order.bus]
        net = given - taken
        net[self._references[:1]] -= net.sum()
        return np.array([net, np.maximum(given, 0) - np.minimum(taken, 0), np.maximum(taken, 0) - np.minimum(given, 0)])

    def _overloads(self, point: OperatingPoint) -> Iterator[Violation]:
        branches, limit, flow_mw = self.grid.branches, self.limits.max_loading, point.flow_mw / point.circuits
        low, high = (bound[point.branch] for bound in branches.flow_limits_mw(limit))
        for index in np.flatnonzero(np.maximum(flow_mw - high, low - flow_mw) > TOLERANCE_MW):
            branch = int(point.branch[index])
            if point.loading[index] > limit:
                yield Violation("overload", branch=branch, value=point.loading[index], limit=limit)
            else:
                angle = flow_mw[index] / branches.susceptance_mw[branch] + branches.shift_rad[branch]
                bound = branches.angle_max_rad[branch] if angle > 0 else branches.angle_min_rad[branch]
                yield Violation("angle", branch=branch, value=np.degrees(angle), limit=np.degrees(bound))

    def _require_balance(self, circuits: Records, injection: Floats, by_bus: Floats, year: int) -> None:
        buses, flow = self.grid.bus_count, circuits["flow"] * circuits["count"]
        net = injection[kernel.SUPPLY] - injection[kernel.DEMAND] + by_bus[kernel.TAKEN_UP] + by_bus[kernel.UNSERVED]
        mismatch = np.abs(np.bincount(circuits["start"], flow, buses) - np.bincount(circuits["end"], flow, buses) - net)
        if not mismatch.max() < 1e-3 + 1e-7 * np.abs(net).sum():
            bus = self.grid.bus_ids[self.network.order.bus[np.nan_to_num(mismatch, nan=np.inf).argmax()]]
            raise SolverError(
                f"the DC equations of year {year} have no accurate solution near bus {bus}. "
                "Check the reactances there: negative ones may cancel a loop, or tiny ones need merging."
            )


def _violation_mw(figures: Records, secure: bool) -> Floats:
    size = figures["excess_mw"] + figures["imbalance_mw"]
    if secure:
        size = np.where(size == 0, figures["outage_mw"], size + INTACT_FAILURE_MW)
    return np.where(size >= 0, size, INTACT_FAILURE_MW)  # NaN never passes
