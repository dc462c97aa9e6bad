"""The expanded network of one case in one year, with its dispatch, as the tables of a MATPOWER case."""

from typing import Any, NamedTuple

import numpy as np

from tnep_engine.archive.model import CaseResult
from tnep_engine.errors import SolverError
from tnep_engine.flow.islands import islands_of
from tnep_engine.flow.results import OperatingPoint
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import plan_from_rows
from tnep_engine.planning.operation import evaluator_for
from tnep_engine.scenario.model import Case
from tnep_engine.scenario.rows import Generator
from tnep_engine.study.states import binding
from tnep_engine.study.timeline import points_in
from tnep_engine.study.valuation import with_plants

_LOAD, _GENERATOR, _REFERENCE, _ISOLATED = 1, 2, 3, 4
_NO_LIMIT = 99_999.0  # not every reader takes Inf
_NO_COST: list[float] = [2, 0, 0, 3, 0, 0, 0]


class Expanded(NamedTuple):
    tables: dict[str, list[list[float]]]
    bus_names: list[str]
    notes: list[str]


def expanded_network(case: Case, result: CaseResult, year: int) -> Expanded:
    grid = Grid(with_plants(case, result.valuation))
    point = binding(points_in(evaluator_for(grid), plan_from_rows(grid, result.plan.as_given()), year))
    if not point.converged:
        raise SolverError(f"case {result.name} has no operating point in year {year}, so there is nothing to export.")
    return _Export(grid, point, result).tables()


