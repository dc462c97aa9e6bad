"""Writes profiles.csv: a synthetic year of load, wind, sun and river flow, in steps of three hours.

Nothing was measured. The seed is fixed, so every run writes the same file.
"""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr

SEED, YEAR, STEP_H = 2035, 2030, 3
STEPS = 8760 // STEP_H

hour = np.arange(STEPS) * STEP_H % 24 + STEP_H / 2
day = np.arange(STEPS) * STEP_H // 24
winter = np.cos(2 * np.pi * (day - 15) / 365)  # 1 in mid-January, −1 in mid-July


def weather(rng, memory_h):
    """Standard normal noise that changes over about this many hours."""
    kept = np.exp(-STEP_H / memory_h)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal(STEPS))


def bell(values, centre, width):
    return np.exp(-(((values - centre) / width) ** 2))


def load(rng, heating):
    """It peaks in the evening: in winter where `heating` is positive, and else in summer."""
    daily = 0.62 + 0.22 * bell(hour, 11, 4) + 0.3 * bell(hour, 19, 3)
    shape = daily * np.where((day + 1) % 7 >= 5, 0.9, 1) * (1 + heating * winter) * (1 + 0.03 * weather(rng, 48))
    return shape / shape.max()


def river(rng):
    """The thaw in May, and rain in the autumn. Its mean is 1."""
    shape = (0.25 + 2.6 * bell(day, 145, 32) + 0.9 * bell(day, 285, 35)) * np.exp(0.25 * weather(rng, 120))
    return shape / shape.mean()


def profiles_text():
    rng = np.random.default_rng(SEED)
    columns = {
        "load_north": load(rng, 0.2),
        "load_south": load(rng, -0.08),
        "river": river(rng),
        "wind": 0.92 * ndtr(weather(rng, 24) + 0.3 * winter) ** 1.8,
        "sun": np.maximum(np.cos(np.radians(15) * (hour - 12)), 0)
        * (0.7 - 0.2 * winter)
        * ndtr(weather(rng, 20) + 1.5),
    }
    stamps = np.datetime64(f"{YEAR}-01-01T00:00") + (STEP_H * np.arange(STEPS)).astype("timedelta64[h]")
    lines = [",".join(["time", *columns])]
    for stamp, values in zip(stamps, np.column_stack(list(columns.values())), strict=True):
        lines.append(",".join([str(stamp).replace("T", " "), *(f"{round(value, 3):g}" for value in values)]))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("profiles.csv").write_text(profiles_text())
