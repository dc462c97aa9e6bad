"""The evaluator `dc_flow`: generators follow their schedule."""

import numpy as np

from tnep_engine.errors import SolverError
from tnep_engine.flow.dc.network import EMERGENCY, NO_GUIDES, NONE_LOST, DcNetwork
from tnep_engine.flow.kernels import TOLERANCE_MW
from tnep_engine.flow.kernels import schedule_flow as kernel
from tnep_engine.flow.kernels.outages import ALL_OUTAGES, IF_INTACT_HOLDS, NO_OUTAGES
from tnep_engine.flow.results import INTACT_FAILURE_MW, OperatingPoint, OutageResult
from tnep_engine.grid.arrays import Flags, Floats, Ints, Records
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plan, Plans, builds_in
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.scenario.model import ADEQUACY_CAP_YEARS

_AT_RATING = 1 + 1e-9


class DcFlow(DcNetwork):
    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        branches = grid.branches
        self._references = self.order.position[grid.reference]
        self._work = np.zeros((kernel.WORK_ROWS, grid.bus_count))
        angle_limits = np.isfinite([branches.angle_min_rad, branches.angle_max_rad])
        self._proportional = not (branches.shift_rad.any() or angle_limits.any())
        self.forget_loads()

    def forget_loads(self) -> None:
        self._injections: dict[int, Floats] = {}
        self._scales: dict[range, Floats] = {}

    def violation(self, plans: Plans, year: int) -> tuple[Floats, Floats]:
        """MW above the limits, and the losses by condition, which come for free."""
        figures = self._survey(plans, year, self.limits.max_loading, self._outage_mode)
        return self._size(figures).sum(axis=1), figures["losses_mw"]

    def losses_mw(self, plans: Plans, year: int) -> Floats:
        """By plan and condition."""
        return self._survey(plans, year, self.limits.max_loading, NO_OUTAGES)["losses_mw"]

    def scales_from_horizon(self, years: range) -> Floats:
        """By year: the factor by which all flows exceed the horizon's, or NaN where they do not grow as one."""
        if years not in self._scales:
            self._scales[years] = np.array([self._scale(year) for year in years])
        return self._scales[years]

    def years_carried(self, plans: Plans, secure: bool) -> Floats:
        """The whole years after the horizon in which the network holds at its full ratings."""
        horizon, mode = self.grid.horizon, ALL_OUTAGES if secure else NO_OUTAGES
        years = range(horizon, horizon + ADEQUACY_CAP_YEARS + 1)
        scales = self.scales_from_horizon(years)
        figures = self._survey(plans, horizon, 1.0, mode)
        peak = np.maximum(figures["loading"], figures["outage_loading"]).max(axis=1)
        unbalanced = (figures["imbalance_mw"] + figures["cut_mw"] > TOLERANCE_MW).any(axis=1)
        holds = (np.outer(peak, scales) <= _AT_RATING) & ~unbalanced[:, None]
        holds[:, 0] = _holds(figures)
        for step in np.flatnonzero(np.isnan(scales[1:])) + 1:
            alive = np.flatnonzero(holds[:, :step].all(axis=1))
            if not len(alive):
                break
            holds[alive, step] = _holds(self._survey(plans[alive], years[step], 1.0, mode))
        return np.logical_and.accumulate(holds, axis=1)[:, 1:].sum(axis=1, dtype=float)

    def operate(self, plan: Plan, snapshot: Snapshot, lost: int | None = None) -> OperatingPoint:
        """With `lost`, one circuit of that branch is out, and emergency ratings hold."""
        year, position = snapshot.year, self.order.position
        loading = self.limits.max_loading if lost is None else EMERGENCY
        condition = self.grid.snapshots(year).index(snapshot)
        out = NONE_LOST if lost is None else np.array([lost])
        guides = np.empty((1, 3, self.grid.bus_count))
        figures = self._survey(plan[None], year, loading, NO_OUTAGES, condition, out, guides)[0, 0]
        circuits = self.arrays(year, loading)[2][: self._rows].copy()
        if lost is not None and lost < self.grid.branches.line_count:
            circuits["count"][lost] -= 1
        circuits = circuits[circuits["count"] > 0]
        unserved = self._work[kernel.UNSERVED]
        self._require_balance(circuits, self._injection(year)[condition], year)
        return OperatingPoint(
            snapshot=snapshot,
            branch=circuits["branch"].astype(np.int64),
            circuits=circuits["count"],
            flow_mw=circuits["flow"] * circuits["count"],
            loading=np.abs(circuits["flow"]) * circuits["per_rating"],
            angle_rad=self.angles_by_bus(self._work[kernel.ANGLE]),
            output_mw=snapshot.schedule_mw,
            shed_mw=np.maximum(unserved, 0)[position],
            spilled_mw=np.maximum(-unserved, 0)[position],
            losses_mw=float(figures["losses_mw"]),
            violation_mw=float(figures["excess_mw"] + figures["imbalance_mw"]),
            taken_up_mw=self._work[kernel.TAKEN_UP][position],
        )

    def outages(self, plan: Plan, snapshot: Snapshot) -> list[OutageResult]:
        """Every outage that `n_minus_1` covers."""
        year = snapshot.year
        self._survey(plan[None], year, 1.0, ALL_OUTAGES, self.grid.snapshots(year).index(snapshot))
        return self.scanned_outages(year, self._rows, self.limits.exempt_radial, self.scan.loading)

    def _troubles(self, plans: Plans, year: int) -> tuple[Floats, Floats]:
        figures = self._survey(plans, year, self.limits.max_loading, self._outage_mode)
        return self._size(figures) + 1e-9 * figures["loading"], figures["worst"]

    def _write_guides(self, plans: Plans, year: int, condition: int, lost: Ints, guides: Floats) -> None:
        self._survey(
            plans, year, EMERGENCY if len(lost) else self.limits.max_loading, NO_OUTAGES, condition, lost, guides
        )

    @property
    def _outage_mode(self) -> int:
        return IF_INTACT_HOLDS if self.limits.n_minus_1 else NO_OUTAGES

    def _size(self, figures: Records) -> Floats:
        size = figures["excess_mw"] + figures["imbalance_mw"]
        if self.limits.n_minus_1:
            size = np.where(size == 0, figures["outage_mw"], size + INTACT_FAILURE_MW)
        return np.where(size >= 0, size, INTACT_FAILURE_MW)  # NaN never passes

    def _survey(
        self,
        plans: Plans,
        year: int,
        loading: float,
        outage_mode: int,
        condition: int | None = None,
        lost: Ints = NONE_LOST,
        guides: Floats = NO_GUIDES,
    ) -> Records:
        injections = self._injection(year)
        if condition is not None:
            injections = injections[condition : condition + 1]
        lines = self.grid.branches.line_count
        rules = kernel.Rules(self._references, lines, outage_mode, self.limits.exempt_radial, self.positive)
        figures = np.zeros((len(plans), len(injections)), kernel.FIGURES)
        builds, arrays = builds_in(self.grid, plans, year), self.arrays(year, loading)
        scan = self.scan if self.limits.n_minus_1 else None
        self._rows = kernel.survey(builds, lost, injections, *arrays, scan, rules, self._work, figures, guides)
        return figures

    def _injection(self, year: int) -> Floats:
        """By condition, row of `kernel.NET` and so on, and position."""
        if year not in self._injections:
            rows = []
            for snapshot in self.grid.snapshots(year):
                given = snapshot.units.injection_mw(snapshot.schedule_mw, self.grid.bus_count)[self.order.bus]
                taken = snapshot.demand_mw[self.order.bus]
                net = given - taken
                net[self._references[:1]] -= net.sum()
                rows.append(
                    [net, np.maximum(given, 0) - np.minimum(taken, 0), np.maximum(taken, 0) - np.minimum(given, 0)]
                )
            self._injections[year] = np.array(rows)
        return self._injections[year]

    def _scale(self, year: int) -> float:
        horizon = self.grid.horizon
        if year == horizon:
            return 1.0
        if not self._proportional or year < horizon or self.lines_in(year) != self.lines_in(horizon):
            return np.nan
        base, grown = self._injection(horizon), self._injection(year)
        scale = float(np.abs(grown).sum() / (np.abs(base).sum() or 1))
        return scale if np.allclose(grown, scale * base, rtol=1e-12, atol=1e-13 * np.abs(grown).max()) else np.nan

    def _require_balance(self, circuits: Records, injection: Floats, year: int) -> None:
        buses, flow = self.grid.bus_count, circuits["flow"] * circuits["count"]
        net = (
            injection[kernel.SUPPLY]
            - injection[kernel.DEMAND]
            + self._work[kernel.TAKEN_UP]
            + self._work[kernel.UNSERVED]
        )
        mismatch = np.abs(np.bincount(circuits["start"], flow, buses) - np.bincount(circuits["end"], flow, buses) - net)
        if not mismatch.max() < 1e-3 + 1e-7 * np.abs(net).sum():
            bus = self.grid.bus_ids[self.order.bus[np.nan_to_num(mismatch, nan=np.inf).argmax()]]
            raise SolverError(
                f"the DC equations of year {year} have no accurate solution near bus {bus}. "
                "Check the reactances there: negative ones may cancel a loop, or tiny ones need merging."
            )


def _holds(figures: Records) -> Flags:
    return (figures["excess_mw"] + figures["imbalance_mw"] + figures["outage_mw"] == 0).all(axis=1)
