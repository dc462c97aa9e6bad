"""The settings of each search algorithm."""

from typing import Annotated, Literal

from pydantic import Field

from tnep_engine.scenario.values import Amount, Frozen, Positive, Share

Count = Annotated[int, Field(ge=1, le=10_000_000)]
Population = Annotated[int, Field(ge=2, le=10_000)]
Runs = Annotated[int, Field(ge=1, le=1000)]


class Search(Frozen):
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 1
    """The same seed gives the same result."""
    time_limit_s: Positive | None = None
    """End the search, all `runs` together, with its best plan so far. Results then depend on the machine."""

    @property
    def seeds(self) -> int:
        """The number of independent searches."""
        return getattr(self, "runs", 1)


class Ga(Search):
    """The default: a genetic algorithm with repair and local search."""

    name: Literal["ga"] = "ga"
    """Selects this algorithm."""
    population: Population | None = None
    """Plans kept. Default: set from the size of the problem."""
    generations: Count = 1000
    """Most generations."""
    patience: Count | None = None
    """Stop after this many generations without gain. Default: set from the size of the problem."""
    runs: Runs = 1
    """Independent searches from consecutive seeds; the best plan wins."""
    certify: bool = False
    """Afterwards get a bound from the MILP, and adopt its plan if that is better."""


class Dcga(Search):
    """The decimal-coded genetic algorithm of the literature, kept as a baseline."""

    name: Literal["dcga"]
    """Selects this algorithm."""
    population: Population = 30
    """Chromosomes in each generation."""
    crossover: Share = 1.0
    """Probability that two parents are crossed."""
    mutation: Share = 0.01
    """Probability that a gene changes by one."""
    generations: Count = 20_000
    """Most generations."""
    patience: Count = 1500
    """Stop after this many generations without gain."""
    runs: Runs = 1
    """Independent searches from consecutive seeds; the best plan wins."""


class Nsga2(Search):
    """A Pareto front for two or more objectives, and a fuzzy choice from it."""

    name: Literal["nsga2"]
    """Selects this algorithm."""
    population: Population | None = None
    """Plans in each generation. Default: set from the size of the problem."""
    generations: Count | None = None
    """Most generations. Default: set from the size of the problem."""
    weights: tuple[Amount, ...] | None = None
    """One weight for each objective in the fuzzy choice. Default: equal."""


class Milp(Search):
    """The exact disjunctive model, for the DC evaluators and the linear terms."""

    name: Literal["milp"]
    """Selects this algorithm."""
    gap: Share = 1e-7
    """Stop when the plan is within this share of the bound."""


Algorithm = Ga | Dcga | Nsga2 | Milp
ALGORITHMS: dict[str, type[Search]] = {"ga": Ga, "dcga": Dcga, "nsga2": Nsga2, "milp": Milp}
