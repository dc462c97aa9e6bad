"""Random pandapower networks with every kind of element and switch, and their import beside pandapower's answers."""

import copy
import math
from typing import NamedTuple

import numpy as np
import pandapower as pp
import pandas as pd

import tnep_engine
from tests.studies import given
from tnep_engine.exchange.starter import files_around, write_new
from tnep_engine.planning.terms import production

LIMITED = {"max_loading_percent": 90}
VOLTAGES = {"min_vm_pu": 0.9, "max_vm_pu": 1.06}  # pandapower holds the open end of a branch to 1.1


class Imported(NamedTuple):
    study: object
    notes: str

    def case(self, **keys):
        """With one slack, as in pandapower, even where `init` has said that it shares the imbalance."""
        overrides = {
            "plan": [],
            "network.slack": "reference",
            **{key.replace("__", "."): value for key, value in keys.items()},
        }
        return tnep_engine.check(self.study, overrides=overrides).cases["base"]

    def operate(self, **keys):
        problem, plan = given(self.case(**keys))
        return problem, plan, problem.solver.operate(plan, problem.grid.period(problem.grid.horizon)[0])


def imported(net, folder):
    folder.mkdir(exist_ok=True)
    pp.to_json(net, str(folder / "net.json"))
    notes = []
    write_new(folder, files_around(folder / "net.json", notes))
    return Imported(folder / "study.yaml", "\n".join(notes))


def random_network(seed, for_opf=False):
    """A meshed 220 kV ring over a 110 kV one, and 20 kV behind a transformer of three windings.

    `for_opf` leaves out what pandapower's OPF treats otherwise than its power flow, which the import names in notes.
    """
    rng, net = (
        np.random.default_rng(seed),
        pp.create_empty_network(sn_mva=[1, 100, 37][seed % 3], f_hz=[50, 60][seed % 2]),
    )
    indices = iter(rng.permutation(40).tolist())

    def buses(count, kv):
        return [pp.create_bus(net, kv, index=(at := next(indices)), name=f"B{at}", **VOLTAGES) for _ in range(count)]

    high, middle, (low, dead) = buses(4, 220), buses(4, 110), buses(2, 20)
    net.bus.loc[dead, "in_service"] = False
    _add_lines(net, rng, high, middle, buses)
    _add_transformers(net, rng, high, middle, low, for_opf)
    _add_loads(net, rng, [*high[1:], *middle], low, dead, for_opf)
    _add_units(net, rng, high, middle, for_opf)
    return with_branch_names(net)


def with_branch_names(net):
    for table in ("line", "trafo", "trafo3w", "impedance", "switch"):
        net[table]["name"] = [f"{table}-{index}" for index in net[table].index]
    return net


def _add_lines(net, rng, high, middle, buses):
    def line(start, end, **keys):
        ampacity = rng.uniform(0.15, 0.4)
        keys = {"parallel": int(rng.choice([1, 1, 2, 3])), "df": rng.choice([1, 0.9]), "g_us_per_km": 0.02, **keys}
        ohms = rng.uniform(0.03, 0.1), rng.uniform(0.25, 0.4)
        return pp.create_line_from_parameters(
            net, start, end, rng.uniform(5, 50), *ohms, 9, ampacity, **LIMITED, **keys
        )

    for ring in (high, middle):
        for start, end in zip(ring, np.roll(ring, 1), strict=True):
            pp.create_switch(net, start, line(start, end), "l", closed=True)
    line(high[0], high[2], in_service=False)
    ends = rng.permutation([high[1], high[3]])
    pp.create_switch(net, ends[int(rng.integers(2))], line(*ends, g_us_per_km=0), "l", closed=False)
    twin, behind = buses(2, 110)
    pp.create_switch(net, middle[1], twin, "b", closed=True)
    line(middle[1], twin, g_us_per_km=0)  # bypassed
    line(twin, middle[3])
    pp.create_switch(net, middle[0], middle[2], "b", closed=False)
    pp.create_switch(net, middle[2], behind, "b", closed=True, z_ohm=rng.uniform(0.5, 3))
    line(behind, middle[0])
    pp.create_load(net, twin, rng.uniform(2, 9), 1)
    r_pu, x_pu = 0.01, rng.uniform(0.05, 0.2)
    pp.create_impedance(net, high[1], high[3], r_pu, x_pu, 150, gf_pu=1e-4, gt_pu=1e-4, bf_pu=0.01, bt_pu=0.01)


