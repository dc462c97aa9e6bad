"""A finished dispatch, from columns and positions to units, buses and branches."""

import numpy as np

from tnep_engine.flow.dc.network import DcNetwork
from tnep_engine.flow.dc.question import Dispatched
from tnep_engine.flow.kernels import TOLERANCE_MW
from tnep_engine.flow.kernels.opf.offers import CHOSEN_SHED, FORCED_SHED, LEVEL, SPILL
from tnep_engine.flow.results import Storing, Trace
from tnep_engine.grid.arrays import Floats, Ints
from tnep_engine.grid.period import Period


def trace_of(network: DcNetwork, solved: Dispatched, period: Period) -> Trace:
    detail, table, there = solved.detail, solved.table, solved.circuits["count"] > 0
    branch, count = solved.circuits["branch"][there].astype(np.int64), solved.circuits["count"][there]
    output_mw, flow_mw = np.zeros((len(period), len(network.grid.units.bus))), detail.flow_mw.compress(there, axis=1)
    output_mw[:, table.units] = detail.mw[:, : len(table.units)]
    storing = Storing.idle(len(period), len(period.resources.stores.bus))
    for target, columns in zip(storing, table.store_columns, strict=True):
        target[:, table.stores] = detail.mw[:, columns]
    shadow_price, interface_price = np.split(detail.shadow_price, [len(there)], axis=1)
    trace = Trace(
        period=period,
        branch=branch,
        circuits=count,
        flow_mw=flow_mw * count,
        loading=network.loadings(period, branch, flow_mw),
        binds=(shadow_price > 0).compress(there, axis=1),
        output_mw=output_mw,
        shed_mw=by_bus(network, solved, CHOSEN_SHED, FORCED_SHED),
        spilled_mw=by_bus(network, solved, SPILL),
        losses_mw=solved.figures["losses_mw"],
        violation_mw=solved.figures["violation_mw"],
        price=_traded_prices(solved).take(network.order.position, axis=1),
        storing=storing,
        turned_rad=_turned_rad(network, solved, branch) if len(table.shifters) else None,
        interface_binds=interface_price > 0,
        interface_price=interface_price,
        co2_price_per_t=float(solved.figures["co2_price"].max()),
        is_unfinished=bool(solved.figures["unfinished"].any()),
    )
    if (is_unsolved := solved.figures["status"] != 0).any():
        for values in (trace.flow_mw, trace.loading, trace.output_mw, trace.shed_mw, np.asarray(trace.price)):
            values[is_unsolved] = np.nan
    return trace


def by_bus(network: DcNetwork, solved: Dispatched, *kinds: int) -> Floats:
    """By step too: the MW of some kinds of relief."""
    columns, amounts_mw = solved.table.offers.columns, np.zeros((len(solved.figures), network.grid.bus_count))
    steps = np.flatnonzero(solved.figures["shed_mw"] + solved.figures["violation_mw"])
    step, column = np.nonzero((solved.detail.mw[steps] > TOLERANCE_MW) & np.isin(columns["kind"], kinds))
    bus = network.order.bus[columns["bus"][column]]
    np.add.at(amounts_mw, (steps[step], bus), solved.detail.mw[steps[step], column])
    return amounts_mw


def _turned_rad(network: DcNetwork, solved: Dispatched, branch: Ints) -> Floats:
    offers, shifters, turned = solved.table.offers, solved.table.shifters, np.zeros((len(solved.figures), len(branch)))
    pushed_mw = solved.detail.mw[:, offers.first_shifter : offers.unit_count]
    turned[:, np.isin(branch, shifters)] = pushed_mw / network.grid.branches.susceptance_mw[shifters]
    return turned


def _traded_prices(solved: Dispatched) -> Floats:
    """By step and position. Of several islands, one in which no column is in use has no price."""
    columns, islands = solved.table.offers.columns, np.unique(solved.island)
    price = solved.detail.price.copy()
    for island in islands if len(islands) > 1 else ():
        here = (solved.island[columns["bus"]] == island) | (solved.island[columns["far_bus"]] == island)
        used_mw = np.abs(solved.detail.mw[:, here & (columns["kind"] < LEVEL)]).sum(axis=1)
        price[np.ix_(used_mw <= TOLERANCE_MW, solved.island == island)] = np.nan
    return price
