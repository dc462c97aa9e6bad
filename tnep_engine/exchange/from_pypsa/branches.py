"""Lines and transformers. One that is extendable gets a candidate beside it."""

import math

import numpy as np

from tnep_engine.exchange.from_pypsa.draft import BASE_MVA, Asset, Draft, Row
from tnep_engine.scenario.limits import CIRCUITS

_NO_RATING = 1e-9  # our 0 is no limit, and PyPSA's is no flow


def add_branches(draft: Draft) -> None:
    import pypsa.optimization.constraints as optimiser

    limits_angles = hasattr(optimiser, "define_voltage_angle_constraints")
    for table in ("lines", "transformers"):
        for name in draft.network.components[table].static.query("not active").index:
            draft.note("Not active, and left out: {}. Some versions of PyPSA hold the ends at one angle.", name)
        for asset in draft.assets(table):
            whole = _impedance(draft, asset) | (_shift(draft, asset) if table == "transformers" else {})
            if (most_deg := asset["v_ang_max"]) < 360 and limits_angles:
                whole |= {"angle_min_deg": -most_deg, "angle_max_deg": most_deg}
            _add(draft, asset, whole)


def _impedance(draft: Draft, asset: Asset) -> Row:
    """Of all its circuits together. In a DC network, PyPSA's flows go by the resistance."""
    buses, row = draft.network.buses, {"id": asset.name, "from": asset["bus0"], "to": asset["bus1"]}
    is_dc = buses.at[row["from"], "carrier"] == "DC"
    row |= {"x_pu": BASE_MVA * asset["r_pu_eff" if is_dc else "x_pu_eff"], "r_pu": BASE_MVA * asset["r_pu_eff"]}
    return row | {"b_pu": asset["b_pu"] / BASE_MVA or None, "length_km": asset.values.get("length") or None}


def _shift(draft: Draft, asset: Asset) -> Row:
    """PyPSA's optimiser took up phase shifts together with their range."""
    shift_deg, least_deg, most_deg = asset["phase_shift"], asset["phase_shift_min"], asset["phase_shift_max"]
    if "phase_shift_min" not in draft.network.components["transformers"].defaults.index:
        if shift_deg:
            draft.note("This PyPSA's optimiser ignores phase_shift, so it is left out for {}.", asset)
        return {}
    if least_deg < most_deg:
        least_deg, most_deg = max(least_deg, -90), min(most_deg, 90)
        if asset["v_ang_max"] < 360:
            draft.note("The angle limit of {} holds without what the dispatch adds to its shift.", asset)
        return {"shift_deg": (least_deg + most_deg) / 2, "shift_range_deg": (most_deg - least_deg) / 2}
    return {"shift_deg": shift_deg or None}


def _add(draft: Draft, asset: Asset, whole: Row) -> None:
    size_mva, parallel = asset.size("s_nom"), asset["num_parallel"]
    circuits = int(parallel) if parallel in range(1, CIRCUITS + 1) else 1
    if circuits != parallel:
        draft.note("num_parallel is no whole number for {}, so each is one circuit under N-1.", asset)
    most_pu, whole["rating_profile"] = draft.profile("rating", np.maximum(asset.by_step("s_max_pu"), _NO_RATING))
    offer = asset.offer("s_nom", size_mva / circuits or _first_circuit_mva(draft, asset))

    def circuit(share: float, mva: float) -> Row:
        row = (
            whole | {key: whole[key] / share for key in ("x_pu", "r_pu")} | {"rating_mva": most_pu * mva or _NO_RATING}
        )
        has_margin = most_pu < 1 and not whole["rating_profile"]  # PyPSA keeps it in place of N-1
        return row | {
            "b_pu": whole["b_pu"] and whole["b_pu"] * share,
            "emergency_rating_mva": mva if has_margin else None,
        }

    if not math.isfinite(whole["x_pu"]):
        draft.note("The reactance of {} is not finite, so it is left out.", asset)
        return
    if size_mva or not asset["s_nom_extendable"]:
        draft.add("lines", circuit(1 / circuits, size_mva / circuits) | {"circuits": circuits})
        if not size_mva:
            draft.note("s_nom is 0 for {}. As in PyPSA, it carries nothing and holds its ends at one angle.", asset)
    if offer:
        each_mva, terms = offer
        draft.note("A new circuit lowers the reactance too, which PyPSA's expansion leaves out: {}.", asset)
        draft.add("candidates", circuit(each_mva / size_mva if size_mva else 1 / circuits, each_mva) | terms)


def _first_circuit_mva(draft: Draft, asset: Asset) -> float:
    """Of a corridor that has none yet: that of its type, or else all that may be built."""
    if asset.table == "lines" and asset["type"]:
        kilovolts = draft.network.buses.at[asset["bus0"], "v_nom"]
        return math.sqrt(3) * kilovolts * draft.network.line_types.at[asset["type"], "i_nom"]
    return asset["s_nom_max"] if math.isfinite(asset["s_nom_max"]) else 0
