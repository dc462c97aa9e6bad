"""Imported pandapower networks against pandapower's own answers: random ones, and every example that it ships."""

import inspect
import logging
import tempfile
import warnings
from pathlib import Path

import pandapower.networks

from benchmarks.measure import on_all_cores, row, table
from tests import pandapower_peer as peer

RANDOM_NETWORKS = 60
MOST_BUSES = {"outages": 60, "dc_opf": 300, "ac_opf": 118}
AGREES = {"rundcpp": 1e-6, "outages": 1e-6, "runpp": 1e-3, "dc_opf": 1e-6, "ac_opf": 1e-4}
MEASURES = {
    "rundcpp": "`rundcpp`: flows, MW",
    "outages": "`rundcpp` with each circuit out: flows, MW",
    "runpp": "`runpp` at our AC optimum: flows, MW",
    "dc_opf": "`rundcopp`: cost, as a share",
    "ac_opf": "`runopp`: cost, as a share",
}


def _quiet_folder():
    warnings.simplefilter("ignore")
    logging.disable()
    return tempfile.TemporaryDirectory()


def _outages(net, ours):
    found = peer.outage_errors(net, ours)
    return (max(error for error, _ in found), max(loading for _, loading in found) > 1) if found else None


def compare_random(seed):
    """By measure: the error and whether the case was hard, or None where pandapower has no answer."""
    with _quiet_folder() as folder:
        net, for_opf = peer.random_network(seed), peer.random_network(seed, for_opf=True)
        ours, ours_for_opf = peer.imported(net, Path(folder, "flow")), peer.imported(for_opf, Path(folder, "opf"))
        at_optimum = ours.operate(evaluator="ac_opf")[2]
        return {
            "rundcpp": (peer.dc_flow_error_mw(net, ours), ours.operate()[2].loading.max() > 1),
            "outages": _outages(net, ours),
            "runpp": None
            if at_optimum.violation_mw
            else (peer.ac_flow_error_mw(net, ours), at_optimum.loading.max() > 0.9999),
            **{name: peer.opf_error(for_opf, ours_for_opf, name) for name in ("dc_opf", "ac_opf")},
        }


def compare_example(name):
    with _quiet_folder() as folder:
        net = peer.with_branch_names(getattr(pandapower.networks, name)())
        ours = peer.imported(net, Path(folder))
        found = {"rundcpp": (peer.dc_flow_error_mw(net, ours), ours.operate()[2].loading.max() > 1)}
        if len(net.bus) <= MOST_BUSES["outages"]:
            found["outages"] = _outages(net, ours)
        for evaluator in ("dc_opf", "ac_opf"):
            if len(net.poly_cost) and len(net.bus) <= MOST_BUSES[evaluator]:
                found[evaluator] = peer.opf_error(net, ours, evaluator)
        return found


def examples():
    """The functions of `pandapower.networks` that make a network without being told anything."""
    for name, function in inspect.getmembers(pandapower.networks, inspect.isfunction):
        parameters = inspect.signature(function).parameters.values()
        needs_nothing = all(each.default is not each.empty or each.kind is each.VAR_KEYWORD for each in parameters)
        makes_one = function.__module__.startswith("pandapower.networks") and not name.startswith(
            ("_", "get_", "sorted_")
        )
        if makes_one and needs_nothing:
            yield name


def show(title, results):
    table(title, "against", "networks", "hard", "agree", "their largest difference", "the others")
    for measure, words in MEASURES.items():
        if found := {name: result[measure] for name, result in results.items() if result.get(measure)}:
            close = [error for error, _ in found.values() if error <= AGREES[measure]]
            others = ", ".join(f"{name} ({error:.1e})" for name, (error, _) in found.items() if error > AGREES[measure])
            row(words, len(found), sum(hard for _, hard in found.values()), len(close), f"{max(close):.1e}", others)


def main():
    seeds, names = range(RANDOM_NETWORKS), list(examples())
    show("Random pandapower networks", dict(zip(seeds, on_all_cores(compare_random, seeds), strict=True)))
    show("pandapower's examples", dict(zip(names, on_all_cores(compare_example, names), strict=True)))
