"""Storage units and stores. Both go round in one cycle over all the snapshots."""

import math

import numpy as np

from tnep_engine.exchange.from_pypsa.draft import Asset, Draft


def add_storage(draft: Draft) -> None:
    for asset in draft.assets("storage_units"):
        if asset["p_min_pu"] == 0:
            _add_reservoir(draft, asset)
        else:
            _add_unit(draft, asset)
    for asset in draft.assets("stores"):
        _require_cyclic(draft, asset, "e_cyclic", "e_initial")
        if asset["e_nom_extendable"]:
            draft.note("Extendable, but kept at its e_nom: {}.", asset)
        if energy_mwh := asset.size("e_nom") * (asset["e_max_pu"] - asset["e_min_pu"]):
            sizes = {"p_max_mw": energy_mwh / draft.step_h, "energy_mwh": energy_mwh}  # its power has no limit
            draft.add("storage", {"id": asset.name, "bus": asset["bus"]} | sizes)


def _require_cyclic(draft: Draft, asset: Asset, cyclic: str, initial: str) -> None:
    draft.read[asset.table].add(initial)
    if not (asset[cyclic] | asset[f"{cyclic}_per_period"]):
        draft.note("Not cyclic in PyPSA, but here it ends as full as it began, at a level that is free: {}.", asset)


def _add_unit(draft: Draft, asset: Asset) -> None:
    """With the same losses each way, a level that is scaled by √(out / in) allows exactly the same dispatch."""
    _require_cyclic(draft, asset, "cyclic_state_of_charge", "state_of_charge_initial")
    into, out, most_pu = asset["efficiency_store"], asset["efficiency_dispatch"], asset["p_max_pu"]
    if asset["p_min_pu"] != -most_pu:
        draft.note("The power to charge is taken to be that to discharge, for {}.", asset)
    if not (into and out and most_pu > 0 and asset["max_hours"] > 0):
        draft.note("Left out, since it cannot both store and give energy: {}.", asset)
        return
    sizes = [(asset.size("p_nom"), {"id": asset.name})]
    if offer := asset.offer("p_nom"):
        sizes.append((offer[0], {"id": f"{asset.name} (new)"} | offer[1]))
    for size_mw, own in sizes:
        if size_mw:
            energy_mwh = size_mw * asset["max_hours"] * math.sqrt(out / into)
            row = {
                "bus": asset["bus"],
                "p_max_mw": most_pu * size_mw,
                "energy_mwh": energy_mwh,
                "round_trip": into * out,
            }
            draft.add("storage", row | own)


def _add_reservoir(draft: Draft, asset: Asset) -> None:
    draft.note("A reservoir that cannot pump is taken to run as its inflow comes, and stores nothing: {}.", asset)
    output_mw = asset.by_step("inflow") * asset["efficiency_dispatch"]
    peak_mw, profile = draft.profile("available", np.clip(output_mw, 0, asset.size("p_nom") * asset["p_max_pu"]))
    plant = {"id": asset.name, "bus": asset["bus"], "technology": asset["carrier"] or None}
    draft.add(
        "generators", plant | {"p_max_mw": peak_mw, "profile": profile, "cost_per_mwh": asset.values["marginal_cost"]}
    )
