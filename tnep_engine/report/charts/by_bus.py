"""Charts with buses along the bottom."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tnep_engine.report.charts.canvas import BLUE, ORANGE, canvas, finished, legend, name_axes, shortened

_NAMED_UP_TO = 60
_MOST_POINTS = 300
_MOST_LETTERS_ACROSS = 75  # more than this, and the names stand upright
_MARKERS: tuple[dict[str, Any], ...] = (
    {"color": BLUE, "marker": "o", "markersize": 4.5, "zorder": 4},
    {"color": ORANGE, "marker": "s", "markersize": 5.5, "markerfacecolor": "none", "zorder": 3},
)


class BusChart(NamedTuple):
    source: str
    logarithmic_above: float | None


def bus_chart(
    buses: Sequence[str],
    series: Mapping[str, Sequence[float | None]],
    y: str,
    band: Sequence[tuple[float, float]] | None = None,
) -> BusChart:
    """Too many buses to name are shown in rising order instead, each series by itself."""
    values, named = [np.array(row, float) for row in series.values()], len(buses) <= _NAMED_UP_TO
    shown = np.unique(np.linspace(0, len(buses) - 1, _MOST_POINTS).round().astype(int))
    order = shown if named else np.argsort(values[0], kind="stable")[shown]
    with canvas(2.25) as figure:
        axes, entries = figure.subplots(), list[tuple[Any, str]]()
        for name, row, style in zip(series, values, _MARKERS, strict=False):
            size: dict[str, Any] = {} if named else {"markersize": 2}
            entries.append(
                (axes.plot(shown, row if named else np.sort(row)[shown], linestyle="none", **style | size)[0], name)
            )
        if band:
            low, high = np.array(band)[order].T.clip(0.5, 1.5).repeat(2, axis=1)
            edges = np.r_[-0.5, np.repeat((shown[1:] + shown[:-1]) / 2, 2), shown[-1] + 0.5]
            entries.append((axes.fill_between(edges, low, high, color=BLUE, alpha=0.1, linewidth=0), "Allowed band"))
        linear_to = None if band else _end_of_linear_scale(values)
        if linear_to:
            axes.set_yscale("symlog", linthresh=linear_to, linscale=1.5)
        name_axes(axes, "Bus" if named else "Buses, in rising order", y, whole_x=True)
        if named:
            names = [shortened(bus, 12) for bus in buses]
            is_crowded = max(map(len, names)) * len(names) > _MOST_LETTERS_ACROSS
            axes.set_xticks(shown, names, rotation=90 if is_crowded else 0)
        if len(entries) > 1:
            legend(figure, entries)
        return BusChart(finished(figure), linear_to)


def _end_of_linear_scale(values: list[np.ndarray]) -> float | None:
    """A scarcity price would flatten all the others. Then the scale is linear up to here, and logarithmic beyond."""
    everything = np.concatenate(values)
    finite = everything[np.isfinite(everything)]
    if not len(finite):
        return None
    usual = abs(np.nanmedian(values[0]))
    has_outlier = usual > 0.1 and finite.max() > 15 * usual
    return float(10 ** np.ceil(np.log10(usual))) if has_outlier else None
