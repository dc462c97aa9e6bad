"""PYPOWER as a second opinion, and a reader of MATPOWER files that shares nothing with ours."""

import re
import warnings

import numpy as np
from pypower import api

from tnep_engine.exchange.matpower_text import m_file

QUIET = api.ppoption(VERBOSE=0, OUT_ALL=0)


def read_plainly(path):
    text = re.sub(r"%.*", "", path.read_text("latin-1"))

    def number(word):
        return float(eval(word, {"sqrt": np.sqrt})) if "/" in word else float(word)

    case = {"version": "2", "baseMVA": number(re.search(r"mpc.baseMVA\s*=\s*([^;]+)", text)[1])}
    for name, body in re.findall(r"mpc\.(\w+)\s*=\s*\[(.*?)\]", text, re.DOTALL):
        case[name] = np.array(
            [[number(word) for word in row.split()] for row in re.split(r"[;\n]", body) if row.strip()]
        )
    return case


def pypower(routine, case):
    """The solved case. PYPOWER ignores HVDC links, so they enter as loads."""
    case = {key: np.array(value, float) if key != "version" else value for key, value in case.items()}
    for link in case.pop("dcline", ()):
        for bus, load in ((link[0], link[3]), (link[1], link[15] - link[3] * (1 - link[16]))):
            case["bus"][case["bus"][:, 0] == bus, 2] += load * (link[2] > 0)
    case["gen"] = np.pad(case["gen"], ((0, 0), (0, max(21 - case["gen"].shape[1], 0))))
    case = {key: case[key] for key in ("version", "bus", "gen", "branch", "gencost") if key in case} | {
        "baseMVA": float(case["baseMVA"])
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        solved = getattr(api, routine)(case, QUIET)
    solved = solved[0] if isinstance(solved, tuple) else solved
    assert solved["success"]
    return solved


def flows_in_service(solved):
    isolated = solved["bus"][solved["bus"][:, 1] == 4, 0]
    branch = solved["branch"]
    return branch[(branch[:, 10] != 0) & ~np.isin(branch[:, :2], isolated).any(axis=1), 13]


def write_case(path, case):
    tables = {key: case[key] for key in ("bus", "gen", "branch", "gencost", "dcline") if key in case}
    path.write_bytes(m_file(path.stem, [], case["baseMVA"], tables, {}))
    return path


def as_pypower(buses, generators, circuits):
    """From (id, load), (bus, p, p_max, quadratic, linear, constant) and (from, to, x, rating).

    The first unit is the reference.
    """
    return {
        "version": "2",
        "baseMVA": 100,
        "bus": [
            [bus, 3 if bus == generators[0][0] else 1, load, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9] for bus, load in buses
        ],
        "gen": [[bus, p, 0, 999, -999, 1, 100, 1, most, 0] for bus, p, most, *_ in generators],
        "gencost": [[2, 0, 0, 3, *costs] for _, _, _, *costs in generators],
        "branch": [[start, end, 0, x, 0, rating, 0, 0, 0, 0, 1, -360, 360] for start, end, x, rating in circuits],
    }
