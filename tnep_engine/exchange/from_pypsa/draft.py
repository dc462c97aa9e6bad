"""The tables that are being made of a PyPSA network, with its time steps and the notes on what is not carried over."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from tnep_engine.archive.tables import Table
from tnep_engine.errors import some
from tnep_engine.grid.arrays import Floats
from tnep_engine.scenario.model import HOURS_PER_YEAR
from tnep_engine.scenario.rows import TABLES, columns_of

Row = dict[str, Any]
BASE_MVA = 100
MOST_NEW = 3  # where PyPSA sets no limit
LONGEST_YEAR_H = 8784
_MOST_STEPS = 40 * LONGEST_YEAR_H
_READ = ("buses", "loads", "lines", "transformers", "generators", "links", "storage_units", "stores")
_LEFT_OUT = ("processes", "global_constraints")
# These play no part in a linear optimum, or only through what else is read.
_IDLE = {"name", "type", "control", "carrier", "unit", "location", "q_set", "weight", "length", "terrain_factor"}
_IDLE |= {"v_mag_pu_set", "v_mag_pu_min", "v_mag_pu_max", "x", "r", "g", "b", "tap_side", "tap_position", "tap_ratio"}
_IDLE |= {"active", "build_year", "lifetime", "capital_cost", "overnight_cost", "discount_rate", "fom_cost"}
_IDLE |= {f"{size}_nom{end}" for size in "pse" for end in ("", "_min", "_max", "_mod", "_extendable")}
_IDLE |= {"up_time_before", "down_time_before", "p_init", "cyclic_delay", "v_ang_min"}


class Asset:
    """One row of one of PyPSA's tables."""

    def __init__(self, draft: "Draft", table: str, name: str, values: Row) -> None:
        self.draft, self.table, self.name, self.values = draft, table, name, values

    def __str__(self) -> str:
        return f"{self.draft.network.components[self.table].name} {self.name}"

    def __getitem__(self, key: str) -> Any:
        """Its value for all steps. One that varies counts with its mean, and gets a note."""
        if key not in self.draft.series[self.table] or self.name not in self.draft.series[self.table][key]:
            self.draft.read[self.table].add(key)
            return self.values.get(key, np.nan)
        values = self.by_step(key)
        if np.ptp(values):
            self.draft.note(f"{key} varies with time for {{}}, and its mean is taken.", self)
        return float(np.average(values, weights=self.draft.hours + 1e-12)) if np.ptp(values) else float(values[0])

    def by_step(self, key: str) -> Floats:
        self.draft.read[self.table].add(key)
        frame = self.draft.series[self.table].get(key, ())
        if self.name in frame:
            return frame[self.name].to_numpy(float)[self.draft.snapshot]
        return np.full(len(self.draft.snapshot), float(self.values[key]))

    def size(self, nominal: str) -> float:
        """What is there already."""
        if not self.values[f"{nominal}_extendable"]:
            return float(self.values[nominal])
        return float(max(self.values[nominal], self.values[f"{nominal}_min"]))

    def offer(self, nominal: str, each: float = 0) -> tuple[float, Row] | None:
        """The size of one more, and the columns that put it on offer. `each` stands in for a module of PyPSA's."""
        room = self.values[f"{nominal}_max"] - self.size(nominal)
        if not self.values[f"{nominal}_extendable"] or room <= 0:
            return None
        if not (each := self.values[f"{nominal}_mod"] or min(each, room)):
            self.draft.note(f"Kept at its {nominal}, since it has no {nominal}_mod to extend by: {{}}.", self)
            return None
        self.draft.note("On offer in whole units, each at its capital_cost for one year: {}.", self)
        if room == np.inf:
            self.draft.note(f"With no {nominal}_max, up to {MOST_NEW} more are on offer: {{}}.", self)
        most = MOST_NEW if room == np.inf else min(int(room / each + 1e-9), 100)
        return each, {"max_new": most, "cost_m": each * self.draft.yearly_cost(self) / 1e6}