def _tap(rng, sides, kinds=("Ratio", "Symmetrical", "Ideal")):
    kind, side = str(rng.choice(kinds)), str(rng.choice(sides))
    step = {"tap_step_percent": 0.7, "tap_step_degree": {"Ratio": rng.choice([0, 30]), "Symmetrical": 90}.get(kind, 0)}
    if kind == "Ideal" and rng.random() < 0.5:
        step = {"tap_step_degree": 0.4}
    position = {"tap_neutral": 1, "tap_min": -4, "tap_max": 6, "tap_pos": int(rng.choice([-2, 0, 3]))}
    return {"tap_changer_type": kind, "tap_side": side, **position, **step}


def _add_transformers(net, rng, high, middle, low, for_opf):
    shift = 0 if for_opf else int(rng.choice([0, 30, 150]))  # pandapower's OPF starts flat

    def trafo(start, end, **keys):
        plate = {"sn_mva": rng.uniform(45, 90), "vn_hv_kv": rng.choice([220, 224]), "vn_lv_kv": rng.choice([110, 112])}
        plate |= {
            "vk_percent": rng.uniform(9, 14),
            "vkr_percent": 0.3,
            "pfe_kw": 50,
            "i0_percent": 0.2,
            "shift_degree": shift,
        }
        return pp.create_transformer_from_parameters(net, start, end, **plate, **LIMITED, **keys)

    second = {key.replace("tap", "tap2"): value for key, value in _tap(rng, ["hv", "lv"]).items()}
    first = trafo(high[0], middle[0], parallel=2, df=0.95, **_tap(rng, ["hv", "lv"]), **second)
    pp.create_switch(net, high[0], first, "t", closed=True)
    tabled = trafo(high[2], middle[2], **_tap(rng, ["hv", "lv"], ["Ratio"]))
    net.trafo.loc[tabled, ["tap_dependency_table", "id_characteristic_table", "tap_changer_type"]] = True, 0, "Tabular"
    steps = np.arange(-4, 7)
    net["trafo_characteristic_table"] = pd.DataFrame(
        {"id_characteristic": 0, "step": steps, "voltage_ratio": 1 + steps / 200, "angle_deg": steps / 5}
        | {"vk_percent": 11 + steps / 10, "vkr_percent": 0.3}
    )
    opened = trafo(high[3], middle[3])
    net.trafo.loc[opened, "pfe_kw"] = 0
    pp.create_switch(net, [high[3], middle[3]][int(rng.integers(2))], opened, "t", closed=False)

    at_star = bool(rng.random() < 0.5)
    tap = _tap(rng, ["hv", "mv", "lv"], ["Ratio", "Symmetrical"]) | {"tap_at_star_point": at_star}
    plate = (220, 112, 20.5, 100, 80, 40, rng.uniform(10, 12), rng.uniform(6, 8), rng.uniform(8, 10), 0.3, 0.25, 0.28)
    three = pp.create_transformer3w_from_parameters(
        net, high[1], middle[1], low, *plate, 30, 0.1, shift, 0 if for_opf else 150, **tap, **LIMITED
    )
    pp.create_switch(net, middle[1], three, "t3", closed=bool(rng.random() < 0.7))


