"""Whether the profiles that the tables name exist, and hold what their use needs."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tnep_engine.errors import Diagnostic, did_you_mean, some
from tnep_engine.scenario.checks import (
    BUSES,
    CANDIDATES,
    GENERATORS,
    INTERFACES,
    LINES,
    PROFILE_COLUMNS,
    PROFILES,
    STORAGE,
    UPGRADES,
    Fault,
)
from tnep_engine.scenario.model import HOURS_PER_YEAR, Case
from tnep_engine.scenario.readers.profile_file import loose_name
from tnep_engine.scenario.readers.profiles import Joined
from tnep_engine.scenario.timetable import full_mw, timetable_of

# A factor above these is taken for MW or percent. A load may be scaled from its mean, and a rating may double in wind.
_MOST_AVAILABILITY, _MOST_FACTOR = 1.5, 5
_MOST_SWING = 50  # a flood, or a spike in the price of fuel
_ROUNDING, _NOTABLE_MW = 1.01, 1e-4
_MOST_HINTS = 50  # each searches all the columns


class _Use(NamedTuple):
    path: tuple[str | int, ...]  # of the cell that names the profile
    name: str


def _uses(case: Case) -> Iterator[_Use]:
    if case.growth.load_profile:
        yield _Use(("growth", "load_profile"), case.growth.load_profile)
    for path, key in PROFILE_COLUMNS:
        for index, row in enumerate(getattr(case.network, path[1])):
            if name := getattr(row, key):
                yield _Use((*path, index, key), name)


def faults(case: Case, source: Joined) -> Iterator[Fault]:
    if case.is_ac:
        message = "ac_opf cannot solve a year of profiles. Use evaluator: dc_opf with ac_check: true,"
        yield Fault(PROFILES, f"{message} which solves the hardest hours of the chosen plan in AC.", (("evaluator",),))
    if case.generation:
        message = "generation values plants at a mean price, which is wrong for wind and sun under profiles."
        yield Fault(("generation",), f"{message} Add the plants to network.generators instead.")
    in_mw = source.profiles.in_mw
    unknown = list(dict.fromkeys(use.name for use in _uses(case) if use.name not in source.columns))
    hints = {name: _hint(name, source) for name in unknown[:_MOST_HINTS]}
    for path, name in _uses(case):
        if name not in source.columns:
            yield Fault(path, f'the profiles have no column "{name}".{hints.get(name, "")}', cause=f"no profile {name}")
        elif name in in_mw and (path[-1] in ("rating_profile", "cost_profile") or path[:2] == INTERFACES):
            yield Fault(path, f'"{name}" is in MW, and this {path[-1]} is a factor. Put it in a file without a unit.')
    for index, unit in enumerate(case.network.generators):
        if unit.profile in in_mw and full_mw(unit) <= 0:
            message = f'"{unit.profile}" is in MW, so this unit needs a capacity. Give it a p_max_mw above 0.'
            yield Fault((*GENERATORS, index), message)
    buses_by_profile = defaultdict(list)
    for index, bus in enumerate(case.network.buses):
        buses_by_profile[case.profile_of(bus)].append(index)
    for name in sorted(in_mw):
        buses = buses_by_profile[name]
        if buses and sum(case.network.buses[index].scaling_load_mw for index in buses) == 0:
            message = f'"{name}" is in MW, and is shared by load_mw, which adds up to 0 here'
            if any(case.network.buses[index].constant_load_mw for index in buses):
                message += " without constant_load_mw"
            message += ". Give each bus its share."
            yield Fault((*BUSES, buses[0]), message, (BUSES,))


def _hint(name: str, source: Joined) -> str:
    if alike := [f'"{column}"' for column in source.columns if loose_name(column) == loose_name(name)]:
        return f" It could be {' or '.join(alike[:5])}. Write it as the one that you mean."
    return did_you_mean(name, source.columns) or f" They have {some(source.columns, 8) or 'none'}."


def unread_columns(source: Joined) -> Iterator[Diagnostic]:
    """For a case without errors, which therefore names none of them."""
    faults_by_header = defaultdict(list)
    for column, file in source.columns.values():
        if column.fault:
            faults_by_header[file.header].append((column.name, column.fault))
    for header, unread in faults_by_header.items():
        names = some(f'"{name}" (line {fault.place.line})' for name, fault in unread)
        yield Diagnostic(header, f"the column {names} cannot be read as a profile, and is not used.")


def _unequal_hours(case: Case, hours: np.ndarray) -> Iterator[Fault]:
    lengths = list(map(case.growth.cycle_steps, case.network.storage)) or [1]
    at_start = hours[np.arange(len(hours)) // max(lengths) * max(lengths)]
    for step in np.flatnonzero(~np.isclose(hours, at_start))[:1]:
        found = f"step {step + 1} of the profiles counts for {hours[step]:g} hours, and the first of its storage cycle"
        harm = "Storage can then give more energy in a year than it draws, so its worth may be far too high."
        way_out = "Give all steps of a cycle the same hours, or change its cycle."
        yield Fault((*STORAGE, lengths.index(max(lengths))), f"{found} for {at_start[step]:g}. {harm} {way_out}")


def value_errors(case: Case, source: Joined) -> Iterator[Diagnostic]:
    """At the first row of the file that is at fault."""
    uses = ((use.path[:2], use.path[-1], use.name) for use in _uses(case) if use.name in source.columns)
    for table, key, name in dict.fromkeys(uses):
        (column, file), is_availability = source.columns[name], (table, key) == (GENERATORS, "profile")
        values, most = column.values, _MOST_AVAILABILITY if is_availability else _MOST_FACTOR
        most = _MOST_SWING if key in ("inflow_profile", "cost_profile") else most
        if column.fault:
            yield column.fault
        elif not column.in_mw and len(steps := np.flatnonzero(np.abs(values) > most)):
            message = f"{name} is {values[steps[0]]:g}, which looks like MW or percent, not a share of 1."
            way_out = f"Name the file as {{file: {file.header.file}, unit: mw}}, or with unit: percent."
            yield Diagnostic(file.place(steps[0]), f"{message} {way_out}", cause="looks like MW")
        elif (is_availability or table == STORAGE) and len(steps := np.flatnonzero(values < 0)):
            yield Diagnostic(
                file.place(steps[0]),
                f"{name} is {values[steps[0]]:g}, and "
                f"no {'unit' if is_availability else 'inflow'} has less than 0. Write 0.",
            )
        elif table == INTERFACES and len(steps := np.flatnonzero(values < 0)):
            message = f"{name} is {values[steps[0]]:g}, and no interface has less than 0. Write 1 for its usual limit."
            yield Diagnostic(file.place(steps[0]), message)
        elif table in (LINES, CANDIDATES, UPGRADES) and len(steps := np.flatnonzero(values <= 0)):
            message = f"{name} is {values[steps[0]]:g}, and a rating needs a factor above 0. Write 1 for the usual one."
            yield Diagnostic(file.place(steps[0]), message)


def advice(case: Case) -> Iterator[Fault]:
    profiles = case.growth.profiles
    assert profiles is not None
    yield from _minimum_outputs(case)
    yield from _unequal_hours(case, profiles.hours)
    used = {use.name for use in _uses(case)}
    if unused := [name for name in profiles.names if name not in used]:
        way_out = "Put it in a column profile, name it as growth.load_profile for all buses, or remove it."
        yield Fault(PROFILES, f"nothing names the profile {some(unused)}, so it has no effect. {way_out}")
    if profiles.hours.sum() < HOURS_PER_YEAR - 24.5:
        message = f"the profiles count for {profiles.hours.sum():,.0f} of a year's 8,760 hours."
        yield Fault(PROFILES, f"{message} The rest cost nothing. Raise their hours.")
    if any(condition.hours for condition in case.growth.conditions or ()):
        message = "beside profiles, conditions are only checked, and their hours do not count. Write hours: 0."
        yield Fault(("growth", "conditions"), message)
    constant = [bus.id for bus in case.network.buses if bus.load_mw > 0 and not case.profile_of(bus)]
    if constant and any(bus.profile for bus in case.network.buses):
        yield Fault(BUSES, f"bus {some(constant)} has no profile, so it draws its load_mw all year. Check that.")
    yield from _odd_units(case)


def _odd_units(case: Case) -> Iterator[Fault]:
    profiles, units = case.growth.profiles, [unit for unit in case.network.generators if unit.profile]
    assert profiles is not None
    peak = {name: profiles.column(name).max() for name in {str(unit.profile) for unit in units}}
    names = Counter(unit.profile for unit in units if unit.profile in profiles.in_mw)
    if above := [
        unit.id
        for unit in units
        if peak[str(unit.profile)] > _ROUNDING * (full_mw(unit) if unit.profile in names else 1)
    ]:
        yield Fault(GENERATORS, f"the profile of generator {some(above)} rises above its capacity. Check both.")
    if shared := sorted(str(name) for name in names if names[name] > 1):
        message = f"several generators name {some(shared)}, which is in MW, so each of them has all of it."
        yield Fault(GENERATORS, f"{message} To split it, give it as a share of their capacity.")
    if derated := [unit.id for unit in units if unit.availability != 1]:
        message = f"the profile of generator {some(derated)} replaces its availability."
        yield Fault(GENERATORS, f"{message} To apply both, lower p_max_mw.")


def _minimum_outputs(case: Case) -> Iterator[Fault]:
    """In the first checked year in which they exceed the load."""
    network, table = case.network, timetable_of(case)
    for year in case.growth.checked_years if case.redispatches else ():
        loads_mw = [bus.scaling_load_mw * case.growth_of(bus, year) for bus in network.buses]
        constant_mw = sum(bus.constant_load_mw + bus.g_shunt_mw for bus in network.buses)
        excess_mw = -table.total(loads_mw, table.bus_shape) - constant_mw
        for unit, shape in zip(network.generators, table.generator_shape, strict=True):
            if (least_mw := case.least_mw(unit)) and unit.exists_in(year) and unit.max_new is None:
                share = table.shapes[:, shape]
                own_mw = np.where(share > 0, least_mw, 0) * (share if least_mw < 0 else 1)
                most_mw = np.where(share > 0, unit.p_max_mw or 0, 0) * share
                excess_mw += case.growth.capacity_factor(unit, year) * np.minimum(own_mw, most_mw)
        excess_mw -= sum(store.most * store.charge_mw for store in network.storage)
        if steps := int((excess_mw > _NOTABLE_MW).sum()):
            often = f"{steps:,} of {len(table):,} steps of year {year}"
            taken = "the load and all storage" if network.storage else "the load"
            message = f"the units' minimum outputs exceed {taken} in {often}, by up to {excess_mw.max():,.1f} MW."
            way_out = "No unit is ever switched off, so no plan is feasible. Set constraints.minimum_output: false."
            yield Fault(GENERATORS, f"{message} {way_out}")
            return
