"""Our interior-point method against the libraries, on the programs that the dispatch of a large case gives it.

All are asked for a gap of 10⁻¹², since the last digits decide how equal offers share their output.
"""

import clarabel
import numpy as np
import piqp
from scipy import sparse

from benchmarks.large_studies import DATA, read_case
from benchmarks.measure import row, side_by_side, table
from tnep_engine.flow.dc import quadratic
from tnep_engine.flow.dc.interior_point import interior_point
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import empty_plan
from tnep_engine.planning.solver import Solver

CASES = {"case_ACTIVSg2000": 0.8, "case2869pegase": 0.8, "case9241pegase": 0.8, "case_ACTIVSg10k": 0.7}  # the loading


def largest_program(name, loading):
    programs, grid = [], Grid(read_case(DATA / f"{name}.m").model_copy(update={"evaluator": "dc_opf"}))
    quadratic.interior_point = lambda *program: programs.append(program) or interior_point(*program)
    Solver(grid).operate(empty_plan(grid), grid.period(0)[0], loading)
    quadratic.interior_point = interior_point
    return max(programs, key=lambda program: program[3].size)


def by_piqp(curvature, price, span, rows, low, high):
    solver, equal, matrix = piqp.SparseSolver(), low == high, sparse.csc_matrix
    limits = matrix(rows[equal]), low[equal], matrix(rows[~equal]), low[~equal], high[~equal]
    solver.settings.eps_abs, solver.settings.eps_rel = 1e-7, 1e-12
    solver.settings.eps_duality_gap_abs, solver.settings.eps_duality_gap_rel = 1e-9, 1e-12
    solver.setup(sparse.diags(curvature, format="csc"), price, *limits, 0 * span, span)
    solver.solve()
    return solver.result.x


def by_clarabel(curvature, price, span, rows, low, high):
    settings, equal, each = clarabel.DefaultSettings(), low == high, sparse.eye(len(span))
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_rel = 1e-12
    matrix = sparse.vstack([*map(sparse.csr_matrix, (rows[equal], rows[~equal], -rows[~equal])), each, -each], "csc")
    limits = np.concatenate([low[equal], high[~equal], -low[~equal], span, 0 * span])
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(len(limits) - equal.sum())]
    return (
        clarabel.DefaultSolver(sparse.diags(curvature, format="csc"), price, matrix, limits, cones, settings).solve().x
    )


def main():
    header = "rows × columns", "ours, ms", "PIQP", "Clarabel", "best / ours", "PIQP's outputs differ by, MW"
    table("One quadratic dispatch", "case", *header)
    for name, loading in CASES.items():
        program = largest_program(name, loading)
        solvers = interior_point, by_piqp, by_clarabel
        seconds = side_by_side(
            *(lambda solver=solver, program=program: solver(*program) for solver in solvers), rounds=1
        )
        apart_mw = np.abs(interior_point(*program)[0] - by_piqp(*program)).max()
        size, times = "{:,} × {:,}".format(*program[3].shape), (f"{1e3 * each:,.0f}" for each in seconds)
        row(name, size, *times, f"{min(seconds[1:]) / seconds[0]:.1f}", f"{apart_mw:.0e}")
