"""A pandapower network as a MATPOWER case, through pandapower's own converter."""

import logging
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tnep_engine.errors import Place, refusal, some
from tnep_engine.exchange.matpower_text import m_file
from tnep_engine.scenario.text import decode

_CONVERTED = {"bus", "line", "trafo", "trafo3w", "impedance", "switch", "shunt", "ward", "xward", "load", "motor"}
_CONVERTED |= {"gen", "sgen", "ext_grid", "storage", "poly_cost", "pwl_cost", "dcline"}
_NOT_EQUIPMENT = ("res_", "_", "bus_geodata", "line_geodata")
_UNITS = ("ext_grid", "gen")
_UNLIMITED = 1e8  # pandapower writes 1e9 for no limit


def converted(data: bytes, source: Path, notes: list[str]) -> bytes:
    """What is dropped or changed on the way goes to `notes`."""
    place = Place(str(source))
    try:
        import pandapower
        from pandapower.converter.matpower import to_mpc
    except ImportError:
        raise refusal(
            place, 'reading this needs pandapower. Install it with: pip install "tnep-engine[pandapower]"'
        ) from None
    text = decode(data, source.name, [])
    logging.getLogger("pandapower").setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            net = pandapower.from_json_string(text, convert=True)
            dropped, dclines = list(_dropped(net)), net.dcline
            net.dcline = dclines.iloc[:0]  # the converter would make two generators of each
            # The connectivity check would drop the very buses that a plan is meant to reach.
            case = to_mpc(net, init="flat", mode="pf", check_connectivity=False, calculate_voltage_angles=True)["mpc"]
    except Exception as error:  # pandapower raises many kinds, warnings among them
        raise refusal(
            place, f"pandapower cannot convert this file: {error}. Save it again with pandapower.to_json."
        ) from None
    position = net._pd2ppc_lookups["bus"]
    tables = {"bus": case["bus"][:, :13].real, "gen": case["gen"][:, :10].real, "branch": case["branch"][:, :13].real}
    _restore_limits(net, position, tables)
    tables |= _costs(net, len(tables["gen"])) | _links(dclines, position)
    if "branch_g" in case:
        dropped.append("the shunt conductance of lines and transformers (iron losses)")
    if any(key.endswith("_asym") for key in case):
        dropped.append("the asymmetry of impedances")
    notes += [f"Not carried over from pandapower: {item}." for item in dropped]
    notes.append(
        "Buses are numbered from 1; bus_name in the case holds pandapower's names. Closed switches merge buses."
    )
    return m_file(
        source.stem,
        [f"Converted from {source.name}.", *notes],
        case["baseMVA"],
        tables,
        _names(net, position, len(tables["bus"])),
    )


def _dropped(net: Any) -> Iterator[str]:
    for name, table in net.items():
        if hasattr(table, "columns") and len(table) and not name.startswith(_NOT_EQUIPMENT):
            if name not in _CONVERTED:
                yield f"{name} ({len(table)} rows)"
            elif "in_service" in table and (out := table.index[~table.in_service.astype(bool)]).size:
                yield f"{name} {some(out)}, which is out of service"
    if len(net.pwl_cost):
        yield "piecewise costs; add them to mpc.gencost in the case"
    if len(others := net.poly_cost[~net.poly_cost.et.isin(_UNITS)]):
        yield f"the costs of {some(sorted(set(others.et)))}"
    if len(net.sgen) or len(net.storage):
        yield "sgen and storage as units; their output is netted against the load of their bus"
    if net.load.filter(regex="^const_").fillna(0).to_numpy().any():
        yield "the voltage dependence of loads"
    if "geo" in net.bus and net.bus.geo.notna().any():
        yield "bus coordinates"


def _restore_limits(net: Any, position: Any, tables: dict[str, Any]) -> None:
    """A power-flow conversion leaves out ratings that have no loading limit, and the limits of the external grid."""
    branch, in_service = tables["branch"], net._ppc["internal"]["branch_is"]
    rating = np.zeros(len(in_service))
    for name, (first, last) in net._pd2ppc_lookups["branch"].items():
        if name == "line":
            kv = net.bus.vn_kv.loc[net.line.from_bus].to_numpy()
            rating[first:last] = np.sqrt(3) * kv * net.line.max_i_ka * net.line.df * net.line.parallel
        elif name == "trafo":
            rating[first:last] = net.trafo.sn_mva * net.trafo.df * net.trafo.parallel
        elif name == "trafo3w":
            rating[first:last] = net.trafo3w[["sn_hv_mva", "sn_mv_mva", "sn_lv_mva"]].to_numpy().T.ravel()
        if name in net and "max_loading_percent" in net[name]:
            share = net[name].max_loading_percent.fillna(100).to_numpy() / 100
            rating[first:last] *= np.resize(share, last - first)
    branch[:, 5], branch[:, 6:8] = np.nan_to_num(rating[in_service], posinf=0), 0
    for column, key, default in ((12, "min_vm_pu", 0.95), (11, "max_vm_pu", 1.05)):
        tables["bus"][:, column] = default
        for index, value in net.bus.get(key, {}).items():
            if 0 < value < 2 and 0 <= position[index] < len(tables["bus"]):
                tables["bus"][position[index], column] = value
    gen = tables["gen"]
    for name in _UNITS:
        rows = net._pd2ppc_lookups.get(name)
        for index, unit in net[name][net._is_elements[name]].iterrows():
            for column, key, default in (
                (3, "max_q_mvar", np.inf),
                (4, "min_q_mvar", -np.inf),
                (8, "max_p_mw", np.inf),
                (9, "min_p_mw", -np.inf if name == "ext_grid" else 0),
            ):
                value = unit.get(key, np.nan)
                gen[rows[index], column] = value if abs(value) < _UNLIMITED else default
    gen[:, 6] = np.nan_to_num(gen[:, 6], nan=100)


def _costs(net: Any, count: int) -> dict[str, Any]:
    costs = np.tile([2.0, 0, 0, 3, 0, 0, 0], (count, 1))
    for cost in net.poly_cost[net.poly_cost.et.isin(_UNITS)].itertuples():
        if net._is_elements[cost.et][net[cost.et].index.get_loc(cost.element)]:
            costs[net._pd2ppc_lookups[cost.et][cost.element], 4:] = (
                cost.cp2_eur_per_mw2,
                cost.cp1_eur_per_mw,
                cost.cp0_eur,
            )
    return {"gencost": costs} if costs[:, 4:].any() else {}


def _links(dclines: Any, position: Any) -> dict[str, Any]:
    rows = []
    for link in dclines[dclines.in_service.astype(bool)].itertuples():
        ends, sent = [position[link.from_bus] + 1, position[link.to_bus] + 1], abs(link.p_mw)
        most = link.max_p_mw if link.max_p_mw >= sent else sent
        q_limits = np.nan_to_num(
            [link.min_q_from_mvar, link.max_q_from_mvar, link.min_q_to_mvar, link.max_q_to_mvar]
        ).reshape(2, 2)
        way = 1 if link.p_mw >= 0 else -1
        rows.append(
            [
                *ends[::way],
                1,
                sent,
                0,
                0,
                0,
                1,
                1,
                0,
                most,
                *q_limits[::way].ravel(),
                link.loss_mw,
                link.loss_percent / 100,
            ]
        )
    return {"dcline": rows} if rows else {}


def _names(net: Any, position: Any, count: int) -> list[str]:
    names = [""] * count
    for index, name in net.bus.name.items():
        if 0 <= position[index] < count and not names[position[index]]:
            names[position[index]] = str(index if name is None or name != name else name)
    return names
