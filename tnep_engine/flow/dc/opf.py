"""The evaluator `dc_opf`: generators move within their limits.

Whether a plan holds, and what must be shed where it does not, comes from the compiled least-shed kernel.
The least-cost dispatch is solved only where its flows, costs or prices are wanted.
"""

import numpy as np

from tnep_engine.errors import SolverError
from tnep_engine.flow.dc.dispatch import Dispatch, Market, dispatch, market
from tnep_engine.flow.dc.network import EMERGENCY, NO_GUIDES, NONE_LOST, DcNetwork
from tnep_engine.flow.dc.shed_program import Counts, shed_program
from tnep_engine.flow.kernels import TOLERANCE_MW, least_shed
from tnep_engine.flow.kernels import redispatch as kernel
from tnep_engine.flow.kernels.outages import ALL_OUTAGES, IF_INTACT_HOLDS, NO_OUTAGES, Outages
from tnep_engine.flow.results import INTACT_FAILURE_MW, OperatingPoint, OutageCosts, OutageResult
from tnep_engine.grid.arrays import Floats, Ints, Records
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plan, Plans, builds_in, circuits_in
from tnep_engine.grid.snapshot import Snapshot
from tnep_engine.scenario.model import ADEQUACY_CAP_YEARS

_TABLEAU_CELLS = 50_000_000  # memory is touched only as limits bind
_PENALTY_STEPS = (1, 30, 1e3, 1e5)


