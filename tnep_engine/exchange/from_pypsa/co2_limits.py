"""PyPSA's global constraints on CO2, as our cap."""

import math

from tnep_engine.exchange.from_pypsa.draft import PypsaDraft


def add_co2_cap(draft: PypsaDraft) -> None:
    """After the generators. Any other global constraint gets a note."""
    source, emitting = draft.source, [row for row in draft.rows.get("generators", ()) if row.get("co2_t_per_mwh")]
    can_be_capped = not any((row.get("p_min_mw") or 0) < 0 for row in emitting)
    for name, row in source.network.global_constraints.iterrows():
        is_on_co2 = (row["type"], row["carrier_attribute"], row["sense"]) == ("primary_energy", "co2_emissions", "<=")
        period = row.get("investment_period", math.nan)
        is_now = source.period is None or period == source.period
        if not (is_on_co2 and is_now and can_be_capped and row["constant"] >= 0):
            draft.note("The global constraints are not carried over: {}.", name)
        elif emitting and math.isfinite(row["constant"]):
            cap_t = row["constant"] / source.steps.energy_years
            draft.co2_cap_t = min(cap_t, math.inf if draft.co2_cap_t is None else draft.co2_cap_t)
            if any(asset.is_left_out for assets in draft.assets.values() for asset in assets):
                draft.note("The CO2 limit {} holds whole, though what is left out may use some of it in PyPSA.", name)
