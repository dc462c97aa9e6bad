"""A planner's own files: reading RAW, a long list of contingencies, N-1 with redispatch, and a PyPSA network."""

import tempfile
import time
from pathlib import Path

import numpy as np
from lightsim2grid.algorithm import AlgorithmType
from lightsim2grid.contingencyAnalysis import ContingencyAnalysisCPP
from lightsim2grid.network import init_from_matpower

import tnep_engine
from benchmarks.equipment import in_pypsa, pypsa_network
from benchmarks.hourly_studies import RTS73, write_rts73
from benchmarks.large_studies import DATA, read_case, write_study
from benchmarks.measure import command, row, side_by_side, table
from tests.peers import read_plainly
from tests.studies import given, terms_of
from tnep_engine.exchange.to_matpower import expanded_network
from tnep_engine.exchange.to_psse import raw_file
from tnep_engine.scenario.model import Constraints
from tnep_engine.scenario.security import ContingencyRow
from tnep_engine.study.solve import solve_case

CONTINGENCIES = 2000
SECURE = "constraints={n_minus_1: true, exempt_radial: true, emergency_loading: 1.3}"


def read_raw(folder):
    case = read_case(DATA / "case_ACTIVSg10k.m").model_copy(update={"plan": ()})
    network = expanded_network(case, solve_case("base", case), 0)
    (folder / "case.raw").write_bytes(raw_file(network, case.network.base_mva, ("", "")))
    (folder / "study.yaml").write_text("format: 1\nnetwork: {psse: case.raw}")
    (seconds,) = side_by_side(lambda: tnep_engine.check(folder / "study.yaml"), rounds=3)
    whole = command("check", folder / "study.yaml").seconds
    row("Reading and checking a RAW file of 10,000 buses", f"{seconds:.1f} s", f"`tnep check` takes {whole:.1f} s")


def long_list():
    """Lines only, since the peer numbers its transformers apart. A double is two that share a bus."""
    case, rng = read_case(DATA / "case_ACTIVSg2000.m"), np.random.default_rng(0)
    grid = init_from_matpower(tables := read_plainly(DATA / "case_ACTIVSg2000.m"))
    lines = [line for line, tap in zip(case.network.lines, tables["branch"][:, 8], strict=True) if not tap]
    assert len(lines) == len(grid.get_lines())
    chosen = [[int(first)] for first in rng.permutation(len(lines))[:CONTINGENCIES]]
    for own in chosen[::3]:
        ends = {lines[own[0]].from_bus, lines[own[0]].to_bus}
        near = [n for n, line in enumerate(lines) if n != own[0] and ends & {line.from_bus, line.to_bus}]
        own.append(int(rng.choice(near or [own[0] - 1])))
    rows = tuple(ContingencyRow(id=f"k{n}", lines=[lines[line].id for line in own]) for n, own in enumerate(chosen))
    problem, plan = given(case.model_copy(update={"constraints": Constraints(max_loading=9, contingencies=rows)}))
    network, period = problem.solver.network(plan, 0), problem.grid.period(0)
    analysis = ContingencyAnalysisCPP(grid)
    analysis.change_algorithm(AlgorithmType.DC_KLU)
    for own in chosen:
        analysis.add_nk(own)

    def theirs():
        analysis.compute(np.ones(grid.total_bus(), complex), 1, 1e-8)
        assert analysis.compute_power_flows().any()

    assert len(problem.evaluator.outages(network, period[0])) == CONTINGENCIES
    ours, light = side_by_side(lambda: problem.evaluator.check(network.as_batch(), period), theirs, rounds=5)
    against = f"lightsim2grid takes {light * 1e3:,.0f} ms: {light / ours:.0f} times as long"
    row("2,000 contingencies at 2,000 buses, a third of them double", f"{ours * 1e3:.0f} ms", against)


def secure_plan(folder):
    done = command("run", write_study(1354, folder), "--set=evaluator=dc_opf", f"--set={SECURE}")
    (case,) = done.cases
    found = f"{case['status']}, {case['objectives'][0]:.2f} million, {done.gigabytes:.2f} GB"
    row("`dc_opf` with N-1 at 1,354 buses, with the PDF", f"{done.seconds:.0f} s", found)


def through_pypsa(folder):
    path = write_rts73(folder, plan=[])
    pypsa_network(tnep_engine.check(path).cases["base"]).export_to_netcdf(folder / "network.nc")
    start = time.perf_counter()
    case = tnep_engine.check(tnep_engine.init(folder / "study", source=folder / "network.nc")).cases["base"]
    seconds, ours, theirs = time.perf_counter() - start, 1e6 * terms_of(case)["production"], in_pypsa(path)[0]
    row(
        "Importing a year of RTS-GMLC from PyPSA",
        f"{seconds:.0f} s",
        f"its cost differs by {abs(ours / theirs - 1):.0e}",
    )


def main():
    table("A planner's own files", "measure", "tnep", "beside it")
    with tempfile.TemporaryDirectory() as name:
        read_raw(Path(name))
        long_list()
        secure_plan(Path(name, "secure"))
        if RTS73.is_dir():
            through_pypsa(Path(name, "pypsa"))
