"""Picks the evaluator of a case."""

from collections.abc import Callable
from functools import partial

from tnep_engine.flow.evaluator import Evaluator, abilities_of
from tnep_engine.flow.kernels import awaits_caching
from tnep_engine.grid.grid import Grid
from tnep_engine.scenario.model import Case


def evaluator_for(grid: Grid) -> Evaluator:
    """Each is imported only when it is wanted, since its solver takes a second to load."""
    match grid.case.evaluator:
        case "dc_flow":
            from tnep_engine.flow.dc.flow import DcFlow

            return DcFlow(grid)
        case "dc_opf":
            from tnep_engine.flow.dc.opf import DcOpf

            return DcOpf(grid)
        case "ac_opf":
            from tnep_engine.flow.ac.opf import AcOpf

            return AcOpf(grid)


def compilation_ahead(cases: list[Case]) -> list[Callable[[], None]]:
    """At most one task, in which a helper compiles what the assessment needs while the search compiles its own."""
    for case in cases:
        if abilities_of(case).breaks_ties:
            from tnep_engine.flow.kernels.opf.finish import finish_steps

            if awaits_caching(finish_steps):
                return [partial(_compile_finish, case)]
    for case in cases:
        if abilities_of(case).is_linear and case.studies_outages:
            from tnep_engine.flow.kernels.outages import scan_outages

            return [partial(_compile_scan, case)] if awaits_caching(scan_outages) else []
    return []


def _compile_finish(case: Case) -> None:
    from tnep_engine.flow.dc.opf import DcOpf

    DcOpf(Grid(case)).compile_finish()


def _compile_scan(case: Case) -> None:
    from tnep_engine.flow.dc.network import DcNetwork

    DcNetwork(Grid(case)).compile_scan()
