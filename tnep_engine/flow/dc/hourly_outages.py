"""What each single outage does to one network, in every step of a block."""

import numpy as np

from tnep_engine.flow.dc.dispatcher import Contingencies, Dispatcher, Question
from tnep_engine.flow.dc.shed_program import Counts
from tnep_engine.flow.evaluator import EMERGENCY
from tnep_engine.flow.kernels.outages import scan_outages
from tnep_engine.flow.results import OutageTrace
from tnep_engine.grid.network import Network
from tnep_engine.grid.period import Period


class HourlyOutages:
    def __init__(self, dispatcher: Dispatcher) -> None:
        self.dispatcher, self.network = dispatcher, dispatcher.network

    def with_redispatch(self, network: Network, period: Period, wanted: Contingencies, counts: Counts) -> OutageTrace:
        """The least that each outage forces to be shed, in MW or at its price.

        A step that has one dispatch for all the outages needs no more. The others are solved without each circuit
        in turn, and so are all steps where the circuit is a bridge.
        """
        one = network.as_batch()
        screen = Question(Counts.ALL, 1.0, wanted._replace(exempt_radial=True))
        solved = self.dispatcher.in_detail(one, period, screen)
        rows = self.network.studied_rows(solved.circuits, wanted.studied, solved.is_bridge, wanted.exempt_radial)
        branch, splits = solved.circuits["branch"][rows].astype(np.int64), solved.is_bridge[rows]
        shed = np.zeros((len(period), len(branch)))
        for lost, steps in (
            (splits, np.arange(len(period))),
            (~splits, np.flatnonzero(solved.figures["violation_mw"])),
        ):
            if lost.any() and len(steps):
                networks = one.only(np.zeros(lost.sum(), int)).each_without(branch[lost])
                figures = self.dispatcher.figures(networks, period.only(steps), Question(counts, EMERGENCY))
                shed[np.ix_(steps, lost)] = figures["violation_mw"].T
        return OutageTrace(branch, splits, shed, np.full(shed.shape, np.nan), np.zeros(shed.shape))

    def at_same_dispatch(self, network: Network, period: Period, question: Question) -> OutageTrace:
        """The dispatch is secure, so no outage has a violation of its own. This is how near each comes."""
        assert question.secure is not None
        one, scan, branches = network.as_batch(), self.network.new_scan(), self.network.grid.branches
        solved = self.dispatcher.in_detail(one, period, question)
        circuits, factor = solved.circuits, self.network.setting(one, question.loading).space.factor
        loading, shapes = np.zeros(solved.detail.flow_mw.shape), period.shapes
        for step, flow_mw in enumerate(solved.detail.flow_mw):
            circuits["flow"] = flow_mw
            if self.network.ratings_vary:
                scan.emergency_mw[:] = branches.emergency_mva * shapes[step, period.demand.rating_shape]
            scan_outages(circuits, len(circuits), factor, scan, False)
            loading[step] = scan.loading[: len(circuits)]
        rows = self.network.studied_rows(circuits, scan.studied, solved.is_bridge, question.secure.exempt_radial)
        branch, none = circuits["branch"][rows].astype(np.int64), np.zeros((len(period), rows.sum()))
        return OutageTrace(branch, solved.is_bridge[rows], none, loading[:, rows], solved.detail.outage_price[:, rows])
