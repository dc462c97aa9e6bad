"""Electric buses with their loads, generators, and links."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from tnep_engine.exchange.from_pypsa.asset import Asset, Row
from tnep_engine.exchange.from_pypsa.carriers import is_dc
from tnep_engine.exchange.from_pypsa.draft import PypsaDraft
from tnep_engine.grid.arrays import Floats


def add_buses(draft: PypsaDraft) -> None:
    load_mw = defaultdict[str, Floats](lambda: np.zeros(len(draft.source.hours)))
    for load in draft.on_grid("loads"):
        load_mw[load["bus"]] += drawn_mw(load)
    frame = draft.source.network.buses
    in_degrees = frame["x"].abs().max() <= 180 and frame["y"].abs().max() <= 90
    for bus in draft.on_grid("buses"):
        if is_dc(bus["carrier"]):
            draft.note(
                "DC buses stay apart from the AC network, behind their links, and the flows between them go by "
                "resistance. ac_opf and ac_check do not hold for them: {}.",
                bus.name,
            )
        elif bus["carrier"] != "AC":
            draft.note("Buses of the carrier {} are taken to be electric.", f'"{bus["carrier"]}"')
        peak_mw, profile = draft.profile("load", load_mw.get(bus.name, np.zeros(1)))
        country = bus.values.get("country")
        row = {
            "id": bus.name,
            "load_mw": peak_mw,
            "profile": profile,
            "area": country if isinstance(country, str) else None,
        }
        row["voltages_kv"] = bus["v_nom"] if bus["v_nom"] != 1 else None
        if bus["x"] or bus["y"]:
            row |= dict(zip(("lon", "lat") if in_degrees else ("x_km", "y_km"), (bus["x"], bus["y"]), strict=True))
        draft.add("buses", row)


def drawn_mw(load: Asset) -> Floats:
    return -load["sign"] * load.by_step("p_set")


def sizes(asset: Asset, each: float = 0) -> Iterator[tuple[float, Row]]:
    """What is there, and what is on offer: the size of each, and the columns that tell them apart. As in `offer`."""
    if asset.size:
        yield asset.size, {"id": asset.name}
    if offer := asset.offer(each):
        yield offer.size, {"id": f"{asset.name} (new)"} | offer.columns


def range_mw(asset: Asset, size_mw: float, is_new: bool = False) -> Floats:
    """The least and the most, by step. The size may be infinite. A p_set is met by what is there already."""
    limits_pu, given_mw = np.array([asset.by_step("p_min_pu"), asset.by_step("p_max_pu")]), asset.by_step("p_set")
    if is_new and asset.size:
        given_mw = np.where(np.isnan(given_mw), np.nan, 0)
    return np.where(np.isnan(given_mw), limits_pu * np.where(limits_pu == 0, 0, size_mw), given_mw)


def add_generators(draft: PypsaDraft) -> None:
    for asset in draft.on_grid("generators"):
        sign = asset["sign"]
        plant = {"bus": asset["bus"], "technology": asset["carrier"] or None}
        plant["cost_per_mwh"], plant["cost_profile"] = draft.profile("price", asset.by_step("marginal_cost") / sign)
        plant["cost_per_mw2h"] = asset["marginal_cost_quadratic"] / sign**2 or None
        asset.read |= {"efficiency", "p_min_pu", "p_max_pu", "p_set"}  # none matters without emissions, or a size
        if asset.co2_t_per_mwh:
            plant["co2_t_per_mwh"] = asset.co2_t_per_mwh / asset["efficiency"] / sign
        before = len(draft.rows.get("generators", ()))
        for size_mw, columns in sizes(asset):
            least_mw, most_mw = np.sort(sign * range_mw(asset, size_mw, "max_new" in columns), axis=0)
            add_plant(draft, asset, plant | columns, least_mw, most_mw)
        _limit_energy(draft, asset, draft.rows.get("generators", [])[before:])


def _limit_energy(draft: PypsaDraft, asset: Asset, rows: list[Row]) -> None:
    """One row can have it. Where it would have to be shared, it stays unread, and so gets a note."""
    most_mwh = asset.values.get("e_sum_max", np.inf)
    if len(rows) == 1 and rows[0].get("max_new", 1) == 1 and asset["sign"] > 0 and 0 <= most_mwh < np.inf:
        rows[0]["max_energy_mwh"] = asset["sign"] * asset["e_sum_max"] / draft.source.steps.energy_years


def add_plant(draft: PypsaDraft, asset: Asset, plant: Row, least_mw: Floats, most_mw: Floats) -> None:
    """As one generator, or as several where one profile cannot give both its limits."""
    parts = dict(_parts(draft, least_mw, most_mw))
    if len(parts) > 1:
        draft.note("The minimum of {} varies, so it is a row of its own.", asset)
        if plant.get("cost_per_mw2h") or "max_new" in plant:
            draft.note("The quadratic or capital cost of {} is counted for each of its rows.", asset)
    if plant.get("co2_t_per_mwh") and least_mw.min() < 0:
        draft.note("co2_emissions count for what {} gives, and not for what it draws.", asset)
    for part, limits in parts.items():
        draft.add("generators", plant | limits | {"id": f"{plant['id']} {part}".strip()})


def _parts(draft: PypsaDraft, least_mw: Floats, most_mw: Floats) -> Iterator[tuple[str, Row]]:
    """A profile scales a unit's capacity and a negative minimum, and caps a positive one. The rest takes more rows."""
    if (least_mw == least_mw[0]).all() and (least_mw[0] >= 0 or (most_mw == most_mw[0]).all()):
        peak_mw, profile = draft.profile("available", most_mw)
        yield "", {"p_min_mw": float(least_mw[0]) or None, "p_max_mw": peak_mw, "profile": profile}
        return
    forced_mw = np.clip(0, least_mw, most_mw)
    for part, values, is_forced in (
        ("", most_mw - forced_mw, False),
        ("(may draw)", least_mw - forced_mw, False),
        ("(must run)", forced_mw.clip(0), True),
        ("(must draw)", forced_mw.clip(None, 0), True),
    ):
        if values.any():
            peak_mw, profile = draft.profile("available", values)
            low_mw, high_mw = sorted((peak_mw, peak_mw if is_forced else 0.0))
            yield part, {"p_min_mw": low_mw, "p_max_mw": high_mw, "profile": profile}