class DcOpf(DcNetwork):
    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        buses = grid.bus_count
        columns = 2 * len(grid.units.block_unit) + 3 * buses
        rows = min(columns + 1, max(_TABLEAU_CELLS // columns, 2000))
        self._tableau = least_shed.Tableau(
            slopes=np.empty((rows, columns)),
            basic=np.zeros(rows, np.int64),
            label=np.zeros(columns, np.int64),
            reduced=np.zeros(columns),
            direction=np.zeros(columns),
            span=np.zeros(columns),
            price=np.zeros(columns + columns // least_shed.RUN + 1),
            angle=np.zeros(buses),
            sensitivity=np.zeros(buses),
        )
        self._moved = np.zeros(columns, least_shed.COLUMN)
        self._work = np.zeros((kernel.WORK_ROWS, buses))
        self._outage_hours = grid.branches.outage_hours.copy()
        self._intact = Counts.FIRM if grid.sheds_by_choice else Counts.ALL
        self._scan_if_used = self.scan if grid.case.studies_outages else None
        self.forget_loads()

    def forget_loads(self) -> None:
        self._programs: dict[tuple[Snapshot, Counts], kernel.Program] = {}
        self._markets: dict[tuple[Snapshot, float | None], Market] = {}

    def violation(self, plans: Plans, year: int, quick: bool = False) -> Floats:
        """MW shed or spilled. With `quick`, any violation comes back as infinity."""
        size = self._troubles(plans, year, quick)[0].sum(axis=1)
        return np.where(size > 0, np.inf, 0) if quick else size

    def outage_costs(self, plans: Plans, snapshot: Snapshot) -> OutageCosts:
        """Named outages narrow the mean, but not the expected cost."""
        named = expected = self._survey(plans, snapshot, Counts.PRICE, 1.0, ALL_OUTAGES)
        if (self._outage_hours * ~self.scan.studied).any():
            wider = self.scan._replace(studied=self._outage_hours > 0)
            expected = self._survey(plans, snapshot, Counts.PRICE, 1.0, ALL_OUTAGES, scan=wider)
        return OutageCosts(named["by_circuit"] / np.maximum(named["circuits"], 1), expected["by_hours"])

    def years_carried(self, plans: Plans, secure: bool) -> Floats:
        """The whole years after the horizon in which all load is served within the full ratings."""
        mode = IF_INTACT_HOLDS if secure else NO_OUTAGES
        carried, alive = np.zeros(len(plans)), np.arange(len(plans))
        for step in range(ADEQUACY_CAP_YEARS + 1):
            for snapshot in self.grid.snapshots(self.grid.horizon + step):
                shed = self._survey(plans[alive], snapshot, Counts.ALL, 1.0, mode, quick=True)
                alive = alive[shed["intact"] + shed["outages"] == 0]
            if not len(alive):
                break
            carried[alive] = step
        return carried

    def unserved_mw(self, plan: Plan, snapshot: Snapshot) -> tuple[Floats, Floats] | None:
        """By bus, one way to shed and to spill the least, not counting priced choices. `None` where there is none."""
        if self._survey(plan[None], snapshot, self._intact, self.limits.max_loading)["status"] == least_shed.IMPOSSIBLE:
            return None
        columns = self._programs[snapshot, self._intact].columns
        amounts = columns["worth"] * columns["value"] * (columns["value"] > TOLERANCE_MW)
        shed, spilled = (
            np.bincount(columns["bus"], amounts * (columns["share"] == sign), self.grid.bus_count)[self.order.position]
            for sign in (1, -1)
        )
        return shed, spilled

    def operate(self, plan: Plan, snapshot: Snapshot, loading: float | None = None) -> OperatingPoint:
        """The least-cost dispatch among those that serve all the load that can be served."""
        loading = loading or self.limits.max_loading
        least = self._survey(plan[None], snapshot, self._intact, loading)[0]
        if least["status"] == least_shed.IMPOSSIBLE:
            return self._impossible(plan, snapshot, float(least["intact"]))
        circuits = self.arrays(snapshot.year, loading)[2][: self._rows]
        circuits = circuits if circuits["count"].all() else circuits[circuits["count"] > 0]
        offers, found = self._dispatch(snapshot, circuits, float(least["intact"]))
        buses, position, count = self.grid.bus_count, self.order.position, circuits["count"].copy()
        block_mw = np.zeros(len(snapshot.block_span_mw))
        block_mw[offers.blocks] = found.values_mw[: len(offers.blocks)]
        shed, spilled = (
            np.bincount(offers.bus[part], found.values_mw[part], buses)[position].astype(float)
            for part in (offers.shed, offers.spilled)
        )
        price = found.price[position]
        if least["intact"] > 0:
            price = price.clip(-snapshot.scarcity_price, snapshot.scarcity_price)
        return OperatingPoint(
            snapshot=snapshot,
            branch=circuits["branch"].astype(np.int64),
            circuits=count,
            flow_mw=found.flow_mw * count,
            loading=np.abs(found.flow_mw) * circuits["per_rating"],
            angle_rad=self.angles_by_bus(found.angle_rad),
            output_mw=snapshot.output_mw(block_mw),
            shed_mw=shed,
            spilled_mw=spilled,
            losses_mw=float((count * circuits["loss"]) @ found.flow_mw**2),
            violation_mw=float(least["intact"]),
            price=price,
        )

    def outages(self, plan: Plan, snapshot: Snapshot) -> list[OutageResult]:
        """Every studied outage, with the least MW that it forces to be shed or spilled."""
        self._survey(plan[None], snapshot, Counts.ALL, 1.0, ALL_OUTAGES)
        return self.scanned_outages(snapshot.year, self._rows, self._exempts(Counts.ALL))

    def _write_guides(self, plans: Plans, year: int, condition: int, lost: Ints, guides: Floats) -> None:
        counts, loading = (Counts.ALL, EMERGENCY) if len(lost) else (self._intact, self.limits.max_loading)
        self._survey(plans, self.grid.snapshots(year)[condition], counts, loading, lost=lost, guides=guides)

    def _troubles(self, plans: Plans, year: int, quick: bool = False) -> tuple[Floats, Floats]:
        secure, loading = self.limits.n_minus_1, self.limits.max_loading
        snapshots = self.grid.snapshots(year)
        size, worst = np.zeros((len(plans), len(snapshots))), np.full((len(plans), len(snapshots)), -1.0)
        together = secure and self._intact is Counts.ALL
        for condition, snapshot in enumerate(snapshots):
            mode = IF_INTACT_HOLDS if together else NO_OUTAGES
            shed = after = self._survey(plans, snapshot, self._intact, loading, mode, quick)
            if secure and not together:
                after = self._survey(plans, snapshot, Counts.ALL, loading, ALL_OUTAGES, quick)
            fails = shed["intact"] > 0
            size[:, condition] = np.where(fails, shed["intact"] + INTACT_FAILURE_MW * secure, after["outages"])
            worst[:, condition] = np.where(fails, -1, after["worst"])
        return size, worst

    def _exempts(self, counts: Counts) -> bool:
        return self.limits.n_minus_1 and self.limits.exempt_radial and counts is not Counts.PRICE

    def _survey(
        self,
        plans: Plans,
        snapshot: Snapshot,
        counts: Counts,
        loading: float,
        outage_mode: int = NO_OUTAGES,
        quick: bool = False,
        lost: Ints = NONE_LOST,
        guides: Floats = NO_GUIDES,
        scan: Outages | None = None,
    ) -> Records:
        if (snapshot, counts) not in self._programs:
            self._programs[snapshot, counts] = shed_program(self.grid, snapshot, self.order.position, counts)
        program, lines = self._programs[snapshot, counts], self.grid.branches.line_count
        rules = kernel.Rules(lines, outage_mode, self._exempts(counts), self.positive, quick, self._outage_hours)
        shed = np.zeros(len(plans), kernel.SHED)
        builds, arrays = builds_in(self.grid, plans, snapshot.year), self.arrays(snapshot.year, loading)
        space = self._tableau, self._moved[: len(program.columns)], self._work
        self._rows = kernel.survey(
            builds, lost, program, *arrays, scan or self._scan_if_used, rules, *space, shed, guides
        )
        if (shed["status"] == least_shed.FAILED).any():
            raise _failure("least shed load", snapshot)
        return shed

    def _dispatch(self, snapshot: Snapshot, circuits: Records, least_mw: float) -> tuple[Market, Dispatch]:
        """Raises the penalty on forced shedding until no more is shed than must be."""
        penalties = [step * snapshot.scarcity_price for step in _PENALTY_STEPS] if least_mw else [None]
        for penalty in (*penalties, *([] if least_mw else [1e3 * snapshot.scarcity_price])):
            if (snapshot, penalty) not in self._markets:
                self._markets[snapshot, penalty] = market(self.grid, snapshot, self.order.position, penalty)
            offers = self._markets[snapshot, penalty]
            found = dispatch(offers, circuits, self.factor)
            if found and (not penalty or found.values_mw[offers.forced].sum() <= least_mw * (1 + 1e-6) + 1e-4):
                return offers, found
        raise _failure("least-cost dispatch", snapshot)

    def _impossible(self, plan: Plan, snapshot: Snapshot, violation_mw: float) -> OperatingPoint:
        """Phase shifters drive a loop flow that no dispatch brings within the limits."""
        return OperatingPoint.unsolved(snapshot, *circuits_in(self.grid, plan, snapshot.year), violation_mw)


def _failure(what: str, snapshot: Snapshot) -> SolverError:
    return SolverError(
        f"the solver found no {what} for year {snapshot.year}, condition {snapshot.condition}, so there is no result. "
        "Look for reactances, ratings or offers that are many orders of magnitude from the others."
    )
