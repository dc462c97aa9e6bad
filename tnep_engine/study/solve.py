"""One case from its inputs to its result."""

from tnep_engine.archive.model import CaseResult
from tnep_engine.assess.result import Announce, Found, assess
from tnep_engine.assess.valuation import value_generation, with_plants
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import plan_from_rows
from tnep_engine.scenario.model import Case
from tnep_engine.study.pool import Pool
from tnep_engine.study.searches import Watch, found_by, searched
from tnep_engine.study.spread import PoolSpread


def solve_case(
    name: str, case: Case, watch: Watch | None = None, pool: Pool | None = None, announce: Announce | None = None
) -> CaseResult:
    """The result is the same with a pool as without."""
    if case.futures:
        from tnep_engine.study.futures import UnderFutures

        study = UnderFutures(name, case, pool, announce)
        return study.assess(study.choose(watch))
    valuation = value_generation(case)
    planned, spread = with_plants(case, valuation), PoolSpread(pool) if pool else None
    if case.plan is None:
        found = found_by(searched(planned, watch, pool, spread), case)
    else:
        found = Found(plan_from_rows(Grid(planned), case.plan))
    return assess(name, case, valuation, found, spread, announce)
