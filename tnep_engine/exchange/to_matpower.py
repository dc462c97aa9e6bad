"""The expanded network of one case in one year, with its dispatch, as the tables of a MATPOWER case."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tnep_engine.archive.model import CaseResult
from tnep_engine.assess.states import binding, shifts_deg
from tnep_engine.assess.timeline import points_in
from tnep_engine.assess.valuation import with_plants
from tnep_engine.errors import SolverError, some
from tnep_engine.exchange.multiples import as_one
from tnep_engine.flow.islands import islands_of
from tnep_engine.flow.results import OperatingPoint
from tnep_engine.grid.arrays import Floats
from tnep_engine.grid.branches import Design
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import plan_from_rows
from tnep_engine.planning.problem import Problem
from tnep_engine.scenario.model import Case
from tnep_engine.scenario.rows import Generator, Link

_LOAD, _GENERATOR, _REFERENCE, _ISOLATED = 1, 2, 3, 4
_LEAST_NO_LIMIT = 99_999.0  # not every reader takes Inf
_NO_COST: list[float] = [2, 0, 0, 3, 0, 0, 0]


class Origins(NamedTuple):
    """What the rows of the tables were made from."""

    case: Case
    number: dict[str, int]  # of each bus
    shunt_mva: dict[str, complex]  # by bus, without those of lines
    branches: list[Design]
    generators: list[Generator | None]  # none for a store, a VAr source or a reference's infeed
    links: list[Link]


class Expanded(NamedTuple):
    tables: dict[str, list[list[float]]]
    texts: dict[str, list[str]]
    notes: list[str]
    fixed: list[str]  # what no such file can hold
    losses: list[str]  # and what MATPOWER's cannot
    origins: Origins


class _Range(NamedTuple):
    output: float
    most: float
    least: float


class _GenRow(NamedTuple):
    """A row of `gen`, and of the tables beside it."""

    bus: int
    p_mw: _Range
    q_mvar: _Range
    holds_pu: float | None  # the voltage that it holds in a power flow
    cost: list[float] = _NO_COST
    curve: tuple[float, ...] = (0,) * 6
    fuel: str = ""
    plant: Generator | None = None


_IDLE, _UNLIMITED = _Range(0, 0, 0), _Range(0, np.inf, -np.inf)


def expanded_network(case: Case, result: CaseResult, year: int) -> Expanded:
    grid = Grid(with_plants(case, result.valuation))
    point = binding(points_in(Problem(grid), plan_from_rows(grid, result.plan.as_given()), year))
    if not point.converged:
        raise SolverError(f"case {result.name} has no operating point in year {year}, so there is nothing to export.")
    return _Export(grid, point, result).tables()


class _Export:
    def __init__(self, grid: Grid, point: OperatingPoint, result: CaseResult) -> None:
        self.grid, self.point, self.result, self.snapshot = grid, point, result, point.snapshot
        taken = {int(name) for name in grid.bus_ids if _is_number(name)}
        free = (number for number in itertools.count(1) if number not in taken)
        self.number = [int(name) if _is_number(name) else next(free) for name in grid.bus_ids]
        self.circuit_branch = np.repeat(point.branch, point.circuits.astype(int))
        self.voltage = np.nan_to_num(point.ac.voltage_pu, nan=1) if point.ac else self.set_points()
        self.no_limit = max(_LEAST_NO_LIMIT, float(np.ceil(self.snapshot.most_mw.max(initial=0))))
        self.no_limit = max(self.no_limit, float(np.ceil(2 * np.abs(self.snapshot.load_mw).sum())))
        self.units: list[_GenRow] = []
        counts, network = self.snapshot.units.count.tolist(), grid.case.network
        links = enumerate(network.links, grid.units.generator_count)
        self.standing_links = {unit: as_one(link, counts[unit]) for unit, link in links if counts[unit]}

    def set_points(self) -> Floats:
        """By bus. A DC study has no voltages of its own, so it passes on those that it was given."""
        network, voltage = self.grid.case.network, np.ones(self.grid.bus_count)
        given = [(link.from_bus, link.v_from_pu) for link in network.links]
        given += [(link.to_bus, link.v_to_pu) for link in network.links]
        for bus, voltage_pu in (*given, *((unit.bus, unit.v_set_pu) for unit in network.generators)):
            if voltage_pu:
                voltage[self.grid.bus_index[bus]] = voltage_pu
        return voltage

    def tables(self) -> Expanded:
        network = self.grid.case.network
        self.add_generators()
        kinds = self.bus_types()
        tables = {"bus": self.buses(kinds), "gen": list(map(self.gen_row, self.units)), "branch": self.branches()}
        if any(plant.has_offer or self.grid.case.co2_price(plant) for plant in network.generators):
            tables["gencost"] = _padded([unit.cost for unit in self.units])
        if links := self.standing_links.values():
            tables |= {"dcline": self.links(), "dclinecost": _padded(list(map(_link_cost, links)))}
        texts = {"bus_name": [(bus.name or bus.id) if _is_number(bus.id) else bus.id for bus in network.buses]}
        if any(unit.fuel for unit in self.units):
            texts["genfuel"] = [unit.fuel for unit in self.units]
        return Expanded(tables, texts, list(self.notes()), list(self.fixed()), list(self.losses()), self.origins())

    def origins(self) -> Origins:
        grid = self.grid
        return Origins(
            case=grid.case,
            number=dict(zip(grid.bus_ids, self.number, strict=True)),
            shunt_mva=dict(zip(grid.bus_ids, self.shunt_mva().tolist(), strict=True)),
            branches=[grid.branches.designs[branch] for branch in self.circuit_branch],
            generators=[unit.plant for unit in self.units],
            links=list(self.standing_links.values()),
        )

    def notes(self) -> Iterator[str]:
        yield f"Condition: {self.snapshot.condition}. Each circuit is one branch, and new and upgraded ones come last."
        if not all(map(_is_number, self.grid.bus_ids)):
            yield "Buses whose id is no number are numbered in order; bus_name holds their ids."
        for key in ("area", "zone"):
            if named := [f"{number} is {name}" for name, number in self.regions(key).items() if name != str(number)]:
                yield f"In the column {key}, {', '.join(named)}."
        if unserved := self.point.shed_mw.sum() + self.point.spilled_mw.sum():
            yield f"Loads are net of {unserved:.3f} MW that the network cannot serve or deliver."
        if any(np.isinf([*unit.p_mw, *unit.q_mvar]).any() for unit in self.units):
            yield f"A limit of {self.no_limit:.0f} stands for none."

    def fixed(self) -> Iterator[str]:
        if self.grid.branches.g_pu[self.point.branch].any():
            fate = "is added to Gs of their buses" if self.point.ac else "is left out, since Gs would change DC flows"
            yield f"The file has no shunt conductance of branches, so g_pu {fate}."
        if self.snapshot.resources.has_storage:
            yield "The file has no storage, so each store is a generator that is fixed at its output in this step."
        case = self.grid.case
        if case.network.interfaces or case.has_yearly_limits:
            yield "Interfaces and yearly limits are left out. The outputs are those that the study found within them."
        if self.point.turned_rad is not None:
            yield "Each phase shifter is fixed at its setting in this step."

    def losses(self) -> Iterator[str]:
        network, limits_current = self.grid.case.network, self.grid.branches.limits_current[self.point.branch]
        if limits_current.any():
            which = "The" if limits_current.all() else "Some of the"
            yield f"{which} ratings limit current. For that, run MATPOWER's OPF with opf.flow_lim set to 'I'."
        if self.line_shunt_mva().any():
            yield "MATPOWER has no line shunts, so they are added to their buses, and stay there when a line trips."
        if any(bus.constant_load_mw for bus in network.buses):
            yield "MATPOWER has no mark for load that does not scale, so that is part of Pd."
        if network.case_extras.open_lines or network.case_extras.stopped_generators:
            yield "What is out of service is left out, so circuits and machines count anew in a .con file."
        plants = self.grid.case.network.generators
        if loads := [plant.id for plant in plants if _looks_like_a_load(plant) and plant.mvar_per_mw is None]:
            yield f"MATPOWER's OPF will tie the reactive power of {some(loads)} to its load, which this study does not."
        if both := [plant.id for plant in plants if plant.capability_curve and plant.mvar_per_mw is not None]:
            yield f"{some(both)} keeps its power factor, but MATPOWER has no room for its capability curve too."

    def regions(self, key: str) -> dict[str, int]:
        """The number of each area or zone. A bus with none is in 1."""
        names = dict.fromkeys(getattr(bus, key) or "1" for bus in self.grid.case.network.buses)
        first_free = max((int(name) for name in names if _is_number(name)), default=0) + 1
        words = [name for name in names if not _is_number(name) and name != "0"]
        return {name: first_free + words.index(name) if name in words else int(name) for name in names}

    def gen_row(self, unit: _GenRow) -> list[float]:
        p, q = (
            _Range(*np.nan_to_num(part, posinf=self.no_limit, neginf=-self.no_limit))
            for part in (unit.p_mw, unit.q_mvar)
        )
        voltage_pu = unit.holds_pu or self.voltage[unit.bus]
        row = [self.number[unit.bus], p.output, *q, voltage_pu, self.grid.base_mva, 1, p.most, p.least]
        return [*row, *unit.curve, 0, 0, 0, 0, 0]

    def add_generators(self) -> None:
        grid, point, snapshot = self.grid, self.point, self.snapshot
        taken_up = np.zeros(grid.bus_count) if point.taken_up_mw is None else point.taken_up_mw.copy()
        for unit, plant in enumerate(grid.case.network.generators):
            if snapshot.exists[unit]:
                bus = grid.units.bus[unit]
                together = as_one(plant, int(snapshot.units.count[unit]))
                self.units.append(self.generator(unit, together, point.output_mw[unit] + taken_up[bus]))
                taken_up[bus] = 0
        for store in np.flatnonzero(snapshot.resources.stores.power_mw) if snapshot.resources.has_storage else ():
            given_mw = np.asarray(point.storage_mw)[store]
            fixed = _Range(given_mw, given_mw, given_mw)
            self.units.append(_GenRow(snapshot.resources.stores.bus[store], fixed, _IDLE, None, fuel="ess"))
        for bus in np.flatnonzero(taken_up).tolist():
            self.units.append(_GenRow(bus, _UNLIMITED._replace(output=taken_up[bus]), _UNLIMITED, self.voltage[bus]))
        sizes: dict[int, float] = {}
        for source in self.result.plan.var_sources:
            if source.year <= snapshot.year:
                sizes[grid.bus_index[source.bus]] = sizes.get(grid.bus_index[source.bus], 0) + source.mvar
        for bus, size in sizes.items():
            assert point.ac is not None and grid.case.costs.var_sources is not None
            q_mvar = _Range(point.ac.var_mvar[bus], size, max(-size, grid.case.costs.var_sources.min_mvar))
            self.units.append(_GenRow(bus, _IDLE, q_mvar, self.voltage[bus]))

    def generator(self, unit: int, plant: Generator, output_mw: float) -> _GenRow:
        state, bus = self.point.ac, self.grid.units.bus[unit]
        p_mw = _Range(output_mw, self.snapshot.p_max_mw[unit], self.snapshot.p_min_mw[unit])
        q_mvar = _Range(
            state.output_mvar[unit] if state else plant.q_mvar or 0,
            np.inf if plant.q_max_mvar is None else plant.q_max_mvar,
            -np.inf if plant.q_min_mvar is None else plant.q_min_mvar,
        )
        curve = plant.capability_curve
        if (ratio := plant.mvar_per_mw) is not None:
            q_mvar, curve = q_mvar._replace(output=ratio * output_mw), ((0, 0, 0), (1, ratio, ratio))
            if p_mw.least < 0 == p_mw.most:  # MATPOWER reads the power factor of a load off its limits
                q_limit_mvar = q_mvar.least if ratio > 0 else q_mvar.most
                p_mw = p_mw._replace(least=max(p_mw.least, q_limit_mvar / ratio) if ratio else p_mw.least)
                q_mvar, curve = _Range(q_mvar.output, max(ratio * p_mw.least, 0), min(ratio * p_mw.least, 0)), ()
        if not self.snapshot.available[unit]:
            q_mvar, curve = _IDLE, ()
        holds_pu = self.voltage[bus] if state else plant.v_set_pu
        if holds_pu is None and plant.q_mvar is None and q_mvar.most > q_mvar.least and ratio is None:
            holds_pu = self.voltage[bus]
        (pc1, *first), (pc2, *second) = curve or ((0, 0, 0), (0, 0, 0))
        return _GenRow(
            bus,
            p_mw,
            q_mvar,
            holds_pu,
            _cost(plant, self.grid.case.co2_price(plant)),
            (pc1, pc2, *first, *second),
            plant.technology or "",
            plant,
        )

    def bus_types(self) -> list[int]:
        """Every island with a circuit gets one reference, and a unit there if it has none."""
        island = islands_of(self.grid, self.point.branch)
        capacity = np.full(self.grid.bus_count, -np.inf)
        for unit in self.units:
            capacity[unit.bus] = max(capacity[unit.bus], unit.p_mw.most)
        kinds = np.full(self.grid.bus_count, _LOAD)
        kinds[[unit.bus for unit in self.units if unit.holds_pu]] = _GENERATOR
        order = np.lexsort((-capacity, ~self.grid.reference))
        _, first, size = np.unique(island[order], return_index=True, return_counts=True)
        links = {
            self.grid.bus_index[end] for link in self.standing_links.values() for end in (link.from_bus, link.to_bus)
        }
        for bus, alone in zip(order[first], size == 1, strict=True):
            idle = alone and bus not in links and abs(self.snapshot.load_mw[bus] - self.point.shed_mw[bus]) < 1e-9
            if not idle and capacity[bus] == -np.inf:
                self.units.append(_GenRow(bus, _IDLE, _IDLE, self.voltage[bus]))
            kinds[bus] = _ISOLATED if idle else _REFERENCE
        return kinds.tolist()

    def buses(self, kinds: list[int]) -> list[list[float]]:
        point, network, voltages = self.point, self.grid.case.network, self.grid.case.network.bus_voltages()
        load_mw = self.snapshot.load_mw - point.shed_mw + point.spilled_mw
        load_mvar = self.snapshot.load_mvar - (point.ac.shed_mvar if point.ac else 0)
        areas, zones, shunt_mva = self.regions("area"), self.regions("zone"), self.shunt_mva() + self.line_shunt_mva()
        rows = []
        for index, bus in enumerate(network.buses):
            row = [
                self.number[index],
                kinds[index],
                load_mw[index],
                load_mvar[index],
                shunt_mva[index].real,
                shunt_mva[index].imag,
            ]
            row += [areas[bus.area or "1"], self.voltage[index], np.degrees(point.angle_rad[index])]
            rows.append([*row, max(voltages[bus.id], default=0), zones[bus.zone or "1"], bus.v_max_pu, bus.v_min_pu])
        return rows

    def shunt_mva(self) -> Floats:
        """By bus. In AC, with half the conductance of each circuit that ends there."""
        table, at, shunt_mw = self.grid.branches, self.point.branch, self.snapshot.shunt_mw.copy()
        if self.point.ac:
            half_mw = self.point.circuits * table.g_pu[at] * self.grid.base_mva / 2
            np.add.at(shunt_mw, table.from_bus[at], half_mw / table.tap[at] ** 2)
            np.add.at(shunt_mw, table.to_bus[at], half_mw)
        return shunt_mw + 1j * self.grid.by_bus("b_shunt_mvar")

    def line_shunt_mva(self) -> Floats:
        """By bus. Their conductance counts only in AC."""
        table, at, shunt_mva = self.grid.branches, self.point.branch, np.zeros(self.grid.bus_count, complex)
        for bus, shunt_pu in ((table.from_bus, table.from_shunt_pu), (table.to_bus, table.to_shunt_pu)):
            np.add.at(shunt_mva, bus[at], self.point.circuits * shunt_pu[at] * self.grid.base_mva)
        return shunt_mva if self.point.ac else 1j * shunt_mva.imag

    def branches(self) -> list[list[float]]:
        table, at = self.grid.branches, self.circuit_branch
        number = np.array(self.number)
        rating, emergency = (
            np.where(np.isfinite(limit[at]), limit[at] * self.snapshot.rating_factor[at], 0)
            for limit in (table.own_rating_mva, table.own_emergency_mva)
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
        shift_deg = np.repeat(shifts_deg(self.grid, self.point), self.point.circuits.astype(int)).round(12)
        return np.column_stack([*columns, shift_deg, np.ones(len(at)), *angles]).tolist()

    def links(self) -> list[list[float]]:
        rows, state = [], self.point.ac
        for unit, link in self.standing_links.items():
            ends, sent = (
                [self.grid.bus_index[link.from_bus], self.grid.bus_index[link.to_bus]],
                self.point.output_mw[unit],
            )
            row = [self.number[ends[0]], self.number[ends[1]], 1, sent, sent * (1 - link.loss_share) - link.loss_mw]
            row += [state.far_mvar[unit], state.output_mvar[unit]] if state else [0, 0]
            given = [link.v_from_pu, link.v_to_pu]
            row += [
                self.voltage[end] if state else setpoint_pu or self.voltage[end]
                for end, setpoint_pu in zip(ends, given, strict=True)
            ]
            row += [link.p_min_mw, link.p_max_mw, link.q_from_min_mvar, link.q_from_max_mvar]
            rows.append([*row, link.q_to_min_mvar, link.q_to_max_mvar, link.loss_mw, link.loss_share])
        return rows


def _cost(plant: Generator, co2_price: float) -> list[float]:
    if plant.cost_points:
        return [
            1,
            0,
            0,
            len(plant.cost_points),
            *(value for mw, cost in plant.cost_points for value in (mw, cost + plant.cost_per_h + co2_price * mw)),
        ]
    return [2, 0, 0, 3, plant.cost_per_mw2h, plant.cost_per_mwh + co2_price, plant.cost_per_h]


def _link_cost(link: Link) -> list[float]:
    """MATPOWER's cost goes with the signed transfer, so one that is paid both ways needs two pieces."""
    if link.p_min_mw >= 0 or link.reverse_price == -link.cost_per_mwh:
        return [2, 0, 0, 2, link.cost_per_mwh, 0]
    return [1, 0, 0, 3, -1, link.reverse_price, 0, 0, 1, link.cost_per_mwh]


def _looks_like_a_load(plant: Generator) -> bool:
    """To MATPOWER, and one with a power factor."""
    return plant.p_min_mw < 0 == plant.p_max_mw and (plant.q_min_mvar != 0 or plant.q_max_mvar != 0)


def _padded(rows: list[list[float]]) -> list[list[float]]:
    width = max(map(len, rows), default=0)
    return [row + [0] * (width - len(row)) for row in rows]


def _is_number(name: str) -> bool:
    return name.isascii() and name.isdigit() and name[0] != "0" and len(name) < 8
