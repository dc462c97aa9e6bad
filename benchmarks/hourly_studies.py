"""Studies with a year of hours: RTS-GMLC where its tables are at hand, and the synthetic Texas grid."""

import csv
import itertools
import json
import re

import numpy as np

from benchmarks.large_studies import DATA, read_case, write_tables
from tests.studies import ROOT
from tnep_engine.scenario.model import plain

SHARED = ROOT.parent / "shared"
RTS73, TWELVE_CONDITIONS = SHARED / "systems" / "rts73", SHARED / "faults" / "twelve_conditions" / "study.yaml"
SECURE = {"n_minus_1": True, "exempt_radial": True, "after_outage": "same_dispatch"}
ECONOMIC = {
    "costs": {"discount_rate": 0.07, "operating_years": 30, "curtailment_per_mwh": 3000},
    "evaluator": "dc_opf",
    "objectives": ["investment + production + curtailment"],
}


def write_rts73(folder, years=1, more=None, **keys):
    """More `years` repeat the profiles, each with some noise of its own. `more` has further rows, by table."""
    folder.mkdir(parents=True, exist_ok=True)
    network = {name: f"{name}.csv" for name in ("buses", "generators", "lines", "links", "candidates")}
    for name in (*network.values(), "profiles.csv"):
        (folder / name).write_bytes((RTS73 / name).read_bytes())
    for name, rows in (more or {}).items():
        network[name] = rows + (rts73_rows(name) if name in network else [])
    if years > 1:
        titles = (RTS73 / "profiles.csv").read_text().split("\n")[0].split(",")[1:]
        values = np.tile(np.genfromtxt(RTS73 / "profiles.csv", delimiter=",", skip_header=1)[:, 1:], (years, 1))
        values *= np.random.default_rng(0).uniform(0.98, 1, values.shape)
        np.savetxt(folder / "profiles.csv", values, "%.4g", ",", header=",".join(titles), comments="")
    growth = {"base_year": 2020, "horizon_year": 2035, "load_rate": 0.01, "profiles": "profiles.csv"}
    growth["capacity_rate"] = {"wind": 0.05, "solar": 0.05}
    return _written(folder, {"title": "RTS-GMLC", "network": network, "growth": growth} | keys)


def write_rts73_with_reservoirs(folder, split=1, **keys):
    """Its hydro plants hold 1,000 hours of their output, and their profiles are the inflow. `split` divides each."""
    study = json.loads((path := write_rts73(folder, **keys)).read_text())
    units = [{key: value for key, value in unit.items() if value} for unit in rts73_rows("generators")]
    hydro = [unit for unit in units if unit["technology"].lower() == "hydro"]
    stores = []
    for unit, part in itertools.product(hydro, range(split)):
        power_mw, hours = float(unit["p_max_mw"]) / split, 1000 * (0.5 + (part + 0.5) / split)
        store = {"id": f"{unit['id']} {part}", "bus": unit["bus"], "p_max_mw": power_mw, "energy_mwh": hours * power_mw}
        stores.append(
            store | {"charge_max_mw": 0, "inflow_mw": power_mw, "inflow_profile": unit["profile"], "cycle_h": "all"}
        )
    study["network"] |= {"generators": [unit for unit in units if unit not in hydro], "storage": stores}
    path.write_text(json.dumps(study))
    return path


def rts73_rows(table):
    return list(csv.DictReader((RTS73 / f"{table}.csv").read_text().splitlines()))


def write_texas(folder):
    """`case_ACTIVSg2000` with the hourly load of each area in 2016.

    No unit has a minimum output, since there is no unit commitment. Five years of 2% growth and a limit of 80% on
    loading make it congested. Every line has a candidate beside it, priced as in `large_studies.py`.
    """
    network = plain(read_case(DATA / "case_ACTIVSg2000.m"))["network"]
    changes = re.findall(
        r"CT_TAREALOAD\s+(\d+)\s+\w+\s+CT_REP\s+([\d.]+)", (DATA / "scenarios_ACTIVSg2000.m").read_text()
    )
    areas = list(dict.fromkeys(area for area, _ in changes))
    for bus in network["buses"]:
        bus["profile"] = f"area_{bus.get('area', 1)}"
    write_tables(folder, network)
    load_mw = np.array([mw for _, mw in changes], float).reshape(-1, len(areas))
    np.savetxt(folder / "load.csv", load_mw, "%g", ",", header=",".join(f"area_{area}" for area in areas), comments="")
    growth = {
        "base_year": 2016,
        "horizon_year": 2021,
        "load_rate": 0.02,
        "profiles": {"file": "load.csv", "unit": "mw"},
    }
    constraints = {"minimum_output": False, "max_loading": 0.8}
    return _written(folder, {"title": "Texas", "network": network, "growth": growth, "constraints": constraints})


def _written(folder, study):
    (folder / "study.yaml").write_text(json.dumps({"format": 1} | ECONOMIC | study, indent=1))
    return folder / "study.yaml"


SHORTLIST = ("103-124", "116-117", "121-122", "303-309", "303-324", "314-316", "317-318", "318-223")
THREE_FUTURES = {"slow": (0.5, 0, 0.02, 0.02), "central": (0.3, 0.01, 0.05, 0.05), "windy": (0.2, 0.012, 0.08, 0.03)}


def write_rts73_futures(folder, futures=THREE_FUTURES, shortlist=False, stages=(2035,), **keys):
    """Each future is its probability, and the yearly growth of load, wind and sun."""
    path = write_rts73(folder, **keys)
    study = json.loads(path.read_text())
    study["growth"]["stages"] = list(stages)
    study["futures"] = {
        name: {"probability": share, "growth": {"load_rate": load, "capacity_rate": {"wind": wind, "solar": solar}}}
        for name, (share, load, wind, solar) in futures.items()
    }
    if shortlist:
        rows = ({key: value for key, value in row.items() if value} for row in rts73_rows("candidates"))
        by_ends = {f"{row['from']}-{row['to']}": row for row in rows}
        study["network"]["candidates"] = [by_ends[name] | {"id": name, "max_new": 1} for name in SHORTLIST]
    return _written(folder, study)
