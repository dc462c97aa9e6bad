"""How stores and phase shifters are run: a duration curve, and the mean day."""

from collections.abc import Sequence

import numpy as np

from tnep_engine.archive.model import Use
from tnep_engine.report.charts.canvas import BLUE, GREY, canvas, finished, name_axes, shortened

_ROW_IN, _DAY_H = 1.9, 24


def usage_chart(usage: Sequence[Use], hours: float, cycle_h: float) -> str:
    with canvas(_ROW_IN * len(usage)) as figure:
        for (year, day), use in zip(figure.subplots(len(usage), 2, squeeze=False), usage, strict=True):
            is_store = use.kind == "storage"
            y, day_h = ("Output (MW)", use.daily_h or cycle_h) if is_store else ("Angle (degrees)", _DAY_H)
            year.plot(np.linspace(0, hours, len(use.duration)), use.duration, color=BLUE)
            day.stairs(use.daily, np.linspace(0, day_h, len(use.daily) + 1), color=BLUE, fill=True)
            name_axes(year, "Hours of the year", y)
            name_axes(day, "Hour of the day" if day_h == _DAY_H else "Hour of the cycle", f"Mean {y[0].lower()}{y[1:]}")
            for axes, end in ((year, hours), (day, day_h)):
                axes.set_xlim(0, end)
                axes.axhline(0, color=GREY, linewidth=0.6)
            name = use.id if is_store else f"Shifter on {use.id}"
            year.set_title(shortened(name, 40), fontsize="medium", fontweight="bold")
        return finished(figure)
