"""The AC optimal power flow as one nonlinear program, built once. A plan enters it as circuit counts.

For a π-model circuit with ratio τ, δ = θ(from) − θ(to) − shift, series admittance g + jb and charging c:

    P(from) =  g·V²/τ²         − V·W/τ·(g·cos δ + b·sin δ)      P(to) =  g·W²         − V·W/τ·(g·cos δ − b·sin δ)
    Q(from) = −(b + c/2)·V²/τ² − V·W/τ·(g·sin δ − b·cos δ)      Q(to) = −(b + c/2)·W² + V·W/τ·(g·sin δ + b·cos δ)

where V and W are the voltages at the two ends. A shunt conductance adds half of itself to g in the first terms,
and a shunt at one end adds its whole admittance to the first terms of that end.
All values are per unit on `Grid.solver_base_mva`.
"""

from collections.abc import Mapping
from typing import Any

import casadi
import numpy as np
from scipy.sparse import csc_matrix

from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.capability import build_capability
from tnep_engine.grid.grid import Grid

_OPTIONS = {"print_time": False, "error_on_fail": False, "show_eval_warnings": False, "calc_lam_p": False}
_IPOPT = {"print_level": 0, "sb": "yes", "tol": 1e-8, "constr_viol_tol": 1e-7, "acceptable_constr_viol_tol": 1e-7}
_IPOPT |= {"acceptable_tol": 1e-6, "bound_relax_factor": 0.0}
_IPOPT |= {"option_file_name": ""}  # or it would read any ipopt.opt in the current folder
_ATTEMPTS = ({"max_iter": 150, "mu_strategy": "adaptive"}, {"max_iter": 500})


