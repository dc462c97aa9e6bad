"""Years whose hours are linked: by batteries, by reservoirs, and by a cap on CO2."""

import logging
import tempfile
import time
from pathlib import Path

from ruamel.yaml import YAML

import tnep_engine
from benchmarks.equipment import BATTERIES, year_of
from benchmarks.hourly_studies import RTS73, SHARED, write_rts73, write_rts73_with_reservoirs
from benchmarks.hours import whole_command
from benchmarks.measure import command, row, side_by_side, table

FOUR_BUSES = SHARED / "systems" / "pypsa_eur" / "base_s_4_elec.nc"
SHED_PRICE = 3000
PLAN = [{"id": "new_303_309"}, {"id": "new_317_318"}, {"id": "new_116_117"}]  # the solver starts from nothing built


def in_pypsa(path):
    """Its cost and seconds, with every capacity fixed and load shed at each AC bus."""
    import pypsa

    logging.disable(logging.WARNING)
    network = pypsa.Network(path)
    for name, size in (("generators", "p"), ("links", "p"), ("storage_units", "p"), ("lines", "s"), ("stores", "e")):
        network.components[name].static[f"{size}_nom_extendable"] = False
    buses = network.buses.query("carrier == 'AC'").index
    network.add("Generator", buses, suffix=" shed", bus=buses, p_nom=1e6, marginal_cost=SHED_PRICE)
    start = time.perf_counter()
    network.optimize(io_api="direct", threads=1, output_flag=False)
    return network.objective, time.perf_counter() - start


def four_buses(folder):
    path, yaml = tnep_engine.init(folder, source=FOUR_BUSES), YAML()
    study = yaml.load(path)
    study.update(evaluator="dc_opf", objectives=["production + curtailment"], plan=[])
    study.setdefault("costs", {})["curtailment_per_mwh"] = SHED_PRICE
    yaml.dump(study, path)
    line, new_plan = tnep_engine.check(path).cases["base"].network.lines[0], path.with_name("new_plan.yaml")
    second = {"id": "second", "from": line.from_bus, "to": line.to_bus, "x_pu": line.x_pu, "max_new": 1, "cost_m": 1}
    study["network"]["candidates"] = [second | {"rating_mva": line.rating_mva}]
    yaml.dump(study | {"plan": [{"id": "second"}]}, new_plan)

    table("The four-bus year of PyPSA-Eur", "what", "seconds", "PyPSA's, over that", "cost, million")
    cost, their_s = in_pypsa(FOUR_BUSES)
    row("PyPSA", f"{their_s:.1f}", "", f"{cost / 1e6:,.4f}")
    start = time.perf_counter()
    cost = year_of(path)()
    first_s, year = time.perf_counter() - start, year_of(new_plan)
    (new_s,), done = side_by_side(year, rounds=3), command("run", path)
    for title, seconds, cost_m in (
        ("The first plan, with reading", first_s, cost / 1e6),
        ("A new plan", new_s, year() / 1e6),
        ("The whole command, with its PDF", done.seconds, done.cases[0]["objectives"][0]),
    ):
        row(title, f"{seconds:.3g}", f"{their_s / seconds:.1f}", f"{cost_m:,.4f}")


def rts73(folder):
    paths = {
        "nothing": write_rts73(folder / "plain", plan=PLAN),
        "two batteries": write_rts73(folder / "batteries", more={"storage": BATTERIES}, plan=PLAN),
        "a cap on CO2": write_rts73(folder / "cap", constraints={"co2_cap_t": 10e6}, plan=PLAN),
        "five reservoirs": write_rts73_with_reservoirs(folder / "five", plan=PLAN),
        "fifty reservoirs": write_rts73_with_reservoirs(folder / "fifty", split=10, plan=PLAN),
        "five reservoirs, ten years": write_rts73_with_reservoirs(folder / "ten", years=10, plan=PLAN),
    }
    table("A new plan of RTS-GMLC over a year, one core", "with", "seconds", "over nothing", "over five reservoirs")
    seconds = dict(zip(paths, side_by_side(*map(year_of, paths.values()), rounds=1), strict=True))
    for title, own_s in seconds.items():
        row(title, f"{own_s:.3g}", f"{own_s / seconds['nothing']:.1f}", f"{own_s / seconds['five reservoirs']:.1f}")
    table("Planning RTS-GMLC with five reservoirs", "run", "seconds", "peak GB", "objective")
    whole_command("The whole command", write_rts73_with_reservoirs(folder / "planned"))


def main():
    if not RTS73.is_dir():
        print("\nThe benchmark `linked` needs the tables of RTS-GMLC and a network of PyPSA-Eur, which are not here.")
        return
    with tempfile.TemporaryDirectory() as name:
        four_buses(Path(name) / "four")
        rts73(Path(name))
