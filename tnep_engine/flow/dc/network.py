"""The tables and work space that the compiled DC kernels share."""

import copy
from typing import Self

import numpy as np

from tnep_engine.flow.dc.ordering import order_buses
from tnep_engine.flow.kernels.factor import CIRCUIT, LINK, Factor, Pattern, factorize
from tnep_engine.flow.kernels.outages import LANES, Outages, scan_outages
from tnep_engine.flow.kernels.update import Base
from tnep_engine.flow.results import Guide, OutageResult
from tnep_engine.grid.arrays import Floats, Ints, Records
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import Plans, builds_in

NONE_LOST = np.zeros(0, np.int64)
NO_GUIDES = np.zeros((0, 3, 0))
EMERGENCY = -1.0  # in place of a loading limit
_LARGEST_WEIGHT = 1e3  # above 1, negative reactances have cancelled part of a pivot, and updates would lose digits


class DcNetwork:
    """The base of both DC evaluators. Its work space makes it unsafe to share between threads."""

    def __init__(self, grid: Grid) -> None:
        branches, buses = grid.branches, grid.bus_count
        self.grid = grid
        self.limits = grid.case.constraints
        self.order = order = order_buses(buses, branches.from_bus, branches.to_bus, branches.line_count)
        self.positive = bool((branches.susceptance_mw > 0).all())
        entries = len(order.row)
        self.pattern = Pattern(
            first=order.first.astype(np.uint32),
            row=order.row.astype(np.uint32),
            pair_first=order.pair_first,
            pair_target=order.pair_target.astype(np.uint32),
            mesh=np.zeros(entries),
        )
        self.factor = Factor(
            links=np.zeros(entries + 1, LINK),
            used=np.zeros(1, np.int64),
            per_pivot=np.zeros(buses),
            island=np.zeros(buses, np.uint32),
            shifted_mw=np.zeros(buses),
        )
        self.most_updates = order.updates_that_pay(branches.line_count)
        self.most_rows = rows = branches.line_count + len(grid.candidates.ids)
        self.scan = Outages(
            studied=branches.studied.copy(),
            emergency_mw=branches.emergency_mva.copy(),
            bridge=np.zeros(rows, bool),
            excess_mw=np.zeros(rows),
            loading=np.zeros(rows),
            tree=np.zeros((4, buses), np.int64),
            following=np.zeros(2 * rows, np.int64),
            angles=np.zeros((buses, LANES)),
            lanes=np.zeros((4, LANES)),
        )
        self._tables: dict[float, Records] = {}
        self._circuits: dict[tuple[float, bytes], Records] = {}
        self._bases: dict[bytes, Base] = {}
        self._lines: dict[int, bytes] = {}

    def on(self, grid: Grid) -> Self:
        """This evaluator for the same network with other loads."""
        twin = copy.copy(self)
        twin.grid = grid
        twin.forget_loads()
        return twin

    def forget_loads(self) -> None:
        raise NotImplementedError

    def identity(self, plans: Plans, year: int) -> Plans:
        """The part of each plan that its results in `year` depend on."""
        return builds_in(self.grid, plans, year)

    def lines_in(self, year: int) -> bytes:
        """Equal for years with the same lines in service."""
        if year not in self._lines:
            self._lines[year] = self.grid.line_circuits(year).astype(np.int8).tobytes()
        return self._lines[year]

    def arrays(self, year: int, loading: float) -> tuple[Records, Ints, Records, Base, Pattern, Factor]:
        """The kernels' network arguments, with flows limited to `loading` of the ratings."""
        if loading not in self._tables:
            self._tables[loading] = self._table(loading)
        table, key = self._tables[loading], (loading, self.lines_in(year))
        if key not in self._circuits:
            circuits = self._circuits[key] = table[: self.most_rows].copy()
            circuits["count"][: self.grid.branches.line_count] = self.grid.line_circuits(year)
        circuits, lines = self._circuits[key], key[1]
        if lines not in self._bases:
            self._bases[lines] = self._base(circuits)
        return table, self.grid.candidates.first_branch, circuits, self._bases[lines], self.pattern, self.factor

    def _base(self, circuits: Records) -> Base:
        own = Factor(*map(np.zeros_like, self.factor))
        links = own.links[:-1]
        if self.most_updates:
            factorize(circuits, self.grid.branches.line_count, self.pattern, own)
            links["row"], links["col"] = self.order.row, self.order.col
            links["weight"] = self.pattern.mesh * own.per_pivot[self.order.col]
        usable = self.most_updates and np.abs(links["weight"]).max(initial=0) < _LARGEST_WEIGHT
        most, gaps = self.most_updates if usable else -1, not links["weight"].all()
        return Base(links, own.per_pivot, own.island, own.shifted_mw, most, gaps)

    def _table(self, loading: float) -> Records:
        branches, position = self.grid.branches, self.order.position
        table = np.zeros(len(branches.designs), CIRCUIT)
        table["start"], table["end"] = position[branches.from_bus], position[branches.to_bus]
        table["slot"], table["branch"] = self.order.slot, np.arange(len(table))
        table["susceptance"], table["shift"] = branches.susceptance_mw, branches.shift_rad
        table["per_rating"], table["loss"] = 1 / branches.rating_mva, branches.r_pu / self.grid.base_mva
        emergency = -branches.emergency_mva, branches.emergency_mva
        table["low"], table["high"] = emergency if loading == EMERGENCY else branches.flow_limits_mw(loading)
        return table

    def compile_scan(self) -> None:
        """Compiles the scan of outages by itself, which one process can do while another compiles the rest."""
        scan_outages(np.zeros(0, CIRCUIT), 0, self.factor, self.scan, False)

    def scanned_outages(self, year: int, rows: int, exempt_radial: bool, *extra: Floats) -> list[OutageResult]:
        """The studied outages among the `rows` circuits of the last scan. `extra` fills the results' later fields."""
        circuits, scan = self.arrays(year, 1.0)[2][:rows], self.scan
        covered = (circuits["count"] > 0) & scan.studied[circuits["branch"]]
        covered &= ~(scan.bridge[:rows] & exempt_radial)
        columns = (circuits["branch"], circuits["count"], scan.excess_mw, scan.bridge, *extra)
        return [OutageResult(*row) for row in zip(*(c[:rows][covered].tolist() for c in columns), strict=True)]

    def guide(self, plans: Plans, year: int) -> Guide:
        """Guides each plan by its worst condition, and there by its worst outage if the intact network holds."""
        condition, lost = np.zeros(len(plans), np.int64), np.full(len(plans), -1)
        if self.limits.n_minus_1 or len(self.grid.snapshots(year)) > 1:
            size, worst = self._troubles(plans, year)
            condition = size.argmax(axis=1)
            lost = worst[np.arange(len(plans)), condition].astype(np.int64)
        kinds, guides = 2 * condition + (lost >= 0), np.empty((3, len(plans), self.grid.bus_count))
        for kind in np.unique(kinds).tolist():
            rows = np.flatnonzero(kinds == kind)
            part = np.empty((len(rows), 3, self.grid.bus_count))
            self._write_guides(plans[rows], year, kind // 2, lost[rows] if kind % 2 else NONE_LOST, part)
            guides[:, rows] = part.take(self.order.position, axis=2).transpose(1, 0, 2)
        return Guide(*guides)

    def _troubles(self, plans: Plans, year: int) -> tuple[Floats, Floats]:
        """By plan and condition: how far it is from holding, and the branch whose outage adds most to that, or −1."""
        raise NotImplementedError

    def _write_guides(self, plans: Plans, year: int, condition: int, lost: Ints, guides: Floats) -> None:
        raise NotImplementedError

    def angles_by_bus(self, angle: Floats) -> Floats:
        """In the order of the buses, with 0 at each island's reference, or else at its first bus."""
        angle, island = angle[self.order.position], self.factor.island[self.order.position]
        zero, references = np.empty(len(angle)), np.flatnonzero(self.grid.reference)[::-1]
        zero[island[::-1]] = angle[::-1]
        zero[island[references]] = angle[references]
        return angle - zero[island]
