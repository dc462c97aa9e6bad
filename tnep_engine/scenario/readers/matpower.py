"""A MATPOWER case as the rows of our tables."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from tnep_engine.errors import Diagnostic, Place, refusal, some
from tnep_engine.scenario.located import Seq
from tnep_engine.scenario.readers.extras import WholeCase, case_extras
from tnep_engine.scenario.readers.matpower_interfaces import interfaces_of
from tnep_engine.scenario.readers.matpower_syntax import Matrix, parse_m_file, parse_mat_file
from tnep_engine.scenario.text import decode

_BRANCH = "f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status angmin angmax"
_CURVE, _RAMPS = "pc1 pc2 qc1min qc1max qc2min qc2max", "ramp_agc ramp_10 ramp_30 ramp_q"
# The columns that are read, and how many of them a table must have.
_COLUMNS = {
    "bus": ("id type pd qd gs bs area vm va base_kv zone vmax vmin", 13),
    "gen": (f"bus pg qg qmax qmin vg mbase status pmax pmin {_CURVE} {_RAMPS} apf", 10),
    "branch": (_BRANCH, 11),
    "ne_branch": (f"{_BRANCH} construction_cost", 14),
    "dcline": ("f_bus t_bus status pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1", 17),
}
_END_SHUNTS = {"g_fr": "g_from_pu", "b_fr": "b_from_pu", "g_to": "g_to_pu", "b_to": "b_to_pu"}  # PowerModels' names
_READ = {*_COLUMNS, "baseMVA", "gencost", "dclinecost", "bus_name", "genfuel", "if.map", "if.lims"}
_LABELS = {"version", "areas", "gentype", "name"}
_SOLUTION = {"success", "et", "f", "iterations", "order", "om", "x", "mu", "var", "lin", "nle", "nli", "qdc", "raw"}
_GENERATOR_BUS, _REFERENCE_BUS, _ISOLATED_BUS = 2, 3, 4
_PIECEWISE, _POLYNOMIAL = 1, 2

Row = dict[str, float]


def read_matpower(data: bytes, name: str, errors: list[Diagnostic], warnings: list[Diagnostic]) -> WholeCase:
    """The keys of `network` that the case provides."""
    binary = name.lower().endswith(".mat")
    fields = parse_mat_file(data, name) if binary else parse_m_file(decode(data, name, warnings), name)
    for key in ("baseMVA", "bus", "gen", "branch"):
        if key not in fields or (key == "baseMVA" and not fields[key].rows) or (key == "bus" and not fields[key].rows):
            raise refusal(Place(name, int(not binary)), f"there is no mpc.{key}. Name a whole MATPOWER case.")
    case = _MatpowerCase(fields, errors, warnings)
    network = WholeCase()
    network.put("base_mva", fields["baseMVA"].rows[0][0], fields["baseMVA"].place)
    generators = case.generators()
    lines = case.branches("branch")
    for key, rows in (
        ("buses", case.buses({unit["bus"] for unit in generators})),
        ("generators", generators),
        ("lines", lines),
        ("candidates", case.branches("ne_branch")),
        ("links", case.links()),
        ("interfaces", interfaces_of(fields, case.lines_by_row, warnings)),
    ):
        network.put(key, rows, Place(name))
    network.put("case_extras", case_extras(case.out_of_service), Place(name))
    if unused := [key for key in fields if key not in _READ and key.partition(".")[0] not in _LABELS | _SOLUTION]:
        message = f"mpc.{some(unused)} is not modelled. Results leave it out."
        warnings.append(Diagnostic(fields[unused[0]].place, message))
    return network


def _id(number: float) -> str:
    return f"{number:.15g}"


def _set_point(voltage_pu: float) -> float | None:
    return voltage_pu if 0 < voltage_pu < math.inf else None


def _unused_in(generator: Row, cost: list[float]) -> Iterator[str]:
    if any(0 < generator.get(key, 0) < math.inf for key in _RAMPS.split()):
        yield "ramp rates"
    if generator.get("apf"):
        yield "participation factors"
    if any(cost[1:3]):
        yield "start-up and shut-down costs"


class _MatpowerCase:
    def __init__(self, fields: dict[str, Matrix], errors: list[Diagnostic], warnings: list[Diagnostic]) -> None:
        self.fields, self.errors, self.warnings = fields, errors, warnings
        self.bus_rows = list(self.rows("bus"))
        self.out_of_service: dict[str, list[dict[str, Any]]] = {"generators": [], "lines": []}
        self.lines_by_row: dict[int, dict[str, Any]] = {}  # those in service, from 1
        self.isolated = {row["id"] for _, row, _ in self.bus_rows if row["type"] == _ISOLATED_BUS}
        self.base_kv = {row["id"]: row["base_kv"] for _, row, _ in self.bus_rows}
        self.branch_rows = {key: list(self.rows(key)) for key in ("branch", "ne_branch", "dcline")}

    def rows(self, key: str) -> Iterator[tuple[int, Row, Place]]:
        matrix = self.fields.get(key)
        if matrix is None or not matrix.rows:
            return
        names, least = _COLUMNS[key][0].split(), _COLUMNS[key][1]
        if key == "ne_branch" and matrix.column_names:
            names, least = matrix.column_names, len(matrix.column_names)
            if missing := [name for name in ("f_bus", "t_bus", "br_x", "construction_cost") if name not in names]:
                raise refusal(matrix.place, f"%column_names% of mpc.ne_branch lacks {some(missing)}. Add the column.")
            if unknown := [name for name in names if name not in (*_COLUMNS[key][0].split(), *_END_SHUNTS)]:
                message = f"the column {some(unknown)} of mpc.ne_branch is not modelled. Results leave it out."
                self.warnings.append(Diagnostic(matrix.place, message))
        width = max(least, len(matrix.rows[0]))
        for index, (values, place) in enumerate(zip(matrix.rows, matrix.places, strict=True)):
            if len(values) != width or isinstance(values[0], str):
                raise refusal(place, f"this row of mpc.{key} has {len(values)} values, and needs {width}. Mend it.")
            row = dict(zip(names, values, strict=False))
            if math.isnan(row.get("status", 0) + row.get("br_status", 0) + row.get("type", 0)):
                raise refusal(place, "the status or type in this row is NaN. Write a number.")
            yield index, row, place

    def text(self, key: str, index: int) -> str | None:
        rows = self.fields[key].rows if key in self.fields else []
        return str(rows[index][0]).strip() or None if index < len(rows) else None

    def buses(self, generating: set[str]) -> Seq:
        buses = Seq()
        references = self.references(generating)
        # A case with no areas or zones has 1 for every bus.
        regions = [key for key in ("area", "zone") if any(row[key] != 1 for _, row, _ in self.bus_rows)]
        for index, row, place in self.bus_rows:
            bus: dict[str, Any] = {"id": _id(row["id"]), "name": self.text("bus_name", index), "load_mw": 0}
            bus |= {"v_min_pu": row["vmin"], "v_max_pu": row["vmax"], "reference": row["id"] in references}
            bus |= {key: _id(row[key]) for key in regions}
            if row["base_kv"]:
                bus["voltages_kv"] = [row["base_kv"]]
            if row["type"] != _ISOLATED_BUS:
                bus |= {
                    "load_mw": row["pd"],
                    "load_mvar": row["qd"],
                    "g_shunt_mw": row["gs"],
                    "b_shunt_mvar": row["bs"],
                }
            elif left_out := list(self.in_service_at(row)):
                message = f"bus {bus['id']} is isolated (type 4), so its {' and '.join(left_out)} are left out."
                self.warnings.append(Diagnostic(place, f"{message} Make it type 1 to plan for them."))
            buses.put(bus, place)
        return buses

    def in_service_at(self, bus: Row) -> Iterator[str]:
        if any(row["bus"] == bus["id"] and row["status"] > 0 for _, row, _ in self.rows("gen")):
            yield "generators"
        for key, words in (("branch", "branches"), ("dcline", "DC lines"), ("ne_branch", "candidates")):
            in_service = (row for _, row, _ in self.branch_rows[key] if row.get("br_status", row.get("status", 1)))
            if any(bus["id"] in (row["f_bus"], row["t_bus"]) for row in in_service):
                yield words
        if bus["pd"]:
            yield f"{bus['pd']:g} MW of load"

    def references(self, generating: set[str]) -> set[float]:
        """As MATPOWER does: reference buses with a unit in service, else the first generator bus."""
        able = [(row, place) for _, row, place in self.bus_rows if _id(row["id"]) in generating]
        marked = {row["id"] for row, _ in able if row["type"] == _REFERENCE_BUS}
        first = next(((row, place) for row, place in able if row["type"] == _GENERATOR_BUS), None)
        if marked or first is None:
            return marked
        message = f"no reference bus has a generator in service, so bus {_id(first[0]['id'])} is the reference."
        self.warnings.append(Diagnostic(first[1], f"{message} Give another bus type 3 to change that."))
        return {first[0]["id"]}

    def generators(self) -> Seq:
        units, count = Seq(), len(self.fields["gen"].rows)
        costs = self.fields.get("gencost")
        if costs and costs.rows and len(costs.rows) not in (count, 2 * count):
            message = f"mpc.gencost has {len(costs.rows)} rows for {count} generators. Give each generator one row."
            raise refusal(costs.place, message)
        if costs and costs.rows[count:]:
            self.warnings.append(Diagnostic(costs.places[count], "reactive power costs start here, and are not used."))
        voltage_buses = {row["id"] for _, row, _ in self.bus_rows if row["type"] in (_GENERATOR_BUS, _REFERENCE_BUS)}
        unused: dict[str, Place] = {}
        rows_at = Counter[float]()
        for index, row, place in self.rows("gen"):
            rows_at[row["bus"]] += 1
            unit = {"bus": _id(row["bus"]), "p_mw": row["pg"], "p_min_mw": row["pmin"], "p_max_mw": row["pmax"]}
            if row["status"] <= 0 or row["bus"] in self.isolated:
                self.out_of_service["generators"].append(unit | {"machine_id": rows_at[row["bus"]]})
            else:
                unit |= {
                    "q_min_mvar": row["qmin"],
                    "q_max_mvar": row["qmax"],
                    "technology": self.text("genfuel", index),
                }
                unit["q_mvar"] = row["qg"] if row["qg"] and math.isfinite(row["qg"]) else None
                unit["v_set_pu"] = _set_point(row["vg"]) if row["bus"] in voltage_buses else None
                units.put(unit | self.reactive_limits(row, place) | self.cost("gencost", index), place)
                for what in _unused_in(row, costs.rows[index] if costs and costs.rows else []):
                    unused.setdefault(what, place)
        if unused:
            message = f"the generators' {' and '.join(unused)} are neither used nor exported."
            self.warnings.append(
                Diagnostic(min(unused.values()), f"{message} Units are always on, and move freely within their limits.")
            )
        return units

    def reactive_limits(self, row: Row, place: Place) -> dict[str, Any]:
        """A capability curve, and the power factor that a dispatchable load keeps."""
        limits: dict[str, Any] = {}
        pc1, pc2, *mvar = (row.get(key, 0) for key in _CURVE.split())
        if pc1 != pc2:
            limits["capability_curve"] = sorted([(pc1, *mvar[:2]), (pc2, *mvar[2:])])
        elif pc1:
            self.warnings.append(
                Diagnostic(place, "Pc1 equals Pc2, so this capability curve is not used. Make them differ.")
            )
        if row["pmin"] < 0 == row["pmax"] and (row["qmin"] or row["qmax"]):
            ratio = (row["qmin"] or row["qmax"]) / row["pmin"]
            if (row["qmin"] and row["qmax"]) or not math.isfinite(ratio):
                message = (
                    "this dispatchable load states no power factor, so its reactive power is free within its limits."
                )
                self.warnings.append(Diagnostic(place, f"{message} Set Qmin or Qmax to 0, and the other to a number."))
            else:
                limits["mvar_per_mw"] = ratio
        return limits

    def cost(self, key: str, index: int) -> dict[str, Any]:
        matrix = self.fields.get(key)
        if matrix is None or index >= len(matrix.rows):
            return {}
        row, place = matrix.rows[index], matrix.places[index]
        valid = len(row) >= 4 and row[0] in (_PIECEWISE, _POLYNOMIAL) and row[3] in range(len(row))
        needed = int(row[3]) * (2 if row[0] == _PIECEWISE else 1) if valid else len(row)
        numbers = row[4 : 4 + needed]
        if len(numbers) < needed or isinstance(row[0], str):
            message = f"this row of mpc.{key} needs model 1 or 2, and as many terms as its fourth value says."
            self.errors.append(Diagnostic(place, message))
            return {}
        if row[0] == _PIECEWISE:
            return {"cost_points": list(zip(numbers[::2], numbers[1::2], strict=True))}
        if any(numbers[:-3]):
            self.errors.append(Diagnostic(place, "this cost is cubic or higher. Give a quadratic or piecewise one."))
        return dict(zip(("cost_per_h", "cost_per_mwh", "cost_per_mw2h"), reversed(numbers), strict=False))

    def branches(self, key: str) -> Seq:
        branches, rows_between = Seq(), Counter[frozenset[float]]()
        for index, row, place in self.branch_rows[key]:
            ends = row["f_bus"], row["t_bus"]
            rows_between[frozenset(ends)] += 1
            branch: dict[str, Any] = {"from": _id(ends[0]), "to": _id(ends[1]), "x_pu": row["br_x"]}
            branch |= {"r_pu": row.get("br_r", 0), "b_pu": row.get("br_b") or None, "rating_mva": row.get("rate_a", 0)}
            branch |= {ours: row[theirs] for theirs, ours in _END_SHUNTS.items() if row.get(theirs)}
            branch |= {"tap": row.get("tap") or 1, "shift_deg": row.get("shift", 0)}
            branch["emergency_rating_mva"] = row.get("rate_c") or row.get("rate_b") or None
            low, high = row.get("angmin", 0), row.get("angmax", 0)
            if low or high:  # both 0 means no limit, and so does a full turn
                branch |= {
                    "angle_min_deg": None if low <= -360 else low,
                    "angle_max_deg": None if high >= 360 else high,
                }
            if self.base_kv.get(ends[0]) and self.base_kv[ends[0]] == self.base_kv.get(ends[1]):
                branch["voltage_kv"] = self.base_kv[ends[0]]
            if key == "ne_branch":
                branch |= {"max_new": 1, "cost_m": row["construction_cost"]}
            if row.get("br_status", 1) and self.isolated.isdisjoint(ends):
                branches.put(branch, place)
                if key == "branch":
                    self.lines_by_row[index + 1] = branch
            elif key == "branch":
                self.out_of_service["lines"].append(branch | {"circuit_id": rows_between[frozenset(ends)]})
        return branches

    def links(self) -> Seq:
        links = Seq()
        for index, row, place in self.branch_rows["dcline"]:
            if row["status"] > 0 and self.isolated.isdisjoint((row["f_bus"], row["t_bus"])):
                link = {"from": _id(row["f_bus"]), "to": _id(row["t_bus"]), **self.link_cost(index, row, place)}
                link |= {"v_from_pu": _set_point(row["vf"]), "v_to_pu": _set_point(row["vt"])}
                link |= {"p_mw": row["pf"], "p_min_mw": row["pmin"], "p_max_mw": row["pmax"]}
                link |= {"loss_mw": row["loss0"], "loss_share": row["loss1"]}
                link |= {"q_from_min_mvar": row["qminf"], "q_from_max_mvar": row["qmaxf"]}
                links.put(link | {"q_to_min_mvar": row["qmint"], "q_to_max_mvar": row["qmaxt"]}, place)
        return links

    def link_cost(self, index: int, row: Row, place: Place) -> dict[str, float]:
        """MATPOWER's cost goes with the signed transfer, so a link that reverses earns a linear one."""
        cost = self.cost("dclinecost", index)
        forward = back = cost.pop("cost_per_mwh", 0)
        points = cost.get("cost_points", ())
        pieces = [(left, right) for left, right in pairwise(points) if right[0] > left[0]]
        if slopes := [(right[1] - left[1]) / (right[0] - left[0]) for left, right in pieces]:
            back, forward = slopes[0], slopes[-1]
            on_lines = (math.isclose(per_h, mw * (back if mw < 0 else forward), abs_tol=1e-9) for mw, per_h in points)
            cost["cost_points"] = not all(on_lines)
        if any(cost.values()):
            self.warnings.append(Diagnostic(place, "only the linear part of this link's cost is used."))
        if row["pmin"] < 0 and -back != abs(forward):
            return {"cost_per_mwh": forward, "reverse_cost_per_mwh": -back}
        return {"cost_per_mwh": forward}
