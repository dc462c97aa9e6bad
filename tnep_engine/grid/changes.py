"""Changes to a network, and the contingencies that are made of them."""

from typing import NamedTuple


class Change(NamedTuple):
    """So many circuits more of one branch. A negative number takes them out; to alter a branch, swap it for another."""

    branch: int
    circuits: int


class Loss(NamedTuple):
    """What a contingency takes out other than circuits."""

    units: tuple[tuple[int, float], ...] = ()  # each with the share of it that is lost
    buses: tuple[int, ...] = ()  # whose load is lost


NO_LOSS = Loss()


class Contingency(NamedTuple):
    """Changes that happen together."""

    name: str
    changes: tuple[Change, ...]
    loss: Loss = NO_LOSS
    number: int = -1  # in the case's list, where it is not the loss of one circuit under `n_minus_1`

    @property
    def is_listed(self) -> bool:
        return self.number >= 0