def _usual_link_mw(draft: PypsaDraft) -> float:
    """Of one new link where there is none yet: the median of the branches there are, or else a quarter of the load."""
    sizes_mw = [asset.size for table in ("lines", "links") for asset in draft.on_grid(table) if 0 < asset.size < np.inf]
    return float(np.median(sizes_mw)) if sizes_mw else sum(bus["load_mw"] for bus in draft.rows["buses"]) / 4


def add_links(draft: PypsaDraft) -> None:
    """As in PyPSA, a link that runs backwards gains by its losses, and earns its marginal cost."""
    for asset in draft.on_grid("links"):
        if len(asset.ports) > 2:
            draft.note("Only bus0 and bus1 of {} are carried over.", asset)
        if not 0 <= (efficiency := asset["efficiency"]) <= 1:
            draft.note("The efficiency of {} is not between 0 and 1, and is taken as 1.", asset)
            efficiency = 1
        link = {"from": asset["bus0"], "to": asset["bus1"], "loss_share": 1 - efficiency or None}
        link |= {"cost_per_mwh": asset["marginal_cost"], "reverse_cost_per_mwh": -asset["marginal_cost"]}
        asset.read |= {"p_min_pu", "p_max_pu", "p_set"}  # none matters without a size
        for size_mw, columns in sizes(asset, asset.size or _usual_link_mw(draft)):
            limits_mw = range_mw(asset, size_mw, "max_new" in columns)
            if (limits_mw != limits_mw[:, :1]).any():
                draft.note("The limits or p_set of {} vary with time, and their means are taken.", asset)
            least_mw, most_mw = np.average(limits_mw, axis=1, weights=draft.source.hours + 1e-12).tolist()
            draft.add("links", link | columns | {"p_min_mw": least_mw, "p_max_mw": most_mw})
