"""Charts that set cases, or the plans of a front, against one another."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from tnep_engine.archive.wording import money
from tnep_engine.report.charts.canvas import BLUE, FILLS, INK, ORANGE, canvas, finished, legend, name_axes, shortened
from tnep_engine.report.charts.labels import Labeller

_MOST_FRONT_POINTS = 500
_CHOICE: dict[str, Any] = {
    "marker": "*",
    "markersize": 13,
    "color": ORANGE,
    "markeredgecolor": INK,
    "markeredgewidth": 0.6,
}


class Point(NamedTuple):
    cost_m: float
    years: int
    label: str


def cost_bars(cases: Sequence[str], terms: Mapping[str, Sequence[float]], x: str) -> str:
    with canvas(0.95 + 0.21 * len(cases)) as figure:
        axes, left, entries = figure.subplots(), np.zeros(len(cases)), []
        for (term, values), fill in zip(terms.items(), FILLS, strict=False):
            bars = axes.barh(range(len(cases)), values, 0.68, left, color=fill, edgecolor="white", linewidth=0.5)
            entries.append((bars, term))
            left = left + values
        axes.bar_label(bars, [money(total) for total in left], padding=3)
        name_axes(axes, x, "")
        axes.set_yticks(range(len(cases)), [shortened(case, 44) for case in cases])
        axes.set(ylim=(len(cases) - 0.5, -0.5), xlim=(min(0, left.min()), 1.1 * left.max() or 1))
        axes.grid(False, axis="y")
        axes.grid(True, axis="x")
        axes.tick_params(axis="y", length=0)
        legend(figure, entries)
        return finished(figure)


def adequacy_chart(
    curve: Sequence[Point],
    others: Sequence[Point],
    failed: Sequence[Point],
    failed_name: str,
    knee: Point | None,
    x: str,
) -> str:
    with canvas(2.7) as figure:
        axes, entries = figure.subplots(), []
        for points, name, style in (
            (curve, "Most years for the money", {"color": BLUE, "marker": "o", "markersize": 5}),
            (
                others,
                "Other feasible cases",
                {"color": BLUE, "marker": "o", "markersize": 5, "markerfacecolor": "white", "linestyle": "none"},
            ),
            (
                failed,
                failed_name,
                {"color": INK, "marker": "x", "markersize": 5, "linestyle": "none", "clip_on": False},
            ),
            ([knee] if knee else [], "Where the curve flattens", {**_CHOICE, "linestyle": "none"}),
        ):
            if points:
                entries.append((axes.plot([p.cost_m for p in points], [p.years for p in points], **style)[0], name))
        everything = [*curve, *others, *failed]
        axes.set(
            xlim=(0, 1.08 * max(p.cost_m for p in everything) or 1),
            ylim=(0, 1.15 * max(p.years for p in everything) + 1),
        )
        name_axes(axes, x, "Adequacy (years after the horizon)")
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        legend(figure, entries)
        labeller = Labeller(axes, [p[:2] for p in everything], [(a[:2], b[:2]) for a, b in pairwise(curve)], 4.5)
        for point in everything:
            if point.label:
                labeller.place(shortened(point.label, 32), [point[:2]], 7)
        return finished(figure)


def front_chart(names: Sequence[str], objectives: Sequence[Sequence[float]], choice: Sequence[float]) -> str:
    """One panel for each pair of objectives. A large front is thinned evenly."""
    values, pairs = np.array(objectives), list(combinations(range(len(names)), 2))[:6]
    values = values[np.unique(np.linspace(0, len(values) - 1, _MOST_FRONT_POINTS).round().astype(int))]
    with canvas(2.55 if len(pairs) <= 3 else 4.6) as figure:
        panels = figure.subplots(math.ceil(len(pairs) / 3), min(len(pairs), 3), squeeze=False).ravel()
        for axes, (across, up) in zip(panels, pairs, strict=True):
            size = 4 if len(values) < 80 else 2
            dots = axes.plot(values[:, across], values[:, up], "o", color=BLUE, markersize=size, markeredgewidth=0)[0]
            star = axes.plot(choice[across], choice[up], linestyle="none", **_CHOICE)[0]
            name_axes(axes, shortened(names[across], 80 // min(len(pairs), 2)), shortened(names[up], 40))
        legend(figure, [(dots, "Plan on the front"), (star, "Chosen plan")])
        return finished(figure)
