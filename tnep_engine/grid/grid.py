"""The arrays of one case, and its calendar."""

import copy
from bisect import bisect_right
from functools import cached_property

import numpy as np

from tnep_engine.grid.arrays import Flags, Floats, column
from tnep_engine.grid.branches import build_branches
from tnep_engine.grid.candidates import build_candidates
from tnep_engine.grid.snapshot import Snapshot, scaled_schedule
from tnep_engine.grid.units import build_units
from tnep_engine.scenario.model import Case, Condition
from tnep_engine.scenario.unlimited import far_mw, unlimited_trade

_USUAL_BASE_MVA, _MOST_LOAD_PU = 100.0, 100


class Grid:
    def __init__(self, case: Case) -> None:
        network = case.network
        self.case = case
        self.base_mva = network.base_mva
        self.bus_ids = tuple(bus.id for bus in network.buses)
        self.bus_count = len(self.bus_ids)
        self.bus_index = {name: index for index, name in enumerate(self.bus_ids)}
        self.branches = build_branches(case, self.bus_index)
        self.candidates = build_candidates(case, self.branches, self.bus_index)
        self.units = build_units(network, self.bus_index)
        self.stages = case.growth.stage_years
        self.checked_years = case.growth.checked_years
        self.horizon = case.growth.horizon
        self.reference: Flags = column((bus.reference for bus in network.buses), bool)
        self.shed_price = self.by_bus("curtailment_per_mwh", case.costs.curtailment_per_mwh or 0)
        self.sheds_by_choice = "curtailment" in case.named_terms
        self._load_mw, self._load_mvar = self.by_bus("load_mw"), self.by_bus("load_mvar")
        self._firm_mw, self._shunt_mw = self.by_bus("firm_load_mw"), self.by_bus("g_shunt_mw")
        self.load_rate = self.by_bus("load_rate", case.growth.load_rate)
        self._far_mw, self._trade_mw = far_mw(network), column(unlimited_trade(case).room_mw)
        self._load_scale = 1.0
        self._discounts: dict[range | tuple[int, ...], Floats] = {}
        self._snapshots: dict[int, tuple[Snapshot, ...]] = {}

    def by_bus(self, key: str, default: float = 0) -> Floats:
        return column((getattr(bus, key) for bus in self.case.network.buses), default=default)

    @cached_property
    def solver_base_mva(self) -> float:
        """The base on which solvers work. Their tolerances are absolute, so it goes by the load, not by `base_mva`."""
        drawn_mw = -self.units.p_min_mw[(self.units.p_min_mw < 0) & (self.units.p_min_mw > -self._far_mw)]
        loads_mva = np.concatenate([np.hypot(self._load_mw, self._load_mvar), drawn_mw])
        if not loads_mva.any():
            return _USUAL_BASE_MVA
        least, most = np.ceil(np.log10(loads_mva.max() / _MOST_LOAD_PU)), np.floor(np.log10(loads_mva.sum()))
        return float(np.clip(_USUAL_BASE_MVA, 10**least, 10**most))

    def with_other_load(self, more_growth: float = 0, more_load: float = 0) -> "Grid":
        """The same grid with a number added to every bus's yearly growth, or a share added to all load."""
        grid = copy.copy(self)
        grid.load_rate, grid._snapshots = np.maximum(self.load_rate + more_growth, -0.99), {}
        grid._load_scale = self._load_scale * (1 + more_load)
        return grid

    def stage_in(self, year: int) -> int:
        """The stage whose circuits stand in `year`; −1 before the first."""
        return bisect_right(self.stages, year) - 1

    def checked_in(self, stage: int) -> list[int]:
        """The stage's own year, then any later ones in which its circuits must meet the limits."""
        return [year for year in self.checked_years if self.stage_in(year) == stage]

    def operating_years(self, stage: int) -> range:
        """The years for which a stage's operating costs count."""
        ends = (*self.stages[1:], self.stages[-1] + (self.case.costs.operating_years or 1))
        return range(self.stages[stage], ends[stage])

    def discount(self, years: range | tuple[int, ...]) -> Floats:
        if years not in self._discounts:
            costs = self.case.costs
            present = self.stages[0] if costs.present_value_year is None else costs.present_value_year
            self._discounts[years] = column((1 + costs.discount_rate) ** (present - year) for year in years)
        return self._discounts[years]

    def line_circuits(self, year: int) -> Floats:
        circuits, first, last = self._line_service
        return circuits * ((first <= year) & (year <= last))

    @cached_property
    def _line_service(self) -> tuple[Floats, Floats, Floats]:
        lines = self.case.network.lines
        return (
            column(line.circuits for line in lines),
            column((line.from_year for line in lines), default=-np.inf),
            column((line.until_year for line in lines), default=np.inf),
        )

    @cached_property
    def _availability(self) -> list[Floats]:
        network = self.case.network
        return [
            column([condition.share_of(unit) for unit in network.generators] + [1] * len(network.links))
            for condition in self.case.growth.operating_conditions
        ]

    def snapshots(self, year: int) -> tuple[Snapshot, ...]:
        """One for each operating condition."""
        if year not in self._snapshots:
            pairs = zip(self.case.growth.operating_conditions, self._availability, strict=True)
            self._snapshots[year] = tuple(self._snapshot(year, *pair) for pair in pairs)
        return self._snapshots[year]

    def _snapshot(self, year: int, condition: Condition, availability: Floats) -> Snapshot:
        units, generation = self.units, self.case.generation
        growth = self._load_scale * condition.load_scale * (1 + self.load_rate) ** (year - self.case.growth.base_year)
        load_mw = self._load_mw * growth
        exists = (units.from_year <= year) & (year <= units.until_year)
        share = availability * exists
        p_max_mw = np.where(share > 0, units.p_max_mw, 0) * share
        p_min_mw = np.minimum(np.where(share > 0, units.p_min_mw, 0) * np.where(units.p_min_mw < 0, share, 1), p_max_mw)
        stand_in_mw = self._stand_in_mw(load_mw)
        return Snapshot(
            year=year,
            condition=condition.name,
            hours=condition.hours,
            load_mw=load_mw,
            load_mvar=self._load_mvar * growth,
            firm_mw=self._firm_mw * growth,
            shunt_mw=self._shunt_mw,
            units=units,
            stated_scarcity_price=max(self.shed_price.max(), generation.price_cap_per_mwh if generation else 0),
            exists=exists,
            available=share,
            p_min_mw=p_min_mw,
            p_max_mw=p_max_mw,
            least_mw=np.where(units.p_min_mw <= -self._far_mw, np.maximum(p_min_mw, -stand_in_mw), p_min_mw),
            most_mw=np.where(units.p_max_mw >= self._far_mw, np.minimum(p_max_mw, stand_in_mw), p_max_mw),
            schedule_mw=self._schedule(load_mw, share, p_max_mw),
        )

    def _stand_in_mw(self, load_mw: Floats) -> Floats:
        """By unit: a finite limit in place of none, twice all that the load, the limited units and trade can take."""
        limits_mw = np.abs(np.concatenate([self.units.p_min_mw, self.units.p_max_mw, self.units.standing_loss_mw]))
        taken_mw = np.abs(load_mw).sum() + np.abs(self._shunt_mw).sum() + limits_mw[limits_mw < self._far_mw].sum()
        return 2 * (taken_mw + self._trade_mw) + 1

    def _schedule(self, load_mw: Floats, share: Floats, most_mw: Floats) -> Floats:
        units, plants = self.units, self.units.follows_load
        schedule = units.schedule_mw * share
        fixed_mw = schedule[~plants & (units.far_share == 0)].sum()
        if self.reference.any():
            base_load = self._load_mw.sum()
            total = schedule[plants].sum() * (load_mw.sum() / base_load if base_load > 0 else 1)
        else:
            link_loss = units.standing_loss_mw + schedule * (1 - units.share)
            total = load_mw.sum() + self._shunt_mw.sum() + link_loss.sum() - fixed_mw
        schedule[plants] = scaled_schedule(schedule[plants], most_mw[plants], total)
        return schedule