class Layout:
    """Named parts of one long vector."""

    def __init__(self, sizes: Mapping[str, int]) -> None:
        ends = np.cumsum(list(sizes.values())).tolist()
        self.parts = {name: slice(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}
        self.size = ends[-1]

    def join(self, **parts: Any) -> Floats:
        """Parts that are not named are 0."""
        vector = np.zeros(self.size)
        for name, values in parts.items():
            vector[self.parts[name]] = values
        return vector

    def split(self, vector: Any) -> dict[str, Any]:
        return {name: vector[part] for name, part in self.parts.items()}


class _Call:
    """A function of casadi's on numpy's own memory. Its conversions to and from numpy can swallow a Ctrl-C."""

    def __init__(self, function: Any) -> None:
        self.buffer, self._run = function.buffer()
        self.inputs = {name: np.zeros(function.nnz_in(name)) for name in function.name_in()}
        self.outputs = {name: np.zeros(function.nnz_out(name)) for name in function.name_out()}
        for number, values in enumerate(self.inputs.values()):
            self.buffer.set_arg(number, values.data)
        for number, values in enumerate(self.outputs.values()):
            self.buffer.set_res(number, values.data)

    def __call__(self, **inputs: Floats) -> dict[str, Floats]:
        for name, values in inputs.items():
            self.inputs[name][:] = values
        try:
            self._run()
        except SystemError as error:  # how the call ends after a Ctrl-C
            raise error.__cause__ or error from None
        return {name: values.copy() for name, values in self.outputs.items()}


class AcModel:
    def __init__(self, grid: Grid, var_buses: Ints) -> None:
        branches, units, buses = grid.branches, grid.units, grid.bus_count
        self.base_mva, self.capability = grid.solver_base_mva, build_capability(grid.case.network)
        values = [branches.from_bus, branches.to_bus, branches.r_pu, branches.x_pu, branches.b_pu, branches.tap]
        values += [branches.shift_rad, branches.g_pu, branches.limits_current]
        values += [
            part for shunt in (branches.from_shunt_pu, branches.to_shunt_pu) for part in (shunt.real, shunt.imag)
        ]
        # Circuits that are electrically the same carry the same flow, and so share their equations.
        _, first, self.kind = np.unique(np.column_stack(values), True, True, axis=0)
        self.kind, self.kind_count = self.kind.ravel(), len(first)
        self.rated = np.unique(self.kind[np.isfinite(np.minimum(branches.rating_mva, branches.emergency_mva))])
        self.angled = np.unique(self.kind[np.isfinite(branches.angle_min_rad) | np.isfinite(branches.angle_max_rad)])
        self.var_buses, self.start, self.end = var_buses, branches.from_bus[first], branches.to_bus[first]
        self.links = np.arange(units.generator_count, len(units.bus))
        # An interface and a kind, for each that can count in it.
        interface, branch = np.nonzero(grid.interfaces.branch_sign)
        self.members = np.unique(np.column_stack([interface, self.kind[branch]]), axis=0)
        sources = len(var_buses)
        self.x = Layout(
            {"angle": buses, "voltage": buses, "block": len(units.block_unit), "q": len(units.bus)}
            | {"q_far": len(self.links), "chosen": buses, "forced": buses, "spilled": buses}
            | {"var_have": sources, "var_up": sources, "var_down": sources}
        )
        self.p = Layout(
            {"count": len(first), "power_factor": buses, "price": self.x.size, "curvature": len(units.block_unit)}
            | {"member": len(self.members)}
        )
        self.g = Layout(
            {"p": buses, "q": buses, "from": len(self.rated), "to": len(self.rated), "angle": len(self.angled)}
            | {"capability": len(self.capability.unit), "interface": len(grid.interfaces.ids)}
        )
        self._program, self._flows = self._equations(grid, first)
        self._solvers: dict[int, _Call] = {}

    def solve(self, attempt: int, **arguments: Floats) -> tuple[Floats, Floats] | None:
        """The solution and the multipliers of the rows, or `None` where Ipopt does not converge."""
        if attempt not in self._solvers:
            options = _OPTIONS | {"ipopt": _IPOPT | _ATTEMPTS[attempt]}
            self._solvers[attempt] = _Call(casadi.nlpsol("opf", "ipopt", self._program, options))
        solver = self._solvers[attempt]
        found, stats = solver(**arguments), solver.buffer.stats()
        if stats["return_status"] == "NonIpopt_Exception_Thrown":  # how casadi reports Ctrl-C
            raise KeyboardInterrupt
        return (found["x"], found["lam_g"]) if stats["success"] else None

    def flows(self, solution: Floats) -> Floats:
        """P(from), Q(from), P(to) and Q(to) of one circuit of each kind."""
        return self._flows(x=solution)["flows"].reshape(4, self.kind_count)

    def _equations(self, grid: Grid, first: Ints) -> tuple[dict[str, Any], Any]:
        branches, units, buses = grid.branches, grid.units, grid.bus_count

        def gather(at: Ints, weights: Any = 1.0) -> Any:
            """Adds each entry of a vector, times its weight, to its bus."""
            return casadi.DM(
                csc_matrix((np.broadcast_to(weights, len(at)), (at, np.arange(len(at)))), (buses, len(at)))
            )

        def pick(vector: Any, rows: Ints) -> Any:
            return vector[rows.tolist(), 0] if len(rows) else casadi.SX(0, 1)

        unknowns, parameters = casadi.SX.sym("x", self.x.size), casadi.SX.sym("p", self.p.size)
        x, p = (
            {name: pick(vector, np.arange(part.start, part.stop)) for name, part in layout.parts.items()}
            for layout, vector in ((self.x, unknowns), (self.p, parameters))
        )
        rebased = grid.base_mva / self.base_mva
        series = rebased / (branches.r_pu[first] + 1j * branches.x_pu[first])
        at_each_end = series + rebased * (branches.g_pu[first] + 1j * branches.b_pu[first]) / 2
        at_from = at_each_end + rebased * branches.from_shunt_pu[first] * branches.tap[first] ** 2
        at_to = at_each_end + rebased * branches.to_shunt_pu[first]
        g, b, tap = map(casadi.DM, (series.real, series.imag, branches.tap[first]))
        g_from, b_from, g_to, b_to = map(casadi.DM, (at_from.real, at_from.imag, at_to.real, at_to.imag))
        near, far = pick(x["voltage"], self.start) / tap, pick(x["voltage"], self.end)
        spread = pick(x["angle"], self.start) - pick(x["angle"], self.end)
        turned = spread - casadi.DM(branches.shift_rad[first])
        cos, sin = near * far * casadi.cos(turned), near * far * casadi.sin(turned)
        p_from, q_from = g_from * near**2 - (g * cos + b * sin), -b_from * near**2 - (g * sin - b * cos)
        p_to, q_to = g_to * far**2 - (g * cos - b * sin), -b_to * far**2 + (g * sin + b * cos)
        owner, squared, shed = units.block_unit, x["voltage"] ** 2, x["chosen"] + x["forced"]
        blocks = gather(units.bus[owner], units.share[owner]) + gather(units.far_bus[owner], units.far_share[owner])
        at_start, at_end = gather(self.start), gather(self.end)
        real = casadi.sparsify(blocks) @ x["block"] + shed - x["spilled"]
        real -= at_start @ (p["count"] * p_from) + at_end @ (p["count"] * p_to)
        real -= casadi.DM(grid.by_bus("g_shunt_mw") / self.base_mva) * squared
        reactive = (
            gather(units.bus) @ x["q"] + gather(units.far_bus[self.links]) @ x["q_far"] + p["power_factor"] * shed
        )
        reactive += gather(self.var_buses) @ (x["var_have"] + x["var_up"] - x["var_down"])
        reactive -= at_start @ (p["count"] * q_from) + at_end @ (p["count"] * q_to)
        reactive += casadi.DM(grid.by_bus("b_shunt_mvar") / self.base_mva) * squared
        apparent = [
            pick(real_part**2 + imaginary**2, self.rated) for real_part, imaginary in ((p_from, q_from), (p_to, q_to))
        ]
        for place in np.flatnonzero(branches.limits_current[first[self.rated]]).tolist():
            for power, end in zip(apparent, (self.start, self.end), strict=True):
                power[place] /= squared[int(end[self.rated[place]])]
        tied = self.capability
        slopes = csc_matrix(np.where(tied.unit[:, None] == owner, tied.slope[:, None], 0))
        capability = pick(x["q"], tied.unit) - casadi.DM(slopes) @ x["block"]
        (interface, kind), count = self.members.T, len(grid.interfaces.ids)
        summed = casadi.DM(csc_matrix((np.ones(len(kind)), (interface, np.arange(len(kind)))), (count, len(kind))))
        through = summed @ (p["member"] * pick(p_from, kind))
        through += casadi.DM(csc_matrix(grid.interfaces.unit_sign[:, owner])) @ x["block"]
        rows = casadi.vertcat(real, reactive, *apparent, pick(spread, self.angled), capability, through)
        cost = casadi.dot(p["price"], unknowns) + casadi.dot(p["curvature"], x["block"] ** 2) / 2
        flows = _Call(
            casadi.Function("flows", [unknowns], [casadi.vertcat(p_from, q_from, p_to, q_to)], ["x"], ["flows"])
        )
        return {"x": unknowns, "p": parameters, "f": cost, "g": casadi.densify(rows)}, flows
