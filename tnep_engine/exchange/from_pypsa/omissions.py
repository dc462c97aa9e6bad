"""Notes on all that is set in a PyPSA network, and that no other module has read. docs/fields.md lists it."""

import math
import re
from typing import Any

from tnep_engine.exchange.from_pypsa.asset import Asset
from tnep_engine.exchange.from_pypsa.draft import PypsaDraft
from tnep_engine.exchange.from_pypsa.source import NOMINAL, READ_TABLES

_LABELS = {"name", "type", "carrier", "unit", "location", "weight", "length", "terrain_factor"}
_NO_EFFECT = {"control", "v_ang_min"}
# PyPSA's own functions turn these into what is read: per-unit impedances, activity and yearly costs.
_READ_BY_PYPSA = {"x", "r", "g", "b", "model", "tap_position", "active", "build_year", "lifetime"}
_READ_BY_PYPSA |= {"capital_cost", "overnight_cost", "discount_rate", "fom_cost"}
_SIZES = {size + end for size in NOMINAL.values() for end in ("", "_min", "_max", "_mod", "_set", "_extendable")}
_NEED_NO_NOTE = _LABELS | _NO_EFFECT | _READ_BY_PYPSA | _SIZES
_AC_ONLY = {"q_set", "v_mag_pu_set", "v_mag_pu_min", "v_mag_pu_max", "tap_side"}
_OF_A_PORT = re.compile(r"(?:bus|efficiency|delay|cyclic_delay)(\d+)")
# Tables that are no equipment, or that are read through others.
_SUPPORTING_TABLES = ("carriers", "line_types", "transformer_types", "shapes", "sub_networks", "global_constraints")


def note_omissions(draft: PypsaDraft) -> None:
    for table in READ_TABLES:
        _note_attributes(draft, table)
    for component in draft.source.network.components.values():
        if component.list_name not in (*READ_TABLES, *_SUPPORTING_TABLES):
            for name in component.static.index:
                draft.note(f"The {component.list_name.replace('_', ' ')} are not carried over: {{}}.", name)
    carriers = draft.source.network.carriers
    for name in carriers.index[carriers["max_growth"] < math.inf]:
        draft.note("max_growth and max_relative_growth are not carried over, for Carrier {}.", name)


def note_solution(draft: PypsaDraft) -> None:
    """Which sizes are PyPSA's optimum, and where the file has been changed since."""
    for table, nominal in NOMINAL.items() if draft.source.is_solved else ():
        for asset in draft.assets[table]:
            optimum = asset.nominal("_opt")
            if asset.is_extendable:
                draft.note(
                    "This network is solved, so what PyPSA has built (p_nom_opt, s_nom_opt, e_nom_opt) is there "
                    "already, at no capital cost: {}.",
                    asset,
                )
            if optimum > 0 and not math.isclose(optimum, asset.size, rel_tol=1e-4, abs_tol=1e-3):
                draft.note(f"{nominal}_opt is not used where {nominal} or its limits now rule it out: {{}}.", asset)
            elif asset.is_extendable and asset.size < asset.nominal() - 1e-3:
                sizes = f"{asset} ({asset.size:,.6g} of {asset.nominal():,.6g})"
                draft.note(f"PyPSA's optimum keeps less than the {nominal} of {{}}.", sizes)


def _note_attributes(draft: PypsaDraft, table: str) -> None:
    component = draft.source.network.components[table]
    defaults = component.defaults.loc[component.defaults["status"].str.startswith("Input"), "default"]
    assets = [asset for asset in draft.assets[table] if not asset.is_left_out]
    for key, default in defaults.items():
        if key in _NEED_NO_NOTE:
            continue
        remark = " Only an AC power flow would use it." if key in _AC_ONLY else ""
        for asset in assets:
            if key not in asset.read and key not in asset.ports and _is_set(draft, asset, key, default):
                draft.note(f"{key} is not carried over, for {{}}.{remark}", asset)
    for key, points in getattr(component, "piecewise", {}).items():
        if not points.empty:
            draft.note("The piecewise {} is not carried over.", f"{key} of the {table}")


def _is_set(draft: PypsaDraft, asset: Asset, key: str, default: Any) -> bool:
    if (port := _OF_A_PORT.fullmatch(key)) and f"bus{port[1]}" not in asset.ports:
        return False
    series = draft.source.series[asset.table].get(key, ())
    if asset.name in series:
        return bool((series[asset.name].dropna() != default).any())
    value = asset.values.get(key, default)
    return value != default and not (isinstance(value, float) and math.isnan(value))
