"""The tables that are being made of a PyPSA network."""

from collections import defaultdict
from typing import Any

import numpy as np

from tnep_engine.archive.tables import Table
from tnep_engine.exchange.from_pypsa.asset import Asset, Row
from tnep_engine.exchange.from_pypsa.carriers import is_electric
from tnep_engine.exchange.from_pypsa.source import READ_TABLES, PypsaSource
from tnep_engine.grid.arrays import Floats
from tnep_engine.scenario.rows import TABLES, columns_of

BASE_MVA = 100


class PypsaDraft:
    def __init__(self, network: Any) -> None:
        self.source = PypsaSource(network)
        self.note = self.source.note
        self.rows = defaultdict[str, list[Row]](list)
        self.electric_buses = {name for name, carrier in network.buses["carrier"].items() if is_electric(carrier)}
        self.co2_cap_t: float | None = None
        self._profiles: dict[bytes, tuple[str, Floats]] = {}
        self._taken = defaultdict[str, set[str]](set)
        self.assets = {table: self._active_assets(table) for table in READ_TABLES}

    def _active_assets(self, table: str) -> list[Asset]:
        component = self.source.network.components[table]
        frame = component.static
        if "active" in frame:
            frame = frame[component.get_active_assets(self.source.period)]
        assets = []
        for name, values in frame.to_dict("index").items():
            asset = Asset(self.source, table, str(name), values)
            if unknown := [bus for bus in asset.ports.values() if bus not in self.source.network.buses.index]:
                self.note("Left out, since there is no such bus: {}.", f'{asset} at "{unknown[0]}"')
            else:
                assets.append(asset)
        return assets

    def is_on_grid(self, asset: Asset) -> bool:
        """Whether its bus is electric, or both its ends are."""
        if asset.table == "buses":
            return asset.name in self.electric_buses
        return all(bus in self.electric_buses for key, bus in asset.ports.items() if key in ("bus", "bus0", "bus1"))

    def on_grid(self, table: str) -> list[Asset]:
        return [asset for asset in self.assets[table] if self.is_on_grid(asset)]

    def add(self, table: str, row: Row) -> str:
        """Gives the row's id, which is made unique: in PyPSA, things of different kinds can have the same name."""
        scopes = [self._taken[table], *([self._taken["on offer"]] if "max_new" in row else [])]
        while any(row["id"] in names for names in scopes):
            row["id"] += "'"
        for names in scopes:
            names.add(row["id"])
        self.rows[table].append(row)
        return row["id"]

    def profile(self, kind: str, values: Floats) -> tuple[float, str | None]:
        """The value of largest size, and the name of the profile that gives the others as shares, if they vary."""
        peak = float(values[np.abs(values).argmax()])
        if (values == peak).all():
            return peak, None
        shares = values / peak + 0.0
        return peak, self._profiles.setdefault(shares.tobytes(), (f"{kind}_{len(self._profiles) + 1}", shares))[0]

    def tables(self) -> dict[str, Table]:
        made = {}
        for name, rows in self.rows.items():
            used = [key for key in columns_of(TABLES["network", name]) if any(row.get(key) is not None for row in rows)]
            used.sort(key=lambda key: key != "id")
            made[name] = [used, *([_cell(row.get(key)) for key in used] for row in rows)]
        return made

    def profile_table(self) -> Table | None:
        """None where one condition says as much."""
        columns = dict(self._profiles.values())
        if not np.allclose(self.source.steps.energy_hours, self.source.hours, rtol=1e-12, atol=0):
            columns = {"energy_hours": self.source.steps.energy_hours} | columns
        # Even where all steps are alike, storage gains by its own energy, and by filling in those that count for least.
        stores = self.rows.get("storage", [])
        has_energy = any(store.get("inflow_mw") or store.get("initial_mwh") for store in stores)
        if not (columns or has_energy or (stores and np.ptp(self.source.hours))):
            return None
        columns = {"time": self.source.step_h * np.arange(len(self.source.hours)), "hours": self.source.hours} | columns
        return [list(columns), *np.column_stack(list(columns.values())).tolist()]


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.13g}") + 0.0 if np.isfinite(value) else str(float(value))
    return value
