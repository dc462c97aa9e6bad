"""Large stores through the year: their level and spill, and the value of what they hold."""

from collections.abc import Sequence

import numpy as np

from tnep_engine.archive.model import Use
from tnep_engine.report.charts.canvas import BLUE, FILLS, ORANGE, canvas, finished, legend, name_axes, shortened

_ROW_IN, _LEGEND_IN, _DAY_H = 1.55, 0.3, 24


def water_chart(stores: Sequence[Use], hours: float, currency: str) -> str:
    days = hours / _DAY_H
    with canvas(_ROW_IN * len(stores) + _LEGEND_IN) as figure:
        entries = {}
        for (level, value), use in zip(figure.subplots(len(stores), 2, squeeze=False), stores, strict=True):
            edges, percent = np.linspace(0, days, len(use.level) + 1), 100 * np.array(use.level)
            entries["Level"] = level.fill_between(edges[1:], percent, facecolor=FILLS[2], edgecolor=BLUE, linewidth=0.8)
            if len(spilling := np.flatnonzero(use.spill_mw)):
                marks = edges[1:][spilling], np.full(len(spilling), 106)
                entries["Spill"] = level.plot(*marks, "v", color=ORANGE, clip_on=False)[0]
            value.stairs(np.array(use.value_per_mwh, float), edges, color=BLUE, baseline=None, linewidth=1.3)
            name_axes(level, "Day", "Level (% of full)")
            name_axes(value, "Day", f"Value ({shortened(currency, 8)}/MWh)")
            level.set(xlim=(0, days), ylim=(0, 112), yticks=[0, 50, 100])
            value.set(xlim=(0, days), ylim=(0, 1.1 * np.nanmax([1, *np.array(use.value_per_mwh, float)])))
            level.set_title(shortened(use.id, 40), fontsize="medium", fontweight="bold")
        legend(figure, [(handle, label) for label, handle in entries.items()])
        return finished(figure)
