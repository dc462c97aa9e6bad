"""What links the steps of a year: storage, limits on a unit's energy, and the cap on CO2."""

import math
from collections.abc import Iterator

from tnep_engine.errors import some
from tnep_engine.scenario.checks import GENERATORS, PROFILES, STORAGE, YEARS, Fault
from tnep_engine.scenario.located import KeyPath
from tnep_engine.scenario.model import Case
from tnep_engine.scenario.rows import Storage

_CAP, _EVALUATOR = ("constraints", "co2_cap_t"), (("evaluator",),)
_WEEK_H, _FEW_TONNES = 168, 1000


def faults(case: Case) -> Iterator[Fault]:
    for index, store in enumerate(case.network.storage):
        for message in _store_faults(store, case):
            yield Fault((*STORAGE, index), message, (PROFILES,), needs_whole_row=True)
    if any(map(_has_usual_cycle, case.network.storage)) and (fault := _cycle_fault(case.growth.storage_cycle_h, case)):
        yield Fault(("growth", "storage_cycle_h"), f"growth.storage_cycle_h {fault}")
    yield from _yearly_faults(case)


def _has_usual_cycle(store: Storage) -> bool:
    return store.cycle_h is None and store.initial_mwh is None


def _cycle_fault(cycle_h: float, case: Case) -> str | None:
    profiles = case.growth.profiles
    if not profiles or ((steps := cycle_h / profiles.step_h) >= 2 and math.isclose(steps, round(steps))):
        return None
    lengths = f"is {cycle_h:g}, and a step of the profiles lasts {profiles.step_h:g} hours."
    return f"{lengths} Give a cycle of two or more whole steps."


def _store_faults(store: Storage, case: Case) -> Iterator[str]:
    if store.initial_mwh is not None and store.initial_mwh > store.energy_mwh:
        levels = f"initial_mwh ({store.initial_mwh:,.10g}) is above energy_mwh ({store.energy_mwh:,.10g})"
        yield f"{levels}, which is the most that {store.id} holds. Mend one."
    if store.initial_mwh is not None and store.cycle_h not in (None, "all"):
        yield f"{store.id} has both initial_mwh and cycle_h. It starts from a level or goes round a cycle: remove one."
    elif isinstance(store.cycle_h, float) and (fault := _cycle_fault(store.cycle_h, case)):
        yield f"cycle_h {fault}"
    profiles = case.growth.profiles
    if profiles and store.inflow_profile in set(profiles.names) - profiles.in_mw and not store.inflow_mw:
        yield f"inflow_profile multiplies inflow_mw, and {store.id} has none. Give it, or give the profile in MW."


def _yearly_faults(case: Case) -> Iterator[Fault]:
    units, has_cap = case.network.generators, bool(case.constraints.co2_cap_t) or case.constraints.co2_cap_t == 0
    if case.evaluator != "dc_opf":
        why = f"{case.evaluator} {'solves each moment by itself' if case.is_ac else 'follows a fixed schedule'}"
        limited = [(*GENERATORS, index) for index, unit in enumerate(units) if unit.max_energy_mwh is not None]
        keys: dict[KeyPath, str] = {_CAP: "co2_cap_t"} if has_cap else {}
        for path, key in (keys | dict.fromkeys(limited[:1], "max_energy_mwh")).items():
            message = f"{key} needs a dispatch of the whole year, and {why}. Use evaluator: dc_opf, or remove it."
            yield Fault(path, message, _EVALUATOR)
    if has_cap and not any(unit.co2_t_per_mwh for unit in units):
        yield Fault(
            _CAP, "no generator emits CO2, so co2_cap_t would limit nothing. Give them co2_t_per_mwh.", (GENERATORS,)
        )
    for index, unit in enumerate(units):
        if has_cap and unit.co2_t_per_mwh and unit.p_min_mw < 0:
            message = f"{unit.id} has co2_t_per_mwh and can draw power, which the cap would count as negative CO2."
            yield Fault((*GENERATORS, index), f"{message} Give what it draws a row of its own.")


def advice(case: Case) -> Iterator[Fault]:
    stores, cap_t, cycle_h = case.network.storage, case.constraints.co2_cap_t, case.growth.storage_cycle_h
    for index, store in enumerate(stores):
        has_inflow = store.inflow_mw or store.inflow_profile
        if not (store.charge_mw or has_inflow or store.initial_mwh):
            yield Fault(
                (*STORAGE, index), f"{store.id} can never be filled. Give it inflow_mw, or charge_max_mw above 0."
            )
        is_cut_short = _has_usual_cycle(store) and case.growth.cycle_steps(store) < len(case.growth.profiles or ())
        if is_cut_short and store.energy_mwh > max(_WEEK_H, cycle_h) * store.p_max_mw:
            message = f"{store.id} holds more than a week's output, but ends every {cycle_h:g} hours as it began."
            yield Fault((*STORAGE, index), f"{message} To store from season to season, give it cycle_h: all.")
    if isinstance(cap_t, dict) and cap_t and min(cap_t) > case.growth.horizon:
        message = f"the first cap is for {min(cap_t)}, which is after the horizon, so no plan is held to it."
        yield Fault(_CAP, f"{message} Check the years.", YEARS)
    caps_t = cap_t.values() if isinstance(cap_t, dict) else [cap_t or 0]
    if any(0 < tonnes < _FEW_TONNES < case.peak_load_mw(case.growth.base_year) for tonnes in caps_t):
        yield Fault(_CAP, "co2_cap_t is less than an hour's output would emit. It is in tonnes, not millions of them.")
    if varying := [unit.id for unit in case.network.generators if unit.cost_profile and not unit.cost_per_mwh]:
        yield Fault(
            GENERATORS, f"cost_profile multiplies cost_per_mwh, and generator {some(varying)} has none. Give it."
        )
