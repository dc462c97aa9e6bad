"""Futures that cannot be weighed, or that no one plan could be built in."""

from collections.abc import Iterator
from typing import Any

from tnep_engine.errors import did_you_mean, some
from tnep_engine.scenario.checks import YEARS, Fault
from tnep_engine.scenario.located import Map
from tnep_engine.scenario.model import Case
from tnep_engine.scenario.uncertainty import PATCHABLE

_FUTURES, _DECISION = ("futures",), ("decision",)
_ROUNDING = 2e-4  # three thirds may each be written 0.3333
# The columns in which a generator on offer may differ between futures. They say how it runs, not what is built.
_RUNNING = {"cost_per_mwh", "cost_per_mw2h", "cost_per_h", "cost_points", "co2_t_per_mwh", "profile", "availability"}
_RUNNING |= {"cost_profile", "max_energy_mwh", "inflow_mw", "inflow_profile", "initial_mwh"}


def forbidden_keys(patch: Map, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each key of a future that it may not patch, and why."""
    for key, value in patch.items():
        name = ".".join((*path, key))
        inner = [allowed.removeprefix(f"{name}.") for allowed in PATCHABLE if allowed.startswith(f"{name}.")]
        if inner and isinstance(value, Map):
            yield from forbidden_keys(value, (*path, key))
        elif inner:
            yield (key,), f"{name} must hold the keys that this future changes: {', '.join(inner)}."
        elif name not in (*PATCHABLE, "probability"):
            beside = [allowed.rpartition(".")[2] for allowed in (*PATCHABLE, "probability")]
            hint = did_you_mean(key, beside) if key not in beside else ""
            way_out = f"A future may patch {', '.join(PATCHABLE)}. To vary anything else, use cases."
            yield (*path, key), f"a future cannot patch {name}.{hint} {way_out}"


def faults(case: Case) -> Iterator[Fault]:
    if not case.futures and case.decision.model_fields_set:
        yield Fault(_DECISION, "decision chooses among futures, and there are none. Add futures, or remove it.")
    yield from _plan_rows(case)
    if case.futures:
        yield from _probabilities(case)
        yield from _decision(case)
        yield from _alike(case)


def advice(case: Case) -> Iterator[Fault]:
    has_none = all(future.probability is None for future in case.futures.values())
    if len(case.futures) > 1 and has_none and case.decision.rule == "expected_cost":
        yield Fault(_FUTURES, "no future has a probability, so they count as equally likely.")
    if len(case.futures) > 1 and not case.shared_stages:
        message = (
            "decision.known_from is the first stage, so each future gets its own plan, and nothing is decided now."
        )
        yield Fault((*_DECISION, "known_from"), f"{message} Name a later one, or put an earlier one in growth.stages.")


def _probabilities(case: Case) -> Iterator[Fault]:
    given = {name: future.probability for name, future in case.futures.items() if future.probability is not None}
    lacking = [name for name in case.futures if name not in given]
    if given and lacking:
        message = f"futures: there is a probability for {some(given)}, but none for {some(lacking)}."
        yield Fault((*_FUTURES, lacking[0]), f"{message} Give every future one.")
    elif given and abs(sum(given.values()) - 1) > _ROUNDING:
        message = f"the probabilities of the futures add up to {sum(given.values()):.6g}. Make them add up to 1."
        yield Fault(_FUTURES, message)


def _decision(case: Case) -> Iterator[Fault]:
    stages, known_from = case.growth.stage_years, case.decision.known_from
    if known_from is not None and known_from not in stages:
        message = (
            f"decision.known_from: {known_from} is not a stage. Use {some(stages, 10)}, or add it to growth.stages."
        )
        yield Fault((*_DECISION, "known_from"), message, YEARS)
    if case.decision.rule == "least_regret" and len(case.objectives) > 1:
        message = f"least_regret takes one objective, and there are {len(case.objectives)}."
        yield Fault((*_DECISION, "rule"), f"{message} Use expected_cost, or join them with +.")


def _plan_rows(case: Case) -> Iterator[Fault]:
    known_from = case.decision.known_from
    for index, row in enumerate(case.plan or ()):
        if row.future is None:
            continue
        if row.future not in case.futures:
            way_out = did_you_mean(row.future, case.futures) or " Name one of futures, or remove the column."
            yield Fault(("plan", index), f'plan: there is no future "{row.future}".{way_out}', (_FUTURES,))
        elif known_from is None or row.year is None or row.year < known_from:
            message = "plan: a future builds its own additions only once it is known."
            yield Fault(("plan", index), f"{message} Set decision.known_from, and give this row a year from then on.")


def _alike(case: Case) -> Iterator[Fault]:
    first, expected = next(iter(case.futures)), _must_be_alike(case.in_futures[0])
    for name, future in case.futures.items():
        for (what, way_out), value in _must_be_alike(future.case).items():
            if value != expected[what, way_out]:
                yield Fault((*_FUTURES, name), f"the futures {first} and {name} differ in {what}. {way_out}")


def _must_be_alike(case: Case) -> dict[tuple[str, str], Any]:
    buses, offers = case.network.buses, case.network.on_offer()
    return {
        ("their buses", "Give each the same ids in the same order, with the same voltages and substation costs."): [
            (bus.id, bus.voltages_kv, bus.substation_cost_m) for bus in buses
        ],
        ("what is on offer", "Give each the same rows with max_new, in the same order."): [
            item.row.model_dump(exclude=_RUNNING) for item in offers if item.kind in ("generator", "storage")
        ],
        ("the costs that have a price", "Give each the same kinds of price, or their costs would not compare."): (
            case.priced_terms
        ),
        ("whether they have profiles", "Give growth.profiles to all, or to none."): case.growth.profiles is None,
    }
