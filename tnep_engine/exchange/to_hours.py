"""The flows, prices and dispatch of one case in one year, with a row for each step."""

import codecs
from collections.abc import Iterator
from itertools import compress

import numpy as np

from tnep_engine.archive.model import CaseResult
from tnep_engine.archive.tables import csv_bytes
from tnep_engine.assess.valuation import with_plants
from tnep_engine.grid.grid import Grid
from tnep_engine.grid.plan import plan_from_rows
from tnep_engine.planning.solver import Solver
from tnep_engine.planning.survey import generation_mw
from tnep_engine.scenario.model import Case

FIRST_COLUMNS = ("time", "hours", "load_mw", "shed_mw", "spilled_mw", "losses_mw")


def hourly_table(case: Case, result: CaseResult, year: int) -> Iterator[bytes]:
    """CSV, a block of steps at a time. A flow is that of all the row's circuits, positive from its `from` bus."""
    grid = Grid(with_plants(case, result.valuation))
    solver, plan, network = Solver(grid), plan_from_rows(grid, result.plan.as_given()), grid.case.network
    has_prices = "production" in grid.case.priced_terms
    period = solver.period(plan, year)
    units, stores = period.resources.units.count > 0, period.resources.stores.power_mw > 0
    reservoirs = period.resources.stores.inflow_mw > 0
    for number, trace in enumerate(solver.traces(plan, year)):
        block, shifters = trace.period, grid.branches.shift_range_rad[trace.branch] > 0
        if number == 0:
            names = [grid.branches.name_of(branch) for branch in trace.branch]
            outputs = [f"output_mw {unit.id}" for unit in network.generators]
            titles = [*FIRST_COLUMNS, *(f"flow_mw {name}" for name in names)]
            titles += [f"price_per_mwh {bus}" for bus in grid.bus_ids if has_prices]
            titles += compress(outputs + [f"link_mw {link.id}" for link in network.links], units)
            for figure in ("storage_mw", "level_mwh") if trace.storing else ():
                titles += [f"{figure} {store.id}" for store in compress(network.storage, stores)]
            titles += [f"inflow_spilled_mw {store.id}" for store in compress(network.storage, reservoirs)]
            titles += [f"interface_mw {name}" for name in grid.interfaces.ids]
            yield csv_bytes([titles + [f"shift_deg {name}" for name in compress(names, shifters)]])
        columns = [by_bus.sum(axis=1) for by_bus in (block.arrays().load_mw, trace.shed_mw, trace.spilled_mw)]
        columns += [trace.losses_mw, trace.flow_mw, *([np.asarray(trace.price)] if has_prices else [])]
        columns.append(generation_mw(grid, trace)[:, units])
        if trace.storing:
            columns += [trace.storing.given_mw[:, stores], trace.storing.level_mwh[:, stores]]
            columns.append(trace.storing.spill_mw[:, reservoirs])
        columns.append(grid.interfaces.flows_mw(trace.branch, trace.flow_mw, trace.output_mw))
        if trace.turned_rad is not None:
            columns.append(np.degrees(grid.branches.shift_rad[trace.branch] + trace.turned_rad)[:, shifters])
        figures = np.column_stack(columns)
        for step, hours, row in zip(block.steps.tolist(), block.hours.tolist(), figures.round(4) + 0.0, strict=True):
            name = csv_bytes([[grid.resources.timetable.stamp_of(step), hours]]).removeprefix(codecs.BOM_UTF8).rstrip()
            yield name + b"," + ",".join(map(repr, row.tolist())).replace("nan", "").encode() + b"\n"
