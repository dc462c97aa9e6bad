"""What stands at buses that are not electric, such as those of gas, heat, hydrogen and batteries.

None of these becomes a bus. Three arrangements can be said in electric terms, at the electric end of their links: a
store, a demand that one link alone serves, and plants that burn a fuel. The rest is left out, with its size.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tnep_engine.exchange.from_pypsa.asset import Asset
from tnep_engine.exchange.from_pypsa.draft import PypsaDraft
from tnep_engine.exchange.from_pypsa.source import NOMINAL
from tnep_engine.exchange.from_pypsa.storage import goes_round_whole, store_row
from tnep_engine.exchange.from_pypsa.units import add_plant, drawn_mw, range_mw, sizes
from tnep_engine.grid.arrays import Floats

_UNITS = {"p_nom": "MW", "s_nom": "MVA", "e_nom": "MWh"}


class _Site(NamedTuple):
    """A bus that is not electric, and all that can give or take energy there."""

    bus: str
    assets: list[Asset]

    def every(self, table: str) -> list[Asset]:
        return [asset for asset in self.assets if asset.table == table]

    def has_only(self, *tables: str) -> bool:
        return all(asset.table in tables for asset in self.assets)


class _Way(NamedTuple):
    """Into a store, or out of it."""

    power_mw: float  # at the electric bus
    efficiency: float
    price: float  # per MWh at the electric bus


def add_other_sectors(draft: PypsaDraft) -> None:
    off_grid = [asset for assets in draft.assets.values() for asset in assets if not draft.is_on_grid(asset)]
    sites = {bus.name: _Site(bus.name, []) for bus in draft.assets["buses"] if not draft.is_on_grid(bus)}
    for assets in draft.assets.values():
        for asset in assets:
            for bus in dict.fromkeys(asset.ports.values()):
                if bus in sites and _is_in_play(draft, asset):
                    sites[bus].assets.append(asset)
    carried: set[Asset] = set()
    for site in sites.values():
        carried.update(_add_store(draft, site) or _add_demand(draft, site) or _add_plants(draft, site, sites))
    _leave_out(draft, [asset for asset in off_grid if asset not in carried])


def _is_in_play(draft: PypsaDraft, asset: Asset) -> bool:
    if asset.table == "loads":
        return bool(drawn_mw(asset).any())
    return asset.size > 0 or (asset.is_extendable and not draft.source.is_solved)


def _add_store(draft: PypsaDraft, site: _Site) -> list[Asset]:
    """One store, with one way in and one way out at the same electric bus. Gives what it has carried over."""
    links, stores = site.every("links"), site.every("stores")
    ends = {bus for link in links for bus in link.ports.values()} - {site.bus}
    if not (site.has_only("links", "stores") and len(stores) == len(ends) == 1 and ends <= draft.electric_buses):
        return []
    ways_in, ways_out = [], []
    for link in links:
        efficiency, least_pu, most_pu = link["efficiency"], link["p_min_pu"], link["p_max_pu"]
        if len(link.ports) > 2 or link["bus0"] == link["bus1"] or efficiency <= 0 or not least_pu <= 0 <= most_pu:
            return []
        price = link["marginal_cost"]
        if link["bus1"] == site.bus:
            ways_in.append(_Way(most_pu * link.size, efficiency, price))
            ways_out.append(_Way(-least_pu * link.size, 1 / efficiency, -price))
        else:
            ways_in.append(_Way(-least_pu * link.size * efficiency, 1 / efficiency, -price / efficiency))
            ways_out.append(_Way(most_pu * link.size * efficiency, efficiency, price / efficiency))
    ways_in, ways_out = ([way for way in ways if way.power_mw > 0] for ways in (ways_in, ways_out))
    if not (len(ways_in) == len(ways_out) == 1 and stores[0].size):
        return []

    (store,), (into,), (out,) = stores, ways_in, ways_out
    if into.efficiency * out.efficiency > 1 + 1e-9 or not (row := store_row(draft, store)):
        return []
    draft.note("A store and its links are one storage at their electric bus: {}.", store)
    # A link that runs both ways gains backwards what it loses forwards. A level in other units makes that lossless.
    scale = into.efficiency if into.efficiency > 1 else 1 / out.efficiency if out.efficiency > 1 else 1
    row |= {key: row[key] / scale for key in ("energy_mwh", "initial_mwh") if key in row}
    row |= {
        "charge_efficiency": min(into.efficiency / scale, 1),
        "discharge_efficiency": min(out.efficiency * scale, 1),
    }
    if into.price and not goes_round_whole(row):
        draft.note("The marginal_cost of charging {} is paid on what it gives back instead.", store)
    row["cost_per_mwh"] = out.price + into.price / (into.efficiency * out.efficiency) or None
    for link in links:
        link.keep_its_size()
    draft.add("storage", row | {"bus": ends.pop(), "p_max_mw": out.power_mw, "charge_max_mw": into.power_mw})
    return site.assets


def _add_demand(draft: PypsaDraft, site: _Site) -> list[Asset]:
    """Loads that have one source, such as a heat pump, fix what it draws. Gives what it has carried over."""
    links, loads = site.every("links"), site.every("loads")
    if not (site.has_only("links", "loads") and loads and len(links) == 1):
        return []
    (link,) = links
    efficiency = link.by_step("efficiency")
    if len(link.ports) > 2 or link["bus0"] not in draft.electric_buses or not (efficiency > 0).all():
        return []
    input_mw = np.sum([drawn_mw(load) for load in loads], axis=0) / efficiency
    draft.note("The only source of a demand that is not electric is a generator of fixed, negative output: {}.", link)
    least_mw, most_mw = range_mw(link, link.size)
    if not np.allclose(input_mw, input_mw.clip(least_mw, most_mw), atol=1e-4):
        draft.note("The demand behind {} is met, though that is beyond its present limits.", link)
    plant = {"id": link.name, "bus": link["bus0"], "cost_per_mwh": -link["marginal_cost"]}
    add_plant(draft, link, plant, -input_mw, -input_mw)
    return site.assets


def _add_plants(draft: PypsaDraft, site: _Site, sites: dict[str, _Site]) -> list[Asset]:
    """Links that turn a fuel into electricity, at the price of its cheapest source. Gives what it has carried over."""
    sources = [asset for asset in site.assets if _is_source(asset)]
    links = [link for link in draft.assets["links"] if link.ports["bus0"] == site.bus and _output_port(draft, link)]
    if not (sources and links):
        return []
    source = min(sources, key=lambda asset: asset.by_step("marginal_cost").mean())
    supply_mw = _supply_mw(draft, source)
    has_one_user = len(site.assets) == 2 and len(links) == 1 and links[0] in site.assets
    need_mw = np.zeros(len(draft.source.hours))
    for link in links:
        draft.note("A link that burns a fuel is a generator at its electric bus, and pays for that fuel: {}.", link)
        port = _output_port(draft, link)
        efficiency = link[_efficiency_of(port)]
        plant = {"bus": link[port], "technology": link["carrier"] or None}
        price = (source.by_step("marginal_cost") + link.by_step("marginal_cost")) / efficiency
        plant["cost_per_mwh"], plant["cost_profile"] = draft.profile("price", price)
        plant["co2_t_per_mwh"] = _co2_t_per_mwh_of_fuel(draft, link, source, sites) / efficiency or None
        for size_mw, columns in sizes(link):
            input_mw = range_mw(link, size_mw, "max_new" in columns)
            if input_mw.min() < 0:
                draft.note("{} cannot run backwards here, to make fuel.", link)
            input_mw = input_mw.clip(0, supply_mw if has_one_user else None)
            need_mw += input_mw[1] * columns.get("max_new", 1)
            add_plant(draft, link, plant | columns, *(efficiency * input_mw))
    is_shared = any(asset is not source and asset not in links for asset in site.assets)
    if source.table == "stores" or (need_mw > supply_mw + 1e-6).any() or (is_shared and np.isfinite(supply_mw).any()):
        size = f"{source} ({source.size:,.6g} {_UNITS[NOMINAL[source.table]]})"
        draft.note(
            "Plants get all the fuel that they need at its cheapest source, with no regard to its size: {}.", size
        )
    return [source, *links]


def _is_source(asset: Asset) -> bool:
    """A generator, or a store that starts with a stock."""
    if asset.table == "stores":
        return asset.values["e_initial"] > 0 and not asset.values["e_cyclic"]
    return asset.table == "generators" and asset.values["sign"] == 1 and asset.by_step("p_max_pu").max() > 0


def _supply_mw(draft: PypsaDraft, source: Asset) -> Floats:
    if source.table == "stores":
        source.read.add("e_initial")
        return np.full(len(draft.source.hours), math.inf)
    size_mw = source.size
    if source.is_extendable and not draft.source.is_solved:
        size_mw = source.nominal("_max")
        draft.note("A source of fuel that is extendable is there up to its p_nom_max, at no capital cost: {}.", source)
    least_mw, most_mw = range_mw(source, size_mw)
    if least_mw.max() > 0:
        draft.note("The least that {} must supply is not carried over.", source)
    return most_mw


def _output_port(draft: PypsaDraft, link: Asset) -> str:
    """The one port at which it gives electricity, or else empty."""
    ports = [port for port, bus in link.ports.items() if bus in draft.electric_buses]
    return ports[0] if len(ports) == 1 and (link.by_step(_efficiency_of(ports[0])) > 0).all() else ""


def _efficiency_of(port: str) -> str:
    return "efficiency" if port == "bus1" else port.replace("bus", "efficiency")


def _co2_t_per_mwh_of_fuel(draft: PypsaDraft, link: Asset, source: Asset, sites: dict[str, _Site]) -> float:
    """PyPSA counts the carrier of a generator, and that of a store as it empties. So the air is a store of −1 t."""
    co2_t = source.co2_t_per_mwh
    if source.table == "generators":
        source.read.add("efficiency")
        co2_t = co2_t and co2_t / source["efficiency"]
    for port, bus in link.ports.items():
        if port == "bus0" or bus in draft.electric_buses:
            continue
        sinks = [store for store in sites[bus].every("stores") if store.co2_t_per_mwh and not store["e_cyclic"]]
        if sinks:
            co2_t -= sinks[0].co2_t_per_mwh * link[_efficiency_of(port)]
        else:
            link.read.add(_efficiency_of(port))
            draft.note("Only the electricity of {} is carried over, and not what else it gives or takes.", link)
    return co2_t


def _leave_out(draft: PypsaDraft, assets: list[Asset]) -> None:
    by_table = defaultdict[str, list[Asset]](list)
    for asset in assets:
        asset.is_left_out = True
        by_table[asset.table].append(asset)
    for bus in by_table.pop("buses", []):
        draft.note(
            "Not electric, and so no buses here: {}. If one is electric, set its carrier to AC.",
            f"{bus.name} ({bus['carrier']})",
        )
    for table, group in by_table.items():
        if table == "loads":
            load_mw = np.sum([drawn_mw(load) for load in group], axis=0)
            size = f"{draft.source.steps.energy_hours @ load_mw:,.0f} MWh and up to {load_mw.max():,.6g} MW"
        else:
            size = f"{round(sum(asset.size for asset in group), 3):,.10g} {_UNITS[NOMINAL[table]]}"
        kind = table.replace("_", " ")
        for asset in group:
            draft.note(f"At buses that are not electric, {kind} of {size} are left out, with their costs: {{}}.", asset)
