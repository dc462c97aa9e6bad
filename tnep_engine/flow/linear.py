"""The DC equations of one state of the network, as named constraints of a linear model. Power is in per unit.

A state is one step of a period, intact or after a contingency. It has its own angles and flows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tnep_engine.flow.linear_model import LinearModel, Term
from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.snapshot import Snapshot


class Lines(NamedTuple):
    """The branches that are sure to be in service."""

    branch: Ints
    circuits: Floats


class NewCircuits(NamedTuple):
    """One entry for each circuit that may be built."""

    branch: Ints
    built: Ints  # its binary variable
    big_m: Floats  # the most that b·Δθ can be where it is not built
    circuits: Floats  # that it stands for. A line that may be upgraded has one entry for all of its own


class FlowLimits(NamedTuple):
    """Of one circuit, by branch."""

    low: Floats
    high: Floats


class State:
    """The variables of one state. A state that can be `waived` may ignore that share of all that drives a flow."""

    def __init__(
        self, model: LinearModel, grid: Grid, lines: Lines, new: NewCircuits, limits: FlowLimits, can_be_waived: bool
    ) -> None:
        self.model, self.grid, self.lines, self.new, self.limits = model, grid, lines, new, limits
        self.susceptance = grid.branches.susceptance_mw / grid.solver_base_mva
        self.shifted = -self.susceptance * grid.branches.shift_rad  # the flow at equal angles
        self.angle = model.variables(grid.bus_count, -np.inf)
        self.new_flow = model.variables(len(new.branch), -np.inf)
        self.line_flow = model.variables(len(lines.branch), limits.low[lines.branch], limits.high[lines.branch])
        self.waived = model.variables(1, 0, 1) if can_be_waived else None
        self.shifters = np.flatnonzero(grid.branches.shift_range_rad)
        range_rad = grid.branches.shift_range_rad[self.shifters]
        self.turn = model.variables(len(range_rad), -range_rad, range_rad)  # what the dispatch adds to each one's shift

    def less_driven_flow(self, branch: Ints) -> list[tuple[Ints, Floats]]:
        """−b·(Δθ − turn), as the terms of one row for each branch."""
        start, end = self.grid.branches.from_bus[branch], self.grid.branches.to_bus[branch]
        terms = [(self.angle[start], -self.susceptance[branch]), (self.angle[end], self.susceptance[branch])]
        if len(self.shifters):
            place = np.searchsorted(self.shifters, branch).clip(0, len(self.shifters) - 1)
            terms.append((self.turn[place], np.where(self.shifters[place] == branch, self.susceptance[branch], 0)))
        if self.waived is not None:
            terms.append((np.repeat(self.waived, len(branch)), self.shifted[branch]))
        return terms


def add_ohms_law(state: State) -> None:
    """flow = b·(Δθ − shift)"""
    branch = state.lines.branch
    shifted = state.shifted[branch]
    state.model.each(shifted, shifted, (state.line_flow, 1), *state.less_driven_flow(branch))


def add_ohms_law_if_built(state: State) -> None:
    """|flow − b·(Δθ − shift)| ≤ M·(1 − built)"""
    branch, built, big_m, _ = state.new
    mismatch = (state.new_flow, 1), *state.less_driven_flow(branch)
    state.model.each(-np.inf, state.shifted[branch] + big_m, *mismatch, (built, big_m))
    state.model.each(state.shifted[branch] - big_m, np.inf, *mismatch, (built, -big_m))


def add_thermal_limit_if_built(state: State) -> None:
    """low·built ≤ flow ≤ high·built"""
    branch, built, big_m, _ = state.new
    low, high = np.maximum(state.limits.low[branch], -big_m), np.minimum(state.limits.high[branch], big_m)
    state.model.each(-np.inf, 0, (state.new_flow, 1), (built, -high))
    state.model.each(0, np.inf, (state.new_flow, 1), (built, -low))


def add_interface_limits(
    state: State, snapshot: Snapshot, links: Sequence[tuple[Ints, Floats]], raising: tuple[Ints, Floats]
) -> None:
    """min·factor − Σ raise·built ≤ Σ sign·flow + links ≤ max·factor + Σ raise·built

    The links are variables and weights, by interface. `raising` has the variables of what is built, and their MW.
    """
    interfaces, base, (built, raise_mw) = state.grid.interfaces, state.grid.solver_base_mva, raising
    factors = snapshot.resources.timetable.shapes[snapshot.step, interfaces.shape]
    for number, sign in enumerate(interfaces.branch_sign):
        flow: list[Term] = [
            (0, state.line_flow, sign[state.lines.branch] * state.lines.circuits),
            (0, state.new_flow, sign[state.new.branch] * state.new.circuits),
            (0, *links[number]),
        ]
        if np.isfinite(most_mw := interfaces.max_mw[number]):
            state.model.sums(1, -np.inf, factors[number] * most_mw / base, *flow, (0, built, -raise_mw[number] / base))
        if np.isfinite(least_mw := interfaces.min_mw[number]):
            state.model.sums(1, factors[number] * least_mw / base, np.inf, *flow, (0, built, raise_mw[number] / base))


def add_shifters_keep_their_setting(state: State, intact_turn: Ints) -> None:
    """|turn − turn when intact| ≤ range·waived"""
    range_rad, moved = state.grid.branches.shift_range_rad[state.shifters], ((state.turn, 1), (intact_turn, -1))
    if state.waived is None:
        state.model.each(0, 0, *moved)
    else:
        waived = np.repeat(state.waived, len(range_rad))
        state.model.each(-np.inf, 0, *moved, (waived, -range_rad))
        state.model.each(0, np.inf, *moved, (waived, range_rad))


def add_waiver_unless(state: State, built: Ints, unbuilt: Ints) -> None:
    """waived ≤ Σ (1 − built) + Σ unbuilt"""
    assert state.waived is not None
    state.model.sums(1, -np.inf, len(built), (0, state.waived, 1), (0, built, 1), (0, unbuilt, -1))


def free_injections_if_waived(state: State, most: Floats) -> Term:
    """|free| ≤ most·waived at each bus. They can undo a dispatch that the state shares with another."""
    assert state.waived is not None
    free, waived = state.model.variables(len(most), -np.inf), np.repeat(state.waived, len(most))
    state.model.each(-np.inf, 0, (free, 1), (waived, -most))
    state.model.each(0, np.inf, (free, 1), (waived, most))
    return np.arange(len(most)), free, 1


def add_power_balance(state: State, injections: list[Term], fixed: Floats) -> None:
    """At each bus: flows in − flows out + injections + fixed·(1 − waived) = 0"""
    start, end, buses = state.grid.branches.from_bus, state.grid.branches.to_bus, state.grid.bus_count
    (lines, circuits), new = state.lines, state.new.branch
    terms: list[Term] = [
        (start[new], state.new_flow, -state.new.circuits),
        (end[new], state.new_flow, state.new.circuits),
    ]
    terms += [(start[lines], state.line_flow, -circuits), (end[lines], state.line_flow, circuits), *injections]
    if state.waived is not None:
        terms.append((np.arange(buses), state.waived, -fixed))
    state.model.sums(buses, -fixed, -fixed, *terms)
