"""Which futures have the same period in a year, so that a network is solved once for all of them."""

from collections.abc import Hashable, Sequence
from functools import cache, partial

from tnep_engine.grid.grid import Grid
from tnep_engine.planning.cache import Cache
from tnep_engine.planning.jobs import Job
from tnep_engine.planning.problem import Problem


def share_results(problems: Sequence[Problem]) -> None:
    """The problems are those of the futures of one case."""
    shared, numbers = Cache(), dict[Hashable, int]()

    @cache
    def likeness(future: int, job: Job, year: int) -> int:
        problem = problems[future]
        reads_other_years = not job.goes_by_blocks or problem.abilities.sizes_sources
        return numbers.setdefault(future if reads_other_years else _inputs_of(problem.grid, year), len(numbers))

    for future, problem in enumerate(problems):
        problem.operation.share(shared, partial(likeness, future))


def _inputs_of(grid: Grid, year: int) -> Hashable:
    """All that a future may patch and the dispatch of this year depends on."""
    case, growth, network = grid.case, grid.case.growth, grid.case.network
    buses = tuple(
        (bus.model_copy(update={"load_rate": None, "profile": case.profile_of(bus)}), case.growth_of(bus, year))
        for bus in network.buses
    )
    units = tuple((unit, growth.capacity_factor(unit, year)) for unit in network.generators if unit.exists_in(year))
    prices = case.costs.co2_per_t, case.costs.curtailment_per_mwh
    return buses, units, network.storage, prices, growth.profiles, repr(growth.conditions), grid.outlook