def _add_loads(net, rng, loaded, low, dead, for_opf):
    for bus in loaded:
        pp.create_load(net, bus, rng.uniform(25, 55), rng.uniform(0, 8), scaling=rng.choice([1, 0.8]))
    pp.create_load(net, low, 12, 3)
    pp.create_load(net, dead, 5)
    pp.create_load(net, loaded[0], 500, in_service=False)
    pp.create_motor(net, low, 2, 0.85, efficiency_percent=93, loading_percent=80, scaling=0.9)
    pp.create_shunt(net, rng.choice(loaded[3:]), -4, 0.2, vn_kv=115, step=2, max_step=3)
    pp.create_ward(net, rng.choice(loaded), 4, 1, 2, -1)
    pp.create_xward(net, rng.choice(loaded[3:]), -3, 1, 1, 1, 2, 30, 1.01)
    if not for_opf:
        pp.create_shunt(net, low, 1, 0, step=2, max_step=2, step_dependency_table=True, id_characteristic_table=0)
        net["shunt_characteristic_table"] = pd.DataFrame(
            {"id_characteristic": 0, "step": [1, 2], "q_mvar": [1.0, 2.5], "p_mw": [0.1, 0.3]}
        )


def _add_units(net, rng, high, middle, for_opf):
    def limits(least_mw, most_mw, mvar):
        return {"min_p_mw": least_mw, "max_p_mw": most_mw, "min_q_mvar": -mvar, "max_q_mvar": mvar}

    grid = pp.create_ext_grid(
        net, high[0], 1.02, va_degree=5, controllable=bool(rng.random() < 0.5), **limits(-300, 600, 300)
    )
    scaling = 1 if for_opf else 0.9
    cheap = pp.create_gen(net, high[2], 60, 1.02, scaling=scaling, controllable=True, **limits(10, 400, 150))
    held = pp.create_gen(net, middle[3], 20, 1.01, scaling=scaling, controllable=False, **limits(0, 90, 120))
    pp.create_sgen(net, rng.choice(middle), 15, 2, scaling=0.7, controllable=False)
    wind = pp.create_sgen(net, middle[1], 10, 0, controllable=True, **limits(0, rng.uniform(20, 200), 10))
    flexible = pp.create_load(net, rng.choice(middle), 10, 1, controllable=True, **limits(2, 25, 2))
    pp.create_storage(net, rng.choice(high), 4, 20, 1, controllable=False)
    store = pp.create_storage(net, rng.choice(middle), -3, 20, controllable=True, **limits(-12, 8, 3))
    sent_mw = rng.choice([-15, 20])
    losses = (0, 0.4 if net.sn_mva == 1 else 0) if for_opf else (2, 0.4)
    converters = {f"{end}_q_{side}_mvar": mvar for side in ("from", "to") for end, mvar in (("min", -9), ("max", 9))}
    link = pp.create_dcline(net, high[3], middle[0], sent_mw, *losses, 1.02, 1.01, max_p_mw=40, **converters)
    prices = [
        (grid, "ext_grid", 35, 50),
        (held, "gen", 20, 70),
        (flexible, "load", -60, -10),
        (store, "storage", -50, -20),
    ]
    for element, table, least, most in prices:
        pp.create_poly_cost(net, element, table, rng.uniform(least, most))
    if sent_mw > 0:
        pp.create_poly_cost(net, link, "dcline", 1.5)
    if rng.random() < 0.5:
        pp.create_poly_cost(net, cheap, "gen", rng.uniform(5, 15), cp2_eur_per_mw2=0.02, cp0_eur=100)
        pp.create_poly_cost(net, wind, "sgen", 0)
    else:
        pp.create_pwl_cost(net, cheap, "gen", [[10, 120, 12], [120, 400, 25]])
        pp.create_pwl_cost(net, wind, "sgen", [[0, 200, 3]])


def flows_by_name(net):
    """At the first end of each line, transformer and impedance that pandapower supplies."""
    flows = {}
    for table, column in (("line", "p_from_mw"), ("trafo", "p_hv_mw"), ("impedance", "p_from_mw")):
        flows |= dict(zip(net[table].name, net[f"res_{table}"][column], strict=True))
    for side, sign in (("hv", 1), ("mv", -1), ("lv", -1)):
        flows |= {
            f"{name} {side}": sign * mw
            for name, mw in zip(net.trafo3w.name, net.res_trafo3w[f"p_{side}_mw"], strict=True)
        }
    return {name: mw for name, mw in flows.items() if math.isfinite(mw)}


