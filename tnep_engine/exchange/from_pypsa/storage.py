"""Storage units and stores. Each goes round in one cycle over all the snapshots, or starts from its first level."""

import numpy as np

from tnep_engine.exchange.from_pypsa.asset import Asset, Row
from tnep_engine.exchange.from_pypsa.draft import PypsaDraft
from tnep_engine.exchange.from_pypsa.units import sizes


def add_storage(draft: PypsaDraft) -> None:
    for asset in draft.on_grid("storage_units"):
        _add_unit(draft, asset)
    for asset in draft.on_grid("stores"):
        if row := store_row(draft, asset):
            power_mw = row["energy_mwh"] / draft.source.step_h  # it has no limit
            draft.add("storage", row | {"bus": asset["bus"], "p_max_mw": power_mw})


def store_row(draft: PypsaDraft, store: Asset) -> Row | None:
    """The columns that its energy gives. Its least level counts as empty."""
    store.keep_its_size()
    least_mwh, most_mwh = store.size * store["e_min_pu"], store.size * store["e_max_pu"]
    row = {"id": store.name, "energy_mwh": most_mwh - least_mwh}
    row |= _through_time(draft, store, "e_cyclic", "e_initial", least_mwh, most_mwh)
    if least_mwh and row["standing_loss"]:
        draft.note("The standing loss of what lies below e_min_pu is left out, for {}.", store)
    if goes_round_whole(row):
        store.read.add("marginal_cost")  # it is paid on what the store gives, and earned on what it takes
    return row if most_mwh > least_mwh else None


def goes_round_whole(row: Row) -> bool:
    """Whether all that enters the store leaves it again."""
    return "cycle_h" in row and not row["standing_loss"]


def _through_time(draft: PypsaDraft, asset: Asset, cyclic: str, initial: str, least_mwh: float, most_mwh: float) -> Row:
    asset.read |= {cyclic, f"{cyclic}_per_period", initial, f"{initial}_per_period"}
    row: Row = {"standing_loss": asset["standing_loss"] or None}
    if asset["standing_loss"] and np.bincount(draft.source.steps.snapshot).max() > 1:
        draft.note("The standing loss of {} also applies within a long snapshot, and in PyPSA only between two.", asset)
    if asset[cyclic] or (asset[f"{cyclic}_per_period"] and len(draft.source.network.investment_periods)):
        return row | {"cycle_h": "all"}
    if asset.co2_t_per_mwh:
        draft.note("The co2_emissions of emptying {} are not counted.", asset)
    if asset[initial] and not least_mwh <= asset[initial] <= most_mwh:
        draft.note(f"{initial} is beyond the limits of {{}}, so it starts at the nearest.", asset)
    # In PyPSA the first level loses nothing in the first step.
    first_mwh = asset[initial] / (1 - asset["standing_loss"]) ** draft.source.step_h
    return row | {"initial_mwh": float(np.clip(first_mwh, least_mwh, most_mwh)) - least_mwh}


def _add_unit(draft: PypsaDraft, asset: Asset) -> None:
    into, out, most_pu = asset["efficiency_store"], asset["efficiency_dispatch"], asset["p_max_pu"]
    least_pu, inflow_mw = asset["p_min_pu"], asset.by_step("inflow")
    drawn_pu = max(-least_pu, 0) if into else 0
    if inflow_mw.min() < 0:
        draft.note("An inflow below 0 is taken as 0, for {}.", asset)
    if asset["max_hours"] <= 0 < inflow_mw.max() * out * asset.size:
        _add_run_of_river(draft, asset)
        return
    if not (out and most_pu > 0 and asset["max_hours"] > 0):
        draft.note("Left out, since it cannot both store and give energy: {}.", f"{asset} ({asset.size:,.6g} MW)")
        asset.is_left_out = True
        return
    for size_mw, columns in sizes(asset):
        energy_mwh, is_new = size_mw * asset["max_hours"], "max_new" in columns
        row = {"bus": asset["bus"], "p_max_mw": most_pu * size_mw, "energy_mwh": energy_mwh}
        row |= {"charge_max_mw": drawn_pu * size_mw, "charge_efficiency": into or None, "discharge_efficiency": out}
        row |= _through_time(draft, asset, "cyclic_state_of_charge", "state_of_charge_initial", 0, energy_mwh)
        if inflow_mw.max() > 0 and not is_new:
            row["inflow_mw"], row["inflow_profile"] = draft.profile("inflow", inflow_mw.clip(0))
        if is_new and (inflow_mw.max() > 0 or row.get("initial_mwh")):
            draft.note("What is on offer of {} is a store of its own, with no inflow, that starts empty.", asset)
            row |= {"initial_mwh": 0} if "initial_mwh" in row else {}
        draft.add("storage", row | {"cost_per_mwh": asset["marginal_cost"] or None} | columns)


def _add_run_of_river(draft: PypsaDraft, asset: Asset) -> None:
    draft.note("A storage unit that holds nothing runs as its inflow comes, as a generator: {}.", asset)
    asset.read |= {"cyclic_state_of_charge", "cyclic_state_of_charge_per_period", "standing_loss"}
    asset.keep_its_size()
    output_mw = asset.by_step("inflow") * asset["efficiency_dispatch"]
    peak_mw, profile = draft.profile("available", np.clip(output_mw, 0, asset.size * asset.by_step("p_max_pu")))
    plant = {"id": asset.name, "bus": asset["bus"], "technology": asset["carrier"] or None}
    draft.add("generators", plant | {"p_max_mw": peak_mw, "profile": profile, "cost_per_mwh": asset["marginal_cost"]})
