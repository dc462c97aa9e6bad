"""Charts with buses along the bottom."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tnep_engine.report.charts.canvas import BLUE, ORANGE, canvas, finished, legend, name_axes, shortened
from tnep_engine.report.parts import Chart

_NAMED_UP_TO = 60
_MOST_POINTS = 300
_MARKERS: tuple[dict[str, Any], ...] = (
    {"color": BLUE, "marker": "o", "markersize": 4.5, "zorder": 4},
    {"color": ORANGE, "marker": "s", "markersize": 5.5, "markerfacecolor": "none", "zorder": 3},
)


def bus_chart(
    caption: str,
    buses: Sequence[str],
    series: Mapping[str, Sequence[float | None]],
    y: str,
    band: Sequence[tuple[float, float]] | None = None,
) -> Chart:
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
        finite = np.concatenate(values)[np.isfinite(np.concatenate(values))]
        if not band and len(finite) and (usual := abs(np.nanmedian(values[0]))) > 0.1 and finite.max() > 15 * usual:
            # A scarcity price would flatten all the others. This scale is linear near 0, and logarithmic beyond.
            linear_to = 10 ** np.ceil(np.log10(usual))
            axes.set_yscale("symlog", linthresh=linear_to, linscale=1.5)
            caption += f" The scale is logarithmic above {linear_to:,.0f}."
        name_axes(axes, "Bus" if named else "Buses, in rising order", y, whole_x=True)
        if named:
            names = [shortened(bus, 12) for bus in buses]
            axes.set_xticks(shown, names, rotation=90 * (max(map(len, names)) * len(names) > 75))
        if len(entries) > 1:
            legend(figure, entries)
        return finished(figure, caption)
