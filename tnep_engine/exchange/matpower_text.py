"""A MATPOWER case, given as its fields, written as a `.m` or `.mat` file."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

_HEADERS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
}


def m_file(
    name: str, comments: Sequence[str], base_mva: float, tables: dict[str, Any], texts: Mapping[str, Sequence[str]]
) -> bytes:
    function = re.sub(r"\W", "_", name, flags=re.ASCII)
    lines = [f"function mpc = {function if function[:1].isalpha() else 'case_' + function}"]
    lines += [f"% {_one_line(comment)}" for comment in comments]
    lines += ["", "mpc.version = '2';", f"mpc.baseMVA = {_number(base_mva)};"]
    for key, rows in tables.items():
        lines += ["", *(["%\t" + _HEADERS[key].replace(" ", "\t")] if key in _HEADERS else []), f"mpc.{key} = ["]
        lines += ["\t" + "\t".join(map(_number, row)) + ";" for row in rows] + ["];"]
    for key, words in texts.items():
        lines += ["", f"mpc.{key} = {{", *("\t'" + _one_line(word).replace("'", "''") + "';" for word in words), "};"]
    return "\n".join([*lines, ""]).encode()


def mat_file(base_mva: float, tables: dict[str, Any], texts: Mapping[str, Sequence[str]]) -> bytes:
    import numpy as np
    from scipy.io import savemat

    case = {"version": "2", "baseMVA": float(base_mva), **{key: np.array(rows, float) for key, rows in tables.items()}}
    stream = io.BytesIO()
    savemat(stream, {"mpc": case | {key: np.array(words, object)[:, None] for key, words in texts.items()}})
    return stream.getvalue()


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _number(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0").replace("inf", "Inf")
