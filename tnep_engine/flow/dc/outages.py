"""What each contingency leads to: load shed where units may move, or flows where they stay."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tnep_engine.flow.dc.dispatcher import Dispatcher
from tnep_engine.flow.dc.offers import Aim, Counts
from tnep_engine.flow.dc.question import Question, Studied
from tnep_engine.flow.evaluator import EMERGENCY
from tnep_engine.flow.kernels.contingencies import OUTCOME, scan_one_network
from tnep_engine.flow.kernels.opf.redispatch import UNSOLVED, Emergency, redispatch_steps
from tnep_engine.flow.kernels.outages import scan_outages
from tnep_engine.flow.results import OutageTrace
from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.changes import NO_OUTAGE, Outage
from tnep_engine.grid.network import Network, Networks
from tnep_engine.grid.period import Period

_MANY_STEPS = 24  # from here on, one dispatch for all outages is quicker to look for than each outage is to scan


def shed_after_outages(
    dispatcher: Dispatcher, networks: Networks, period: Period, studied: Studied, question: Question
) -> Iterator[tuple[Ints, Floats]]:
    """Rows of the networks, and their least violation by step and outage: each branch, then each of the list."""
    branches = len(dispatcher.grid.branches.designs)
    for rows, part in dispatcher.parts(networks, period):
        dispatcher.stepper.deadline.check()
        is_secure = np.zeros((len(part), len(period)), bool)
        if len(period) >= _MANY_STEPS:
            screen = Question(Aim(Counts.ALL), question.loading, studied._replace(exempt_radial=True, is_screen=True))
            is_secure = dispatcher.figures(part, period, screen)["violation_mw"] == 0
        task, setting = dispatcher.stepper.task(part, period, question), dispatcher.network.setting(part, EMERGENCY)
        emergency = Emergency(
            tables=setting.tables,
            circuits=setting.space.circuits,
            calendar=dispatcher.stepper.calendar(period, EMERGENCY),
            outages=dispatcher.stepper.scan._replace(studied=studied.singles.copy()),
            exempt_radial=studied.exempt_radial,
            is_secure=is_secure,
            start_mw=np.empty((len(period), task.offers.unit_count)),
        )
        listed = (
            dispatcher.stepper.list.as_screen(part, period) if dispatcher.stepper.list and studied.with_list else None
        )
        shed_mw = np.zeros((len(part), len(period), branches + (len(listed.outcomes) if listed else 0)))
        redispatch_steps(task, emergency, listed, shed_mw)
        if question.quick:  # nothing more is asked of a network that has failed
            fails = shed_mw.max(axis=(1, 2), initial=0) > 0
            shed_mw[fails] = shed_mw[fails].clip(0)
        if shed_mw.min(initial=0) == UNSOLVED:
            _solve_the_rest(dispatcher, part, period, question._replace(loading=EMERGENCY), shed_mw)
        yield rows, shed_mw


def _solve_the_rest(
    dispatcher: Dispatcher, networks: Networks, period: Period, after: Question, shed_mw: Floats
) -> None:
    """Each as a network of its own, with the units and loads that are left."""

    def solve(steps: Ints, changed: Networks, outage: Outage) -> Floats:
        moments = dispatcher.grid.after(period.only(steps), outage)
        return dispatcher.figures(changed, moments, after)["violation_mw"]

    branches, is_unsolved = len(dispatcher.grid.branches.designs), shed_mw == UNSOLVED
    shed_mw[is_unsolved] = 0
    rows, branch = np.nonzero(is_unsolved[:, :, :branches].any(axis=1))
    if len(rows):
        shed_mw[rows, :, branch] = solve(np.arange(len(period)), networks.only(rows).each_without(branch), NO_OUTAGE)
    if dispatcher.stepper.list and shed_mw.shape[2] > branches:
        is_open = is_unsolved[:, :, branches:] & dispatcher.stepper.list.studied(networks, period)[0][:, None]
        groups = np.array([is_open.all(axis=1), is_open.any(axis=1) & ~is_open.all(axis=1)])  # in all steps, or in some
        for wanted in groups:
            steps = np.flatnonzero((is_open & wanted[:, None]).any(axis=(0, 2)))
            for rows, numbers, mw in dispatcher.stepper.list.solved_after(
                networks, period, wanted, partial(solve, steps)
            ):
                shed_mw[rows[:, None], steps, branches + numbers[:, None]] = mw
                if after.quick:
                    groups[:, rows[mw.any(axis=1)]] = False


def trace_with_redispatch(dispatcher: Dispatcher, network: Network, period: Period, studied: Studied) -> OutageTrace:
    one, dc, branches = network.as_batch(), dispatcher.network, len(dispatcher.grid.branches.designs)
    ((_, (shed_mw,)),) = shed_after_outages(dispatcher, one, period, studied, Question(Aim(Counts.ALL), 1.0))
    circuits = dc.circuits_of(one, 1.0)
    is_bridge = dispatcher.stepper.scan.bridge[: len(circuits)]
    rows = dc.studied_rows(circuits, studied.singles, is_bridge, studied.exempt_radial)
    trace = dc.single_outages(circuits, rows, is_bridge, len(period))
    trace = trace._replace(violation_mw=shed_mw[:, circuits["branch"][rows]])
    if not dispatcher.stepper.list:
        return trace
    (is_studied,), (splits,) = dispatcher.stepper.list.studied(one, period)
    listed = dispatcher.stepper.list.empty_trace(network, period, is_studied, splits)
    return trace.followed_by(listed._replace(violation_mw=shed_mw[:, branches:][:, is_studied]))


def trace_at_same_dispatch(dispatcher: Dispatcher, network: Network, period: Period, question: Question) -> OutageTrace:
    """The dispatch is secure, so no contingency has a violation of its own. This is how near each comes."""
    one, dc, solved = network.as_batch(), dispatcher.network, dispatcher.in_detail(network, period, question)
    circuits, factor = solved.circuits, dc.setting(one, question.loading).space.factor
    security, listed = dispatcher.stepper.securing(one, period, question)
    assert security is not None
    loading, shapes, scan = np.zeros(solved.detail.flow_mw.shape), period.shapes, security.outages
    outcomes = np.zeros((len(period), len(dc.grid.listed)), OUTCOME)
    for step, flow_mw in enumerate(solved.detail.flow_mw):
        circuits["flow"] = flow_mw
        if dc.ratings_vary:
            scan.emergency_mw[:] = dc.grid.branches.emergency_mva * shapes[step, period.resources.rating_shape]
        scan_outages(circuits, len(circuits), factor, scan, False)
        loading[step] = scan.loading[: len(circuits)]
        if listed:
            listed.pickup.units["mw"] = solved.detail.mw[step, : len(listed.pickup.units)]
            scan_one_network(circuits, factor, listed)
            outcomes[step] = listed.outcomes
    is_bridge = scan.bridge[: len(circuits)]
    rows = dc.studied_rows(circuits, scan.studied, is_bridge, security.exempt_radial)
    by_row, by_listed = np.split(solved.detail.outage_price, [len(circuits)], axis=1)
    trace = dc.single_outages(circuits, rows, is_bridge, len(period))
    trace = trace._replace(loading=loading[:, rows], shadow_price=by_row[:, rows])
    if not (dispatcher.stepper.list and listed):
        return trace
    outcomes["overload_mw"] = outcomes["cut_mw"] = 0
    more = dispatcher.stepper.list.trace_of(network, period, listed, outcomes, circuits["branch"])
    return trace.followed_by(more._replace(shadow_price=by_listed[:, listed.is_studied]))
