"""Runs the algorithm that a case names."""

from dataclasses import replace

from tnep_engine.planning.problem import Problem
from tnep_engine.scenario.algorithms import Algorithm, Dcga, Ga, Milp, Nsga2
from tnep_engine.scenario.checks.case_rules import why_not_linear
from tnep_engine.search.dcga import search_dcga
from tnep_engine.search.ga import search_ga
from tnep_engine.search.outcome import Logbook, Outcome, Watch

# `certify` stops on a count too. A bound that cannot become tight gets little of the effort.
_CERTIFY_NODES, _CERTIFY_NODES_IF_LOOSE = 50_000, 200


def search(problem: Problem, settings: Algorithm, watch: Watch | None = None) -> Outcome:
    log = Logbook(problem, watch, settings.time_limit_s)
    proves = isinstance(settings, Milp) or (isinstance(settings, Ga) and settings.certify)
    reserve_s = (settings.time_limit_s or 0) * 0.6 * proves
    problem.out_of_time = lambda: log.seconds_left <= reserve_s
    match settings:
        case Dcga():
            return search_dcga(problem, settings, log)
        case Nsga2():
            from tnep_engine.search.nsga2 import search_nsga2

            return search_nsga2(problem, settings, log)
        case Ga(certify=False):
            return search_ga(problem, settings, log)
    from tnep_engine.search.milp import close_gap

    if isinstance(settings, Milp):
        search_ga(problem, Ga(seed=settings.seed), log)
        return close_gap(problem, log, settings.gap, settings.seed)
    found = search_ga(problem, settings, log)
    nodes = _CERTIFY_NODES_IF_LOOSE if why_not_linear(problem.grid.case) else _CERTIFY_NODES
    bounded = close_gap(problem, log, 1e-7, settings.seed, nodes)
    return replace(bounded, stopped=found.stopped) if bounded.bound is None else bounded