class Draft:
    def __init__(self, network: Any) -> None:
        self.network, self.rows = network, defaultdict[str, list[Row]](list)
        self.series = {table: network.components[table].dynamic for table in _READ}
        self.read, self._noted = defaultdict[str, set[str]](set), defaultdict[str, list[str]](list)
        self._profiles: dict[bytes, tuple[str, Floats]] = {}
        self._taken, self._costs = defaultdict[str, set[str]](set), dict[str, Any]()
        self.period, self.snapshot = None, np.arange(len(network.snapshots))  # the snapshot of each step
        if len(network.investment_periods):
            self.period = network.investment_periods[0]
            self.snapshot = np.flatnonzero(network.snapshots.get_level_values(0) == self.period)
            self.note("Of the investment periods, only {} is read. To plan in stages, set growth.stages.", self.period)
        self._count_steps()

    def _count_steps(self) -> None:
        """Storage needs steps of one length, so a longer snapshot becomes several."""
        weights, network = self.network.snapshot_weightings.iloc[self.snapshot], self.network
        self.hours, minutes = weights["objective"].to_numpy(float), 60 * weights["stores"].to_numpy(float)
        self.step_h, self.years = 1.0, 1.0
        if self.hours.sum() > LONGEST_YEAR_H:
            self.years = self.hours.sum() / HOURS_PER_YEAR
            self.note(
                "The snapshots count for {} years. Their hours and capital costs are scaled to one.",
                f"{self.years:.4g}",
            )
            self.hours = self.hours / self.years
        if not (len(network.storage_units) or len(network.stores)):
            return
        whole = np.maximum(minutes.round(), 1).astype(int)
        parts = whole // np.gcd.reduce(whole)
        if parts.sum() > _MOST_STEPS or not np.allclose(whole, minutes, rtol=1e-9):
            parts, whole = np.ones_like(parts), np.array([max(round(minutes.mean()), 1)])
            self.note("Storage needs equal steps, so each is taken to last {} minutes.", whole[0])
        self.step_h = int(np.gcd.reduce(whole)) / 60
        self.snapshot, self.hours = np.repeat(self.snapshot, parts), np.repeat(self.hours / parts, parts)

    def assets(self, table: str) -> Iterator[Asset]:
        """Those that are active."""
        component = self.network.components[table]
        frame = component.static
        if "active" in frame:
            frame = frame[component.get_active_assets(self.period)]
        return (Asset(self, table, str(name), values) for name, values in frame.to_dict("index").items())

    def yearly_cost(self, asset: Asset) -> float:
        if asset.table not in self._costs:
            self._costs[asset.table] = self.network.components[asset.table].periodized_cost.to_pandas()
        return float(self._costs[asset.table][asset.name]) / self.years

    def add(self, table: str, row: Row) -> None:
        """Lines and transformers can have the same name, and so can things of different kinds that are on offer."""
        names = [self._taken[table], *([self._taken["on offer"]] if "max_new" in row else [])]
        while any(row["id"] in own for own in names):
            row["id"] += "'"
        for own in names:
            own.add(row["id"])
        self.rows[table].append(row)

    def profile(self, kind: str, values: Floats) -> tuple[float, str | None]:
        """The value of largest size, and the name of the profile that gives the others as shares, if they vary."""
        peak = float(values[np.abs(values).argmax()])
        if (values == peak).all():
            return peak, None
        shares = values / peak + 0.0
        return peak, self._profiles.setdefault(shares.tobytes(), (f"{kind}_{len(self._profiles) + 1}", shares))[0]

    def note(self, sentence: str, subject: object) -> None:
        """One note lists all the subjects of the same sentence, in place of its {}."""
        self._noted[sentence].append(str(subject))

    @property
    def notes(self) -> list[str]:
        return [sentence.replace("{}", some(dict.fromkeys(subjects), 4)) for sentence, subjects in self._noted.items()]

    def name_the_rest(self) -> None:
        for table in _READ:
            component, active = self.network.components[table], {asset.name: asset for asset in self.assets(table)}
            inputs = component.defaults[component.defaults.status.str.startswith("Input")]
            for key, default in inputs["default"].items():
                if key in component.static and key not in _IDLE | self.read[table]:
                    values = component.static[key]
                    is_set = values.notna() & (values != default)
                    for name in [*values.index[is_set], *component.dynamic.get(key, ())]:
                        if name in active:
                            self.note(f"{key} is not carried over, for {{}}.", active[name])
            for key, points in getattr(component, "piecewise", {}).items():
                if not points.empty:
                    self.note("The piecewise {} is not carried over.", f"{key} of the {table}")
        for table in _LEFT_OUT:
            for name in self.network.components[table].static.index:
                self.note(f"The {table.replace('_', ' ')} are not carried over: {{}}.", name)

    def tables(self) -> dict[str, Table]:
        made = {}
        for name, rows in self.rows.items():
            used = [key for key in columns_of(TABLES["network", name]) if any(row.get(key) is not None for row in rows)]
            used.sort(key=lambda key: key != "id")
            made[name] = [used, *([_cell(row.get(key)) for key in used] for row in rows)]
        return made

    def profile_table(self) -> Table | None:
        if not self._profiles:
            return None
        names, columns = zip(*self._profiles.values(), strict=True)
        elapsed_h = self.step_h * np.arange(len(self.hours))
        return [["time", "hours", *names], *np.column_stack([elapsed_h, self.hours, *columns]).tolist()]


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.13g}") + 0.0 if np.isfinite(value) else str(float(value))
    return value
