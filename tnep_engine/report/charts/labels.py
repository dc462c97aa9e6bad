"""Places labels where they cover no other label or marker, and few lines. One with no room is left out."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tnep_engine.report.charts.canvas import FONT_PT, INK

_DIRECTIONS = ((1.1, 0), (-1.1, 0), (0, 1.1), (0, -1.1), (1, 1), (-1, 1), (1, -1), (-1, -1))


class Labeller:
    """Make it once everything else is drawn: it fixes the layout, and works in points."""

    def __init__(self, axes: Axes, markers: Any = (), segments: Any = (), marker_pt: float = 3) -> None:
        figure: Any = axes.figure
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        axes.autoscale(False)
        self.axes, self.marker_pt = axes, marker_pt
        centres = self._points(markers)
        self.boxes = np.hstack([centres - marker_pt, centres + marker_pt])
        ends = self._points(segments).reshape(-1, 2, 2)
        self.ink = (ends[:, None, 0] + np.linspace(0, 1, 40)[:, None] * (ends[:, None, 1] - ends[:, None, 0])).reshape(
            -1, 2
        )

    def place(
        self,
        text: str,
        anchors: Sequence[Any],
        size_pt: float = FONT_PT,
        colour: str = INK,
        bold: bool = False,
        on: bool = False,
    ) -> None:
        """Beside the best of the anchors, or with `on`, over it in a white box."""
        wide = sum(1.0 if unicodedata.east_asian_width(letter) in "WF" else 0.55 for letter in text)
        half = np.array([wide * size_pt / 2 + 1.2, size_pt / 2 + 1.2])
        reaches = (self.marker_pt + 0.5, self.marker_pt + 6)
        beside = [np.sign(way) * half + np.array(way) * reach for reach in reaches for way in _DIRECTIONS]
        offsets = [np.zeros(2), *beside] if on else beside
        centres = np.array([anchor + offset for offset in offsets for anchor in self._points(anchors)])
        low, high, frame = centres - half, centres + half, self.axes.bbox.get_points()
        clash = ((low[:, None] < self.boxes[:, 2:]) & (high[:, None] > self.boxes[:, :2])).all(axis=2).any(axis=1)
        clash |= ((low < frame[0] - 2) | (high > frame[1] + 4)).any(axis=1)
        covered = ((low[:, None] < self.ink) & (high[:, None] > self.ink)).all(axis=2).sum(axis=1)
        hidden_ink = 0 if on else np.minimum(covered, 6)
        cost = np.where(clash, np.inf, hidden_ink + np.arange(len(centres)) * 0.12)
        if np.isfinite(cost[best := cost.argmin()]):
            self.boxes = np.vstack([self.boxes, [*low[best], *high[best]]])
            # The width is only an estimate, so the text is aligned on the side that faces its anchor.
            side = int(np.sign(offsets[best // len(anchors)][0]))
            x, y = self.axes.transData.inverted().transform(centres[best] - [side * (half[0] - 1.2), 0])
            box = (
                {"boxstyle": "round,pad=0.18", "facecolor": "white", "edgecolor": colour, "linewidth": 0.5}
                if on
                else None
            )
            self.axes.text(
                x,
                y,
                text,
                ha=("center", "left", "right")[side],
                va="center_baseline",
                size=size_pt,
                color=colour,
                weight="bold" if bold else "normal",
                bbox=box,
                zorder=9,
            )

    def _points(self, places: Any) -> Any:
        return self.axes.transData.transform(np.asarray(places, float).reshape(-1, 2))
