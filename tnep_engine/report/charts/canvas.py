"""The look of every chart, and its way into the page."""

import base64
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

# Blue and orange differ for every kind of colour blindness, and in lightness too. Shape or dash always says the same.
INK, BLUE, ORANGE, GREY, PALE = "#1d2733", "#17477a", "#d9730d", "#7d8793", "#c9cfd6"
FILLS = (BLUE, "#f0a95c", "#8fb4d6", "#5c6670", "#e3e7eb")
WIDTH_IN = 6.85
FONT_PT = 8
_FONTS = "Helvetica, Arial, 'Liberation Sans', 'DejaVu Sans', sans-serif"
_STYLE = {
    "font.family": "DejaVu Sans",  # it ships with matplotlib, so the layout is the same on every machine
    "font.size": FONT_PT,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "tnep",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": "#e6e9ed",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.borderaxespad": 0.2,
    "lines.linewidth": 1.6,
    "lines.markersize": 3.5,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("xtick.color", "ytick.color"), GREY),
}


@contextmanager
def canvas(height_in: float, width_in: float = WIDTH_IN, is_plain: bool = False) -> Iterator[Figure]:
    """A plain one leaves the layout to its caller, which is quicker."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph .* missing|Matplotlib currently does not support"
        )  # the page has more fonts
        yield Figure((width_in, height_in), dpi=72, layout=None if is_plain else "constrained")


def finished(figure: Figure) -> str:
    """The chart as a data URI."""
    stream = io.StringIO()
    figure.savefig(stream, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = re.sub(r"<text [^>]*>", lambda tag: tag[0].replace("'DejaVu Sans'", _FONTS), stream.getvalue())
    svg = re.sub(
        r'\b(?:d|x|y)="[^"<]*"(?=[^<]*>)',
        lambda numbers: re.sub(r"(\.\d\d)\d+", r"\1", numbers[0]),
        svg[svg.index("<svg") :],
    )
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"


def name_axes(axes: Axes, x: str, y: str, whole_x: bool = False) -> None:
    axes.set(xlabel=x, ylabel=y)
    plain = FuncFormatter(lambda value, _: f"{round(value, 9) + 0.0:,.10g}".replace("-", "−"))
    axes.yaxis.set_major_formatter(plain)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0f}") if whole_x else plain)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=whole_x, min_n_ticks=1, steps=[1, 2, 5, 10]))


def legend(figure: Figure, entries: Sequence[tuple[Any, str]]) -> None:
    labels = [shortened(label, 48) for _, label in entries]
    widths = [len(label) * 0.56 * FONT_PT + 38 for label in labels]
    columns = len(labels) if sum(widths) < WIDTH_IN * 72 else max(1, int(WIDTH_IN * 72 / max(widths)))
    figure.legend([handle for handle, _ in entries], labels, loc="outside lower center", ncols=columns)


def shortened(text: str, most: int) -> str:
    """The middle goes, because names that are alike tend to differ at their ends."""
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"