class _Export:
    def __init__(self, grid: Grid, point: OperatingPoint, result: CaseResult) -> None:
        self.grid, self.point, self.result, self.snapshot = grid, point, result, point.snapshot
        ids = grid.bus_ids
        self.keeps_ids = all(name.isascii() and name.isdigit() and name[0] != "0" and len(name) < 8 for name in ids)
        self.number = [int(name) for name in ids] if self.keeps_ids else list(range(1, len(ids) + 1))
        self.voltage = np.nan_to_num(point.ac.voltage_pu, nan=1) if point.ac else np.ones(grid.bus_count)
        self.units: list[tuple[int, list[float], list[float]]] = []  # the bus, its row of gen, and its row of gencost

    def tables(self) -> Expanded:
        self.add_generators()
        kinds = self.bus_types()
        width = max((len(cost) for _, _, cost in self.units), default=0)
        tables = {"bus": self.buses(kinds), "gen": [row for _, row, _ in self.units], "branch": self.branches()}
        if any(cost != _NO_COST for _, _, cost in self.units):
            tables["gencost"] = [cost + [0] * (width - len(cost)) for _, _, cost in self.units]
        if links := self.grid.case.network.links:
            tables |= {"dcline": self.links(), "dclinecost": [[2, 0, 0, 2, link.cost_per_mwh, 0] for link in links]}
        notes = [f"Condition: {self.snapshot.condition}. Each circuit is one branch, and the new ones come last."]
        notes += ["Buses are numbered in order; bus_name holds their ids."] * (not self.keeps_ids)
        if unserved := self.point.shed_mw.sum() + self.point.spilled_mw.sum():
            notes.append(f"Loads are net of {unserved:.3f} MW that the network cannot serve or deliver.")
        names = [(bus.name or bus.id) if self.keeps_ids else bus.id for bus in self.grid.case.network.buses]
        return Expanded(tables, names, notes)

    def add_unit(self, bus: int, p: tuple[float, float, float], q: tuple[float, ...], cost: list[float]) -> None:
        """`p` and `q` are the output, the most and the least."""
        p_mw, p_max, p_min, q_mvar, q_max, q_min = np.clip([*p, *q], -_NO_LIMIT, _NO_LIMIT).tolist()
        row = [self.number[bus], p_mw, q_mvar, q_max, q_min, self.voltage[bus], self.grid.base_mva, 1, p_max, p_min]
        self.units.append((bus, row + [0] * 11, cost))

    def add_generators(self) -> None:
        grid, point, snapshot = self.grid, self.point, self.snapshot
        taken_up = np.zeros(grid.bus_count) if point.taken_up_mw is None else point.taken_up_mw.copy()
        for unit, plant in enumerate(grid.case.network.generators):
            if snapshot.exists[unit]:
                bus = grid.units.bus[unit]
                p_mw, taken_up[bus] = point.output_mw[unit] + taken_up[bus], 0
                limits = [
                    np.inf if plant.q_max_mvar is None else plant.q_max_mvar,
                    -np.inf if plant.q_min_mvar is None else plant.q_min_mvar,
                ]
                q_mvar = point.ac.output_mvar[unit] if point.ac else 0
                self.add_unit(
                    bus, (p_mw, snapshot.most_mw[unit], snapshot.least_mw[unit]), (q_mvar, *limits), _cost(plant)
                )
        for bus in np.flatnonzero(taken_up).tolist():
            self.add_unit(bus, (taken_up[bus], np.inf, -np.inf), (0, np.inf, -np.inf), _NO_COST)
        sizes: dict[int, float] = {}
        for source in self.result.plan.var_sources:
            if source.year <= snapshot.year:
                sizes[grid.bus_index[source.bus]] = sizes.get(grid.bus_index[source.bus], 0) + source.mvar
        for bus, size in sizes.items():
            assert point.ac is not None and grid.case.costs.var_sources is not None
            self.add_unit(
                bus,
                (0, 0, 0),
                (point.ac.var_mvar[bus], size, max(-size, grid.case.costs.var_sources.min_mvar)),
                _NO_COST,
            )

    def bus_types(self) -> list[int]:
        """Every island with a circuit gets one reference, and a unit there if it has none."""
        island = islands_of(self.grid, self.point.branch)
        capacity = np.full(self.grid.bus_count, -np.inf)
        for bus, row, _ in self.units:
            capacity[bus] = max(capacity[bus], row[8])
        kinds = np.where(capacity > -np.inf, _GENERATOR, _LOAD)
        order = np.lexsort((-capacity, ~self.grid.reference))
        _, first, size = np.unique(island[order], return_index=True, return_counts=True)
        links = {
            *self.grid.units.bus[self.grid.units.far_share != 0],
            *self.grid.units.far_bus[self.grid.units.far_share != 0],
        }
        for bus, alone in zip(order[first], size == 1, strict=True):
            idle = alone and bus not in links and abs(self.snapshot.load_mw[bus] - self.point.shed_mw[bus]) < 1e-9
            if not idle and kinds[bus] == _LOAD:
                self.add_unit(bus, (0, 0, 0), (0, 0, 0), _NO_COST)
            kinds[bus] = _ISOLATED if idle else _REFERENCE
        return kinds.tolist()

    def buses(self, kinds: list[int]) -> list[list[float]]:
        point, network, voltages = self.point, self.grid.case.network, self.grid.case.network.bus_voltages()
        load_mw = self.snapshot.load_mw - point.shed_mw + point.spilled_mw
        load_mvar = self.snapshot.load_mvar - (point.ac.shed_mvar if point.ac else 0)
        return [
            [
                *(
                    self.number[index],
                    kinds[index],
                    load_mw[index],
                    load_mvar[index],
                    bus.g_shunt_mw,
                    bus.b_shunt_mvar,
                    1,
                ),
                *(self.voltage[index], np.degrees(point.angle_rad[index]), max(voltages[bus.id], default=0), 1),
                *(bus.v_max_pu, bus.v_min_pu),
            ]
            for index, bus in enumerate(network.buses)
        ]

    def branches(self) -> list[list[float]]:
        table, at = self.grid.branches, np.repeat(self.point.branch, self.point.circuits.astype(int))
        number = np.array(self.number)
        rating, emergency = (
            np.where(np.isfinite(limit[at]), limit[at], 0) for limit in (table.rating_mva, table.emergency_mva)
        )
        angles = np.degrees([table.angle_min_rad[at], table.angle_max_rad[at]]).clip(-360, 360).round(10)
        columns: list[Any] = [
            number[table.from_bus[at]],
            number[table.to_bus[at]],
            table.r_pu[at],
            table.x_pu[at],
            table.b_pu[at],
        ]
        columns += [rating, emergency, emergency, np.where(table.tap[at] == 1, 0, table.tap[at])]
        return np.column_stack(
            [*columns, np.degrees(table.shift_rad[at]).round(12), np.ones(len(at)), *angles]
        ).tolist()

    def links(self) -> list[list[float]]:
        rows, state = [], self.point.ac
        for unit, link in enumerate(self.grid.case.network.links, self.grid.units.generator_count):
            ends, sent = (
                [self.grid.bus_index[link.from_bus], self.grid.bus_index[link.to_bus]],
                self.point.output_mw[unit],
            )
            row = [self.number[ends[0]], self.number[ends[1]], 1, sent, sent * (1 - link.loss_share) - link.loss_mw]
            row += [state.far_mvar[unit], state.output_mvar[unit]] if state else [0, 0]
            row += [*self.voltage[ends], link.p_min_mw, link.p_max_mw, link.q_from_min_mvar, link.q_from_max_mvar]
            rows.append([*row, link.q_to_min_mvar, link.q_to_max_mvar, link.loss_mw, link.loss_share])
        return rows


def _cost(plant: Generator) -> list[float]:
    if plant.cost_points:
        return [
            1,
            0,
            0,
            len(plant.cost_points),
            *(value for mw, cost in plant.cost_points for value in (mw, cost + plant.cost_per_h)),
        ]
    return [2, 0, 0, 3, plant.cost_per_mw2h, plant.cost_per_mwh, plant.cost_per_h]
