"""What each contingency does to one network, in every step of a block."""

from functools import partial

import numpy as np

from tnep_engine.flow.dc.dispatcher import Contingencies, Dispatcher, Question
from tnep_engine.flow.dc.shed_program import Counts
from tnep_engine.flow.evaluator import EMERGENCY
from tnep_engine.flow.kernels.contingencies import OUTCOME, scan_one_network
from tnep_engine.flow.kernels.outages import scan_outages
from tnep_engine.flow.results import OutageTrace
from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.changes import NO_LOSS, Loss
from tnep_engine.grid.network import Network, Networks
from tnep_engine.grid.period import Period


class HourlyOutages:
    def __init__(self, dispatcher: Dispatcher) -> None:
        self.dispatcher, self.network = dispatcher, dispatcher.network

    def with_redispatch(self, network: Network, period: Period, wanted: Contingencies, counts: Counts) -> OutageTrace:
        """The least that each contingency forces to be shed, in MW or at its price.

        A step that has one dispatch for all the outages of circuits needs no more. The others are solved without each
        circuit in turn, and so are all steps where the network splits or a unit is lost.
        """
        one = network.as_batch()
        screen = Question(Counts.ALL, 1.0, wanted._replace(exempt_radial=True, is_screen=True))
        solved = self.dispatcher.in_detail(one, period, screen)
        rows = self.network.studied_rows(solved.circuits, wanted.studied, solved.is_bridge, wanted.exempt_radial)
        trace = self.network.single_outages(solved.circuits, rows, solved.is_bridge, len(period))
        branch, doubtful = (
            solved.circuits["branch"][rows].astype(np.int64),
            np.flatnonzero(solved.figures["violation_mw"]),
        )
        for lost, steps in ((trace.splits, np.arange(len(period))), (~trace.splits, doubtful)):
            if lost.any() and len(steps):
                networks = one.only(np.zeros(lost.sum(), int)).each_without(branch[lost])
                trace.violation_mw[np.ix_(steps, lost)] = self._shed(period.only(steps), counts, networks, NO_LOSS).T
        return trace.followed_by(self._listed(network, period, doubtful)) if wanted.with_list else trace

    def _listed(self, network: Network, period: Period, doubtful: Ints) -> OutageTrace:
        own, one = self.dispatcher.list, network.as_batch()
        assert own is not None
        is_studied, splits = own.studied(one, period)
        is_screened = own.as_screen(one, period).wanted & ~splits
        shed_mw = np.zeros((len(period), is_studied.shape[1]))
        for wanted, steps in (
            (is_studied & ~is_screened, np.arange(len(period))),
            (is_studied & is_screened, doubtful),
        ):
            if len(steps):
                solve = partial(self._shed, period.only(steps), Counts.ALL)
                for _, contingencies, found_mw in own.solved_after(one, period, wanted, solve):
                    shed_mw[np.ix_(steps, contingencies)] = found_mw.T
        trace = own.empty_trace(network, period, is_studied[0], splits[0])
        return trace._replace(violation_mw=shed_mw[:, is_studied[0]])

    def _shed(self, period: Period, counts: Counts, networks: Networks, loss: Loss) -> Floats:
        after = self.network.grid.after(period, loss)
        return self.dispatcher.figures(networks, after, Question(counts, EMERGENCY))["violation_mw"]

    def at_same_dispatch(self, network: Network, period: Period, question: Question) -> OutageTrace:
        """The dispatch is secure, so no contingency has a violation of its own. This is how near each comes."""
        assert question.secure is not None
        one, branches, own = network.as_batch(), self.network.grid.branches, self.dispatcher.list
        solved = self.dispatcher.in_detail(one, period, question)
        circuits, factor = solved.circuits, self.network.setting(one, question.loading).space.factor
        security, listed = self.dispatcher.securing(one, period, question)
        assert security is not None
        loading, shapes, scan = np.zeros(solved.detail.flow_mw.shape), period.shapes, security.outages
        outcomes = np.zeros((len(period), len(self.network.grid.listed)), OUTCOME)
        for step, flow_mw in enumerate(solved.detail.flow_mw):
            circuits["flow"] = flow_mw
            if self.network.ratings_vary:
                scan.emergency_mw[:] = branches.emergency_mva * shapes[step, period.demand.rating_shape]
            scan_outages(circuits, len(circuits), factor, scan, False)
            loading[step] = scan.loading[: len(circuits)]
            if listed:
                listed.pickup.units["mw"] = solved.detail.mw[step, : len(listed.pickup.units)]
                scan_one_network(circuits, factor, listed)
                outcomes[step] = listed.outcomes
        rows = self.network.studied_rows(circuits, scan.studied, solved.is_bridge, question.secure.exempt_radial)
        by_row, by_listed = np.split(solved.detail.outage_price, [len(circuits)], axis=1)
        trace = self.network.single_outages(circuits, rows, solved.is_bridge, len(period))
        trace = trace._replace(loading=loading[:, rows], shadow_price=by_row[:, rows])
        if not (own and listed):
            return trace
        outcomes["overload_mw"] = outcomes["cut_mw"] = 0
        more = own.trace_of(network, period, listed, outcomes, circuits["branch"])
        return trace.followed_by(more._replace(shadow_price=by_listed[:, listed.is_studied]))
