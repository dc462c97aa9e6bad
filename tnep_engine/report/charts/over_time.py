"""Charts with years, or the progress of a search, along the bottom."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from tnep_engine.archive.wording import money
from tnep_engine.report.charts.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALE,
    canvas,
    finished,
    legend,
    name_axes,
    shortened,
)
from tnep_engine.report.charts.labels import Labeller

Series = Mapping[int, float]
_LINES: tuple[dict[str, Any], ...] = (
    {"color": BLUE, "marker": "o", "zorder": 4},
    {"color": ORANGE, "linestyle": (0, (4, 1.5)), "marker": "s", "markersize": 3, "zorder": 3},
)


def _strokes(series: Sequence[Series]) -> list[Any]:
    return [pair for values in series for pair in pairwise(values.items())]


def loading_chart(series: Mapping[str, Series], limit: float, horizon: int | None, note: tuple[int, str] | None) -> str:
    """Shares of the rating. `note` names the circuit at one year of the first series."""
    in_percent = [{year: 100 * share for year, share in values.items()} for values in series.values()]
    with canvas(2.35) as figure:
        axes = figure.subplots()
        entries = [
            (axes.plot(*zip(*values.items(), strict=True), **style)[0], name)
            for name, values, style in zip(series, in_percent, _LINES, strict=False)
        ]
        entries.append((axes.axhline(100, color=INK, linewidth=0.8), "Rating"))
        if limit != 1:
            entries.append(
                (
                    axes.axhline(100 * limit, color=INK, linewidth=0.8, linestyle=":"),
                    f"Planning limit, {100 * limit:g}%",
                )
            )
        if horizon is not None:
            entries.append((axes.axvline(horizon, color=PALE, linewidth=2, zorder=1), "Horizon"))
        axes.set_ylim(0, max(115, 115 * limit, *(1.12 * max(values.values()) for values in in_percent)))
        name_axes(axes, "Year", "Highest loading (% of rating)", whole_x=True)
        legend(figure, entries)
        if note:
            point, (left, right) = (note[0], in_percent[0][note[0]]), axes.get_xlim()
            rules = [((left, level), (right, level)) for level in (100, 100 * limit)]
            Labeller(axes, [point], _strokes(in_percent) + rules).place(
                shortened(note[1], 50), [point], colour=BLUE, bold=True
            )
        return finished(figure)


def bar_chart(values: Series, y: str) -> str:
    with canvas(1.9) as figure:
        axes = figure.subplots()
        bars = axes.bar(list(values), list(values.values()), 0.6, color=BLUE)
        if len(values) <= 16:
            axes.bar_label(bars, [money(value) for value in values.values()], padding=2)
        axes.margins(y=0.18)
        name_axes(axes, "Year", y, whole_x=True)
        if len(values) <= 16:
            axes.set_xticks(list(values))
        return finished(figure)


def cumulative_chart(main: Mapping[str, Series], others: Sequence[Series], y: str) -> str:
    with canvas(2.45) as figure:
        axes = figure.subplots()
        faint = [axes.plot(*zip(*values.items(), strict=True), color=PALE, linewidth=1)[0] for values in others]
        entries = [
            (axes.plot(*zip(*values.items(), strict=True), **style)[0], name)
            for (name, values), style in zip(main.items(), _LINES, strict=False)
        ]
        axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
        name_axes(axes, "Year", y, whole_x=True)
        legend(figure, entries + [(line, "Other cases") for line in faint[:1]])
        return finished(figure)


def return_chart(curve: Series, payback: tuple[int, str] | None, y: str) -> str:
    with canvas(2.25) as figure:
        axes, years, values = figure.subplots(), list(curve), list(curve.values())
        for colour, sign in ((BLUE, 1), (ORANGE, -1)):
            axes.fill_between(
                years,
                values,
                where=[sign * value >= 0 for value in values],
                interpolate=True,
                color=colour,
                alpha=0.13,
                linewidth=0,
            )
        axes.plot(years, values, **_LINES[0])
        axes.axhline(0, color=INK, linewidth=0.8)
        axes.margins(y=0.12)
        name_axes(axes, "Year", y, whole_x=True)
        if payback:
            point = (payback[0], curve[payback[0]])
            axes.plot(*point, marker="o", markersize=9, markerfacecolor="none", color=ORANGE, markeredgewidth=1.5)
            Labeller(axes, [point], [*_strokes([curve]), ((years[0], 0), (years[-1], 0))], 5).place(
                payback[1], [point], bold=True
            )
        return finished(figure)


def convergence_chart(progress: Series, evaluations: int, bound: float | None, y: str) -> str:
    with canvas(1.8) as figure:
        axes, values = figure.subplots(), list(progress.values())
        line = axes.step(
            [*progress, evaluations],
            [*values, values[-1]],
            where="post",
            color=BLUE,
            marker="o",
            markevery=slice(len(values)),
        )[0]
        if bound is not None:
            legend(
                figure,
                [
                    (line, "Best plan so far"),
                    (axes.axhline(bound, color=GREY, linestyle=":", linewidth=1), "Lower bound"),
                ],
            )
        axes.set_xlim(left=0)
        axes.margins(y=0.15)
        name_axes(axes, "Plans evaluated", y)
        return finished(figure)
