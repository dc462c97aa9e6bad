"""Changes to a network, and the contingencies that are made of them."""

from typing import NamedTuple


class Change(NamedTuple):
    """So many circuits more of one branch. A negative number takes them out; to alter a branch, swap it for another."""

    branch: int
    circuits: int


class Contingency(NamedTuple):
    """Changes that happen together."""

    name: str
    changes: tuple[Change, ...]
