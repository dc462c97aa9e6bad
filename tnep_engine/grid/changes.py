"""Changes to a network, and the two things that are made of them: projects and contingencies."""

from typing import NamedTuple


class Change(NamedTuple):
    """So many circuits more of one branch. A negative number takes them out; to alter a branch, swap it for another."""

    branch: int
    circuits: int


class Project(NamedTuple):
    """Changes that are built together: what a plan does with one candidate in one stage."""

    id: str
    year: int
    changes: tuple[Change, ...]
    cost_m: float  # undiscounted, and without the substations that it may share with others


class Contingency(NamedTuple):
    """Changes that happen together."""

    name: str
    changes: tuple[Change, ...]
