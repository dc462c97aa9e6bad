"""The evaluator `dc_flow`: generators follow their schedule."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tnep_engine.errors import SolverError
from tnep_engine.flow.dc.interfaces import interface_tables
from tnep_engine.flow.dc.listed import LEAST_DIVISOR, DcList, scan_us
from tnep_engine.flow.dc.network import NO_BRANCH, NO_GUIDES, DcNetwork, Setting
from tnep_engine.flow.deadline import Deadline
from tnep_engine.flow.evaluator import EMERGENCY, Pace, Stage, Wanted, abilities_of, totals_point_by_point
from tnep_engine.flow.kernels import TOLERANCE_MW
from tnep_engine.flow.kernels import schedule_flow as kernel
from tnep_engine.flow.kernels.contingencies import OUTCOME
from tnep_engine.flow.kernels.listed_flow import ListedSteps
from tnep_engine.flow.kernels.outages import ALL_OUTAGES, IF_INTACT_HOLDS, NO_OUTAGES, Outages
from tnep_engine.flow.results import (
    INTACT_FAILURE_MW,
    Carried,
    Check,
    Guide,
    OhmicLosses,
    OperatingPoint,
    OutageCosts,
    OutageResult,
    OutageTrace,
    Totals,
    Trace,
    Violation,
    unserved,
)
from tnep_engine.grid.arrays import Floats, Records
from tnep_engine.grid.changes import NO_OUTAGE, Outage
from tnep_engine.grid.contingencies import pickup_weights, under_fixed_dispatch
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.network import Network, Networks
from tnep_engine.grid.period import Period
from tnep_engine.grid.snapshot import Snapshot

_LOADING_AS_TIE_BREAK = 1e-9  # where no step has a violation, the most loaded one guides
_OVERLOAD = 1e-6
_FIGURES_AT_ONCE = 500_000


class _Solved(NamedTuple):
    figures: Records  # by network and step
    setting: Setting
    kept: kernel.Varying | None
    listed: ListedSteps | None


class DcFlow:
    unconverged = 0

    def __init__(self, grid: Grid) -> None:
        self.grid, self.limits, self.network = grid, grid.case.constraints, DcNetwork(grid)
        self.abilities, self.deadline = abilities_of(grid.case), Deadline()
        solve_us = 0.6 + 0.045 * grid.bus_count + 0.002 * len(grid.candidates.ids)
        self._pace = Pace(solve_us, 0.08 * solve_us, solve_us, adequacy_years=2, security_years=1)
        self._pace = self._pace._replace(listed_us=len(grid.listed) * scan_us(grid))
        branches = grid.branches
        has_angle_limits = np.isfinite([branches.angle_min_rad, branches.angle_max_rad]).any()
        loses_power = any(named.moves_power for named in grid.listed.named)
        self._is_proportional = not (branches.shift_rad.any() or has_angle_limits or loses_power or grid.interfaces.ids)
        self._references = self.network.order.position[grid.reference]
        self._scan = self.network.new_scan() if self.limits.is_secure else None
        self._emergency_mw = self._scan.emergency_mw if self._scan else branches.emergency_mva.copy()
        self._list = DcList(self.network, self._emergency_mw) if len(grid.listed) else None
        self._schedule_mw = lru_cache(grid.periods_kept + 2)(_schedule_mw)
        self._link_losses_mw = lru_cache(grid.periods_kept + 2)(_link_losses_mw)
        self._injections = lru_cache(grid.periods_kept + 2)(self._make_injections)
        self._interfaces = lru_cache(grid.periods_kept + 2)(self._make_interfaces)

    def pace(self, period: Period, wanted: Wanted) -> Pace:
        return self._pace

    def check(self, networks: Networks, period: Period, quick: bool = False) -> Check:
        """The losses come for free."""
        if len(networks) > 1 and len(networks) * len(period) > _FIGURES_AT_ONCE:
            halves = (self.check(networks.only(rows), period) for rows in np.array_split(np.arange(len(networks)), 2))
            sizes_mw, losses = zip(*((half.violation_mw, half.losses) for half in halves), strict=True)
            return Check(np.concatenate(sizes_mw), OhmicLosses(*np.concatenate(losses, axis=1)))
        figures = self._against_limits(networks, period, self.limits.is_secure)
        size_mw = _violation_mw(figures, self.limits.is_secure, _intact_failure_mw(period)).sum(axis=1)
        return Check(size_mw, self._losses(figures, period))

    def totals(self, networks: Networks, period: Period, wanted: Wanted) -> Totals:
        if wanted.hourly:
            return totals_point_by_point(self, networks, period, wanted.hourly)
        return Totals(self._losses(self._against_limits(networks, period, False), period), {})

    def _losses(self, figures: Records, period: Period) -> OhmicLosses:
        of_links_mw = np.broadcast_to(self._link_losses_mw(period), figures.shape)
        return OhmicLosses.over(figures["losses_mw"] + of_links_mw, of_links_mw, period.hours)

    def carries(self, networks: Networks, period: Period, secure: bool) -> Carried:
        figures = self._solve(networks, 1.0, period, ALL_OUTAGES if secure else NO_OUTAGES).figures
        holds = (figures["excess_mw"] + figures["imbalance_mw"] + figures["outage_mw"] == 0).all(axis=1)
        unbalanced = (figures["imbalance_mw"] + figures["cut_mw"] > TOLERANCE_MW).any(axis=1)
        loading = np.maximum(figures["loading"], figures["outage_loading"]).max(axis=1)
        return Carried(holds, np.where(unbalanced, np.inf, loading))

    def flow_scale(self, period: Period, before: Period) -> float:
        if not self._is_proportional or period.block_count > 1:
            return np.nan
        base, grown = self._injections(before), self._injections(period)
        scale = float(np.abs(grown).sum() / (np.abs(base).sum() or 1))
        return scale if np.allclose(grown, scale * base, rtol=1e-12, atol=1e-13 * np.abs(grown).max()) else np.nan

    def guide(self, networks: Networks, period: Period) -> Guide:
        """By the worst step, and there by the worst outage if the intact network holds."""
        secure, step, lost = self.limits.is_secure, np.zeros(len(networks), int), np.full(len(networks), NO_BRANCH)
        if secure or len(period) > 1:
            figures = np.hstack([self._against_limits(networks, block, secure) for block in period.blocks()])
            step = (_violation_mw(figures, secure) + _LOADING_AS_TIE_BREAK * figures["loading"]).argmax(axis=1)
            lost = figures["worst"][np.arange(len(networks)), step].astype(np.int64)

        def write(alike: Networks, at_step: int, after_outage: bool, outage: Outage, guides: Floats) -> None:
            loading = EMERGENCY if after_outage else self.limits.max_loading
            self._solve(alike, loading, self._taken_up(period[at_step], outage), NO_OUTAGES, guides)

        return self.network.guide_by_worst(networks, period, step, lost, write)

    def _taken_up(self, snapshot: Snapshot, outage: Outage) -> Period:
        """One step after a loss. This is only for a guide, so the units of all islands take part."""
        moment, units = self.grid.after(Period.of(snapshot), outage), snapshot.units
        if outage == NO_OUTAGE:
            return moment
        fixed, weights = under_fixed_dispatch(outage, units), pickup_weights(moment.resources, moment.year)
        arrays, schedule_mw = moment.arrays(), snapshot.schedule_mw.copy()
        for unit, share in fixed.unit_share.items():
            schedule_mw[unit] *= 1 - share
        weights[list(fixed.held_units)] = 0
        load_mw = arrays.load_mw.copy()
        for change in outage.generation_changes:
            load_mw[0, change.bus] -= change.add_mw
        lacking_mw = (snapshot.schedule_mw - schedule_mw) @ (units.share + units.far_share)
        lacking_mw += load_mw.sum() + moment.resources.shunt_mw.sum() - snapshot.demand_mw.sum()
        schedule_mw += lacking_mw * weights / (weights.sum() or 1)
        return replace(moment, given=arrays._replace(load_mw=load_mw, schedule_mw=schedule_mw[None]))

    def operate(self, network: Network, snapshot: Snapshot, loading: float | None = None) -> OperatingPoint:
        moment, position = Period.of(snapshot), self.network.order.position
        # Asking for a guide makes the kernel work out every island's balance, even where it is sure to be 0.
        guides = np.empty((1, len(Guide._fields), self.grid.bus_count))
        one, loading = network.as_batch(), loading or self.limits.max_loading
        solved, circuits = self._solve(one, loading, moment, NO_OUTAGES, guides), self.network.circuits_of(one, loading)
        circuits, figures, by_bus = circuits[circuits["count"] > 0], solved.figures[0, 0], solved.setting.space.by_bus
        self._require_balance(circuits, self._injections(moment)[0], by_bus, snapshot.year)
        return OperatingPoint(
            snapshot=snapshot,
            branch=circuits["branch"].astype(np.int64),
            circuits=circuits["count"].copy(),
            flow_mw=circuits["flow"] * circuits["count"],
            loading=np.abs(circuits["flow"]) * circuits["per_rating"],
            angle_rad=self.network.angles_by_bus(by_bus[kernel.ANGLE], solved.setting.space.factor.island),
            output_mw=snapshot.schedule_mw,
            shed_mw=np.maximum(by_bus[kernel.UNSERVED], 0)[position],
            spilled_mw=np.maximum(-by_bus[kernel.UNSERVED], 0)[position],
            losses_mw=float(figures["losses_mw"] + snapshot.units.link_losses_mw(snapshot.schedule_mw)),
            violation_mw=float(figures["excess_mw"] + figures["imbalance_mw"]),
            taken_up_mw=by_bus[kernel.TAKEN_UP][position],
        )

    def trace(self, network: Network, period: Period, loading: float | None = None) -> Trace:
        loading, position = loading or self.limits.max_loading, self.network.order.position
        solved = self._solve(network.as_batch(), loading, period, NO_OUTAGES, kept=True)
        assert solved.kept is not None
        circuits, figures = self.network.circuits_of(network.as_batch(), loading), solved.figures[0]
        there, unserved_mw = circuits["count"] > 0, solved.kept.unserved_mw[:, position]
        branch, flow_mw = circuits["branch"][there].astype(np.int64), solved.kept.flow_mw[:, there]
        shares = self.network.loadings(period, branch, flow_mw)
        output_mw, (low_mw, high_mw) = period.arrays().schedule_mw, self.grid.interfaces.limits_mw(network, period)
        through_mw = self.grid.interfaces.flows_mw(branch, flow_mw * circuits["count"][there], output_mw)
        return Trace(
            period=period,
            branch=branch,
            circuits=circuits["count"][there],
            flow_mw=flow_mw * circuits["count"][there],
            loading=shares,
            binds=shares > loading + _OVERLOAD,
            output_mw=output_mw,
            shed_mw=np.maximum(unserved_mw, 0),
            spilled_mw=np.maximum(-unserved_mw, 0),
            losses_mw=figures["losses_mw"] + self._link_losses_mw(period),
            violation_mw=figures["excess_mw"] + figures["imbalance_mw"],
            interface_binds=np.abs(through_mw - through_mw.clip(low_mw, high_mw)) > TOLERANCE_MW,
            taken_up_mw=solved.kept.taken_up_mw[:, position],
        )

    def violations(self, network: Network, snapshot: Snapshot) -> list[Violation]:
        point = self.operate(network, snapshot)
        shed_mw, spilled_mw = point.shed_mw, point.spilled_mw
        # A split leaves as much undelivered on one side as unserved on the other. The smaller side names the cause.
        if np.isclose(shed_mw.sum(), spilled_mw.sum()) and np.count_nonzero(shed_mw) <= np.count_nonzero(spilled_mw):
            spilled_mw = np.zeros_like(spilled_mw)
        return [*unserved(shed_mw, spilled_mw), *self._overloads(point), *self._beyond_interfaces(network, point)]

    def outages(self, network: Network, snapshot: Snapshot) -> list[OutageResult]:
        return self.outage_trace(network, Period.of(snapshot)).first_results()

    def outage_trace(self, network: Network, period: Period) -> OutageTrace:
        scan = self._scan or self.network.new_scan()
        solved = self._solve(network.as_batch(), 1.0, period, ALL_OUTAGES, scan=scan, kept=True)
        assert solved.kept is not None
        circuits = self.network.circuits_of(network.as_batch(), 1.0)
        splits = scan.bridge[: len(circuits)]
        studied = self.network.studied_rows(circuits, scan.studied, splits, self.limits.exempt_radial)
        excess_mw, loading = solved.kept.outage_mw[:, studied], solved.kept.outage_loading[:, studied]
        trace = self.network.single_outages(circuits, studied, splits, len(period))
        trace = trace._replace(violation_mw=excess_mw, loading=loading)
        if self._list and solved.listed:
            listed, _, outcomes = solved.listed
            return trace.followed_by(self._list.trace_of(network, period, listed, outcomes, circuits["branch"]))
        return trace

    def outage_costs(self, networks: Networks, period: Period) -> OutageCosts:
        raise NotImplementedError("a fixed schedule sheds no load to relieve an outage")

    def size_sources(self, stage: Stage) -> None:
        return None

    def _against_limits(self, networks: Networks, period: Period, secure: bool) -> Records:
        return self._solve(networks, self.limits.max_loading, period, IF_INTACT_HOLDS if secure else NO_OUTAGES).figures

    def _solve(
        self,
        networks: Networks,
        loading: float,
        period: Period,
        outage_mode: int,
        guides: Floats = NO_GUIDES,
        scan: Outages | None = None,
        kept: bool = False,
    ) -> _Solved:
        """With `kept`, the flows of the only network are kept for every step."""
        setting, scan, varying = self.network.setting(networks, loading), scan or self._scan, None
        listed = None
        if self._list and outage_mode != NO_OUTAGES:
            the_list = self._list.for_kernels(networks, period)._replace(least_divisor=LEAST_DIVISOR)
            outcomes = np.zeros((len(period) if kept else 0, len(the_list.outcomes)), OUTCOME)
            listed = ListedSteps(the_list, self._schedule_mw(period), outcomes)
        if kept or self._list or self.grid.case.growth.profiles:
            rows = self.network.row_count(networks) if kept else 0
            steps, buses = (len(period), self.grid.bus_count) if kept else (0, 0)
            outage_rows = 0 if outage_mode == NO_OUTAGES else rows
            room = (np.zeros((steps, size)) for size in (rows, buses, buses, outage_rows, outage_rows))
            emergency_mw = scan.emergency_mw if scan else self._emergency_mw
            varying = kernel.Varying(self.network.ratings(loading), period.shapes, emergency_mw, *room)
        options = kernel.Options(self._references, outage_mode, self.limits.exempt_radial)
        figures = np.zeros((len(networks), len(period)), kernel.FIGURES)
        interfaces = self._interfaces(period) if self.grid.interfaces.ids and loading != EMERGENCY else None
        injections = self._injections(period)
        kernel.power_flows(*setting, injections, scan, options, figures, guides, varying, listed, interfaces)
        return _Solved(figures, setting, varying, listed)

    def _make_interfaces(self, period: Period) -> kernel.InterfaceSteps:
        tables = interface_tables(self.grid, period.resources, period.year)
        return kernel.InterfaceSteps(*tables, period.shapes, self._schedule_mw(period))

    def _make_injections(self, period: Period) -> Floats:
        """By step, by row of `kernel.NET` and so on, and by position."""
        arrays, resources, bus = period.arrays(), period.resources, self.network.order.bus
        given = resources.units.injections_mw(arrays.schedule_mw, self.grid.bus_count).take(bus, axis=1)
        taken = (arrays.load_mw + resources.shunt_mw).take(bus, axis=1)
        net = given - taken
        net[:, self._references[:1]] -= net.sum(axis=1, keepdims=True)
        supplied, drawn = np.maximum(given, 0) - np.minimum(taken, 0), np.maximum(taken, 0) - np.minimum(given, 0)
        return np.stack([net, supplied, drawn], axis=1)

    def _overloads(self, point: OperatingPoint) -> Iterator[Violation]:
        branches, limit, flow_mw = self.grid.branches, self.limits.max_loading, point.flow_mw / point.circuits
        low, high = (bound[point.branch] for bound in branches.flow_limits_mw(limit * point.snapshot.rating_factor))
        for index in np.flatnonzero(np.maximum(flow_mw - high, low - flow_mw) > TOLERANCE_MW):
            branch = int(point.branch[index])
            if point.loading[index] > limit:
                yield Violation("overload", branch=branch, value=point.loading[index], limit=limit)
            else:
                angle = flow_mw[index] / branches.susceptance_mw[branch] + branches.shift_rad[branch]
                bound = branches.angle_max_rad[branch] if angle > 0 else branches.angle_min_rad[branch]
                yield Violation("angle", branch=branch, value=np.degrees(angle), limit=np.degrees(bound))

    def _beyond_interfaces(self, network: Network, point: OperatingPoint) -> Iterator[Violation]:
        interfaces = self.grid.interfaces
        (low_mw,), (high_mw,) = interfaces.limits_mw(network, Period.of(point.snapshot))
        flows_mw = interfaces.flows_mw(point.branch, point.flow_mw, point.output_mw)
        for number, (flow_mw, limit_mw) in enumerate(zip(flows_mw, flows_mw.clip(low_mw, high_mw), strict=True)):
            if abs(flow_mw - limit_mw) > TOLERANCE_MW:
                yield Violation("interface", branch=number, value=flow_mw, limit=limit_mw)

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


def _schedule_mw(period: Period) -> Floats:
    """By step, and by unit that exists."""
    return np.ascontiguousarray(period.arrays().schedule_mw[:, period.resources.in_year(period.year).exists])


def _link_losses_mw(period: Period) -> Floats:
    """By step."""
    return period.resources.units.link_losses_mw(period.arrays().schedule_mw)


def _intact_failure_mw(period: Period) -> float:
    """For each step. Over many years of hours, the sum must stay below that of a plan which is not allowed."""
    return INTACT_FAILURE_MW if period.resources.timetable.profiles is None else INTACT_FAILURE_MW / 100


def _violation_mw(figures: Records, secure: bool, intact_failure_mw: float = INTACT_FAILURE_MW) -> Floats:
    size = figures["excess_mw"] + figures["imbalance_mw"]
    if secure:
        size = np.where(size == 0, figures["outage_mw"], size + intact_failure_mw)
    return np.where(size >= 0, size, INTACT_FAILURE_MW)  # NaN never passes
