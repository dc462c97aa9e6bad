"""Buses with their loads, generators, and links."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from tnep_engine.exchange.from_pypsa.draft import Asset, Draft, Row
from tnep_engine.grid.arrays import Floats


def add_buses(draft: Draft) -> None:
    load_mw = defaultdict[str, Floats](lambda: np.zeros(len(draft.hours)))
    for load in draft.assets("loads"):
        load_mw[load["bus"]] -= load["sign"] * load.by_step("p_set")
    frame = draft.network.buses
    in_degrees = frame["x"].abs().max() <= 180 and frame["y"].abs().max() <= 90
    for bus in draft.assets("buses"):
        peak_mw, profile = draft.profile("load", load_mw.pop(bus.name, np.zeros(1)))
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
    for name in load_mw:
        draft.note("The loads at {} are left out, since there is no such bus.", name)


def _sizes(asset: Asset) -> Iterator[tuple[float, Row]]:
    """What is there, and what is on offer."""
    if size_mw := asset.size("p_nom"):
        yield size_mw, {"id": asset.name}
    if offer := asset.offer("p_nom"):
        yield offer[0], {"id": f"{asset.name} (new)"} | offer[1]


def _range_mw(asset: Asset, size_mw: float) -> Floats:
    """The least and the most, by step. The size may be infinite."""
    limits_pu, given_mw = np.array([asset.by_step("p_min_pu"), asset.by_step("p_max_pu")]), asset.by_step("p_set")
    return np.where(np.isnan(given_mw), limits_pu * np.where(limits_pu == 0, 0, size_mw), given_mw)


def add_generators(draft: Draft) -> None:
    emissions = draft.network.carriers["co2_emissions"]
    for asset in draft.assets("generators"):
        sign, carrier = asset["sign"], asset["carrier"]
        plant = {"bus": asset["bus"], "technology": carrier or None, "cost_per_mwh": asset["marginal_cost"] / sign}
        plant["cost_per_mw2h"] = asset["marginal_cost_quadratic"] / sign**2 or None
        draft.read["generators"].add("efficiency")  # it matters to nothing but the emissions
        if emissions.get(carrier, 0):
            plant["co2_t_per_mwh"] = emissions[carrier] / asset["efficiency"] / sign
        for size_mw, own in _sizes(asset):
            least_mw, most_mw = np.sort(sign * _range_mw(asset, size_mw), axis=0)
            parts = dict(_parts(draft, least_mw, most_mw))
            if len(parts) > 1:
                draft.note("The minimum of {} varies, so it is a row of its own.", asset)
                if plant["cost_per_mw2h"] or "max_new" in own:
                    draft.note("The quadratic or capital cost of {} is counted for each of its rows.", asset)
            for part, limits in parts.items():
                draft.add("generators", plant | own | limits | {"id": f"{own['id']} {part}".strip()})


def _parts(draft: Draft, least_mw: Floats, most_mw: Floats) -> Iterator[tuple[str, Row]]:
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


def add_links(draft: Draft) -> None:
    """As in PyPSA, a link that runs backwards gains by its losses, and earns its marginal cost."""
    for asset in draft.assets("links"):
        ports = (key for key, bus in asset.values.items() if key[:3] == "bus" and key[3:].isdigit() and bus)
        if set(ports) - {"bus0", "bus1"}:
            draft.note("Only bus0 and bus1 of {} are carried over.", asset)
        if not 0 <= (efficiency := asset["efficiency"]) <= 1:
            draft.note("The efficiency of {} is not between 0 and 1, and is taken as 1.", asset)
            efficiency = 1
        link = {"from": asset["bus0"], "to": asset["bus1"], "loss_share": 1 - efficiency or None}
        link |= {"cost_per_mwh": asset["marginal_cost"], "reverse_cost_per_mwh": -asset["marginal_cost"]}
        for size_mw, own in _sizes(asset):
            limits_mw = _range_mw(asset, size_mw)
            if np.ptp(limits_mw, axis=1).any():
                draft.note("The limits or p_set of {} vary with time, and their means are taken.", asset)
            least_mw, most_mw = np.average(limits_mw, axis=1, weights=draft.hours + 1e-12).tolist()
            draft.add("links", link | own | {"p_min_mw": least_mw, "p_max_mw": most_mw})
