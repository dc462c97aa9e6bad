"""What is asked of a dispatch, and what comes back."""

from typing import NamedTuple

import numpy as np

from tnep_engine.flow.dc.network import NO_GUIDES
from tnep_engine.flow.dc.offers import Aim, OfferTable
from tnep_engine.flow.kernels.contingencies import Listed
from tnep_engine.flow.kernels.opf.dispatch import Extras, Optimum
from tnep_engine.flow.kernels.opf.limits import LIMIT
from tnep_engine.flow.kernels.opf.readings import Appraisal, Detail
from tnep_engine.flow.kernels.opf.security import Security
from tnep_engine.grid.arrays import Flags, Ints, Records

NO_DETAIL = Detail(*[np.zeros((0, 0))] * len(Detail._fields))
NO_EXTRAS = Extras(
    optimum=Optimum(np.zeros((0, 0, 0)), np.zeros(0, LIMIT), np.zeros((0, 0), np.int64)),
    detail=NO_DETAIL,
    additions=Appraisal(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros((0, 0))),
    guides=NO_GUIDES,
)


class Studied(NamedTuple):
    """Which outages count."""

    singles: Flags  # by branch
    exempt_radial: bool
    with_list: bool = False
    is_screen: bool = False  # of that list, only those that `DcList.as_screen` has


class Question(NamedTuple):
    aim: Aim
    loading: float
    secure: Studied | None = None  # the outages that the one dispatch must survive (preventive SCOPF)
    quick: bool = False  # leave a network at its first violation, whose size may then be infinite
    finished: bool = False  # at the one optimum, with losses and congestion rent

    def with_aim(self, **changes: float | bool) -> "Question":
        return self._replace(aim=self.aim._replace(**changes))  # type: ignore[arg-type]


class Securing(NamedTuple):
    """`Question.secure`, as the kernels take it."""

    singles: Security | None = None
    listed: Listed | None = None


class Dispatches(NamedTuple):
    figures: Records  # by network and step
    detail: Detail

    def take(self, rows: Ints, steps: Ints, other: "Dispatches", its_rows: Ints, its_steps: Ints) -> None:
        """Copies pairs of a network and a step."""
        self.figures[rows, steps] = other.figures[its_rows, its_steps]
        for target, source in zip(self.detail if len(self.detail.mw) else (), other.detail, strict=False):
            target[steps] = source[its_steps]


class Dispatched(NamedTuple):
    """One network, with all that is known of each step."""

    figures: Records  # by step
    table: OfferTable
    detail: Detail
    circuits: Records  # the rows that `detail` has. Some may have no circuit
    island: Ints  # by position
