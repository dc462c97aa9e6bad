"""Writes profiles.csv: a synthetic year of hourly load, wind and sun. None of it was measured.

The shapes are those of a temperate country at 40° north. The seed is fixed, so every run writes the same file.
"""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr

SEED, YEAR, HOURS = 2030, 2030, 8760
LATITUDE = np.radians(40)
CUT_IN, RATED, CUT_OUT = 3, 12, 25  # wind speeds, m/s

hour = np.arange(HOURS) % 24
day = np.arange(HOURS) // 24
winter = np.cos(2 * np.pi * (day - 15) / 365)  # 1 in mid-January, −1 in mid-July


def weather(rng, memory_h):
    """Standard normal noise that changes over about this many hours."""
    kept = np.exp(-1 / memory_h)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal(HOURS))


def load(rng):
    """A morning and an evening peak, lower at weekends, and highest in winter."""
    daily = 0.22 * np.exp(-(((hour - 10) / 4) ** 2)) + 0.3 * np.exp(-(((hour - 18.5) / 3) ** 2))
    weekday = np.where((day + 1) % 7 >= 5, 0.9, 1)  # the year starts on a Tuesday
    shape = (0.62 + daily) * weekday * (1 + 0.09 * winter + 0.05 * winter**2) * (1 + 0.025 * weather(rng, 48))
    return shape / shape.max()


def wind(rng, regional, mean_speed):
    """Rayleigh speeds through a cubic power curve, less 8% for wakes and outages."""
    chance = ndtr(0.8 * regional + 0.6 * weather(rng, 12))
    speed = mean_speed * (1 + 0.15 * winter) * np.sqrt(-4 / np.pi * np.log(1 - chance))
    power = np.clip((speed**3 - CUT_IN**3) / (RATED**3 - CUT_IN**3), 0, 1)
    return 0.92 * np.where(speed < CUT_OUT, power, 0)


def sun(rng):
    """The height of the sun, dimmed by cloud."""
    declination = np.radians(23.4) * np.sin(2 * np.pi * (day - 80) / 365)
    angle = np.radians(15) * (hour - 11.5)
    height = np.sin(LATITUDE) * np.sin(declination) + np.cos(LATITUDE) * np.cos(declination) * np.cos(angle)
    return 0.9 * np.maximum(height, 0) ** 0.8 * (1 - 0.75 * ndtr(weather(rng, 20) - 0.5) ** 2)


def profiles_text():
    rng = np.random.default_rng(SEED)
    regional = weather(rng, 30)
    columns = {
        "load": load(rng),
        "wind_north": wind(rng, regional, 8.6),
        "wind_west": wind(rng, regional, 7.8),
        "sun": sun(rng),
    }
    stamps = np.datetime64(f"{YEAR}-01-01T00:00") + np.arange(HOURS).astype("timedelta64[h]")
    lines = [",".join(["time", *columns])]
    for stamp, values in zip(stamps, np.column_stack(list(columns.values())), strict=True):
        lines.append(",".join([str(stamp).replace("T", " "), *(f"{round(value, 3):g}" for value in values)]))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("profiles.csv").write_text(profiles_text())