def flow_error_mw(net, problem, point):
    """A branch that was left out must carry nothing."""
    ours = {
        problem.grid.branches.designs[branch].row.id: mw for branch, mw in zip(point.branch, point.flow_mw, strict=True)
    }
    return max(abs(ours.get(name, 0) - mw) for name, mw in flows_by_name(net).items())


def dc_flow_error_mw(net, ours):
    pp.rundcpp(net, numba=False)
    problem, _, point = ours.operate()
    return flow_error_mw(net, problem, point)


def ac_flow_error_mw(net, ours):
    """Our AC optimum, given to pandapower's power flow as set-points, must come back."""
    problem, _, point = ours.operate(evaluator="ac_opf")
    network, net = problem.grid.case.network, copy.deepcopy(net)
    voltage = dict(zip(problem.grid.bus_ids, point.ac.voltage_pu, strict=True))
    for unit, p_mw, q_mvar in zip(network.generators, point.output_mw, point.ac.output_mvar, strict=False):
        table, index, *part = unit.id.split()
        if table in ("ext_grid", "gen") or part:
            net[table].loc[int(index), "vm_pu"] = voltage[unit.bus]
        if table in ("gen", "sgen", "load", "storage"):
            sign = -1 if table in ("load", "storage") else 1
            net[table].loc[int(index), ["p_mw", "q_mvar", "scaling"]] = sign * p_mw, sign * q_mvar, 1
    (link,), sent_mw = network.links, point.output_mw[-1]
    ends = [net.bus.name.at[net.dcline[column].at[0]] for column in ("from_bus", "to_bus")]
    net.dcline.loc[0, ["p_mw", "vm_from_pu", "vm_to_pu"]] = [
        sent_mw if link.from_bus == ends[0] else -sent_mw,
        *map(voltage.get, ends),
    ]
    pp.runpp(net, numba=False, init="dc", tolerance_mva=1e-9)
    ours = dict(zip((network.lines[branch].id for branch in point.branch), point.flow_mw, strict=True))
    theirs = flows_by_name(net)
    return max(abs(mw - theirs[name]) for name, mw in ours.items() if name in theirs and name[-2:] not in ("mv", "lv"))


def outage_errors(net, ours):
    """For each line and transformer with one circuit switched out: the error in MW, and the highest loading."""
    problem, plan, point = ours.operate(constraints__n_minus_1=True)
    found = []
    for outage in problem.solver.outages(plan, point.snapshot):
        table, _, index = problem.grid.branches.designs[outage.contingency.changes[0].branch].row.id.partition("-")
        if table in ("line", "trafo") and not outage.splits:
            rest = copy.deepcopy(net)
            circuits = rest[table].parallel.at[int(index)]
            rest[table].loc[int(index), "parallel" if circuits > 1 else "in_service"] = (
                circuits - 1 if circuits > 1 else False
            )
            pp.rundcpp(rest, numba=False)
            after = problem.evaluator.operate(
                problem.solver.network(plan, point.snapshot.year).changed(outage.contingency.changes), point.snapshot
            )
            ratings = {row.id: row for row in problem.grid.case.network.lines}
            loading = max(
                abs(mw)
                / ((ratings[name].rating_mva or np.inf) * max(ratings[name].circuits - (name == f"{table}-{index}"), 1))
                for name, mw in flows_by_name(rest).items()
                if name in ratings
            )
            found.append((max(flow_error_mw(rest, problem, after), abs(loading - outage.loading)), loading))
    return found


def opf_error(net, ours, evaluator):
    """The error in cost as a share of the money that changes hands, and whether a rating binds. None if unsolved."""
    try:
        pp.rundcopp(net, switch_rx_ratio=2) if evaluator == "dc_opf" else pp.runopp(net, numba=False, init="pf")
    except (pp.OPFNotConverged, pp.LoadflowNotConverged):
        return None
    problem, _, point = ours.operate(evaluator=evaluator)
    assert point.violation_mw == 0
    turnover = np.abs(problem.grid.units.cost_per_h(point.output_mw)).sum()
    return abs(production.per_hour(point, problem.grid) - net.res_cost) / turnover, point.loading.max() > 0.9999
