"""Profiles and tables of conditions, as people save them."""

import datetime

import numpy as np
import openpyxl
import pytest

from tests.studies import triangle, write
from tnep_engine import InputError
from tnep_engine.grid.grid import Grid
from tnep_engine.scenario import limits
from tnep_engine.scenario.load import load_scenario

START = datetime.datetime(2021, 1, 11)
TIMES = [START + datetime.timedelta(hours=hour) for hour in range(72)]
LOAD, WIND = [(50 + hour % 24) / 100 for hour in range(72)], [hour * 7 % 10 / 10 for hour in range(72)]


def loaded(folder, files, profiles="p.csv", **growth):
    study = triangle(100)
    study["network"]["buses"][2]["profile"] = "load"
    study["network"]["generators"].append({"id": "farm", "bus": "B", "p_mw": 40, "p_max_mw": 40, "profile": "wind"})
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n")
    return load_scenario(write(folder / "study.yaml", study, growth={"profiles": profiles, **growth}))


def period_of(scenario):
    return Grid(scenario.cases["base"]).period(0)


def assert_right(scenario):
    period = period_of(scenario)
    assert period.arrays().load_mw[:, 2] == pytest.approx(100 * np.array(LOAD))
    assert period.arrays().p_max_mw[:, 1] == pytest.approx(40 * np.array(WIND))
    assert period.hours == pytest.approx(8760 / 72)
    return period


def table(title="time", stamp=str, load=str, wind=str, delimiter=","):
    rows = [(stamp(time), load(one), wind(other)) for time, one, other in zip(TIMES, LOAD, WIND, strict=True)]
    return [delimiter.join(row) for row in [(title, "load", "wind"), *rows]]


def steady(times, title="time"):
    return {"p.csv": [f"{title},load,wind", *(f"{time},0.5,0.5" for time in times)]}


def every(minutes, start, count):
    return [start + datetime.timedelta(minutes=minutes * step) for step in range(count)]


def serial(time):
    return f"{(time - datetime.datetime(1899, 12, 30)) / datetime.timedelta(days=1):.5f}"


@pytest.mark.parametrize(
    ("title", "stamp"),
    [
        ("time", "{:%Y-%m-%d %H:%M}".format),
        ("Timestamp (UTC)", "{:%Y-%m-%dT%H:%M:%S}Z".format),
        ("", "{:%Y-%m-%d %H:%M:%S}+01:00".format),
        ("Date", "{:%d.%m.%Y %H:%M}".format),
        ("Date", "{:%d/%m/%y %H:%M}".format),
        ("datetime", "{:%m/%d/%Y %I:%M %p}".format),
        ("time", "{:%d-%b-%Y %H:%M}".format),
        ("time", serial),
        ("date,time", "{:%d.%m.%Y,%H:%M}".format),
        ("Year,Month,Day,Hour", lambda time: f"{time.year},{time.month},{time.day},{time.hour}"),
        ("Year,Month,Day,Period", lambda time: f"{time.year},{time.month},{time.day},{time.hour + 1}"),
        ("Date,Hour Ending", lambda time: f"{time:%m/%d/%Y},{time.hour + 1}"),
    ],
)
def test_every_spelling_of_time_gives_the_same_steps(title, stamp, tmp_path):
    period = assert_right(loaded(tmp_path, {"p.csv": table(title, stamp)}))
    assert (period[0].condition, period[71].condition) == ("11 Jan 00:00", "13 Jan 23:00")


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_the_run_of_the_dates_says_whether_the_day_comes_first(spelling, tmp_path):
    times = [format(time, spelling) for time in every(60, datetime.datetime(2021, 2, 3), 72)]
    assert period_of(loaded(tmp_path, steady(times)))[71].condition == "5 Feb 23:00"


def test_a_workbook_with_dates(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Time", "load", "wind"), *zip(TIMES, LOAD, WIND, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "p.xlsx")
    assert assert_right(loaded(tmp_path, {}, "p.xlsx"))[25].condition == "12 Jan 01:00"


def test_percentages_decimal_commas_and_no_time(tmp_path):
    assert_right(loaded(tmp_path, {"p.csv": table(load="{:.0%}".format, wind="{:.0%}".format)}))
    whole = table(load=lambda share: f"{100 * share:.0f}", wind=lambda share: f"{100 * share:.0f}")
    assert_right(loaded(tmp_path, {"p.csv": whole}, {"file": "p.csv", "unit": "percent"}))
    assert_right(loaded(tmp_path, {"p.csv": ["time,load (%),wind [%]", *whole[1:]]}))
    assert_right(loaded(tmp_path, {"p.csv": [line.replace(".", ",") for line in table(delimiter=";")]}))
    assert (
        assert_right(loaded(tmp_path, {"p.csv": [line.partition(",")[2] for line in table()]}))[1].condition == "step 2"
    )


def two_files():
    rows = [line.split(",") for line in table(wind=lambda share: f"{40 * share:g}")]
    return {"load.csv": [f"{row[0]},{row[1]}" for row in rows], "wind.csv": [f"{row[0]},{row[2]}" for row in rows]}


BOTH = ["load.csv", {"file": "wind.csv", "unit": "mw"}]


def test_several_files_of_which_one_is_in_mw(tmp_path):
    assert_right(loaded(tmp_path, two_files(), BOTH))


def test_a_load_in_mw_is_shared_by_load_mw_and_grows(tmp_path):
    study = triangle(30)
    study["network"]["buses"][1]["load_mw"] = 10
    for bus in study["network"]["buses"][1:]:
        bus["profile"] = "town"
    (tmp_path / "p.csv").write_text("town (MW)\n200\n400\n")
    growth = {"profiles": "p.csv", "horizon_year": 1, "load_rate": 0.1}
    case = load_scenario(write(tmp_path / "study.yaml", study, growth=growth)).cases["base"]
    assert Grid(case).period(1).arrays().load_mw == pytest.approx(np.array([[0, 55, 165], [0, 110, 330]]))


@pytest.mark.parametrize(
    ("minutes", "year", "count", "hours"),
    [(60, 2021, 8760, 8760), (60, 2020, 8784, 8784), (15, 2020, 4 * 8784, 8784), (60, 2021, 2 * 8760, 8760)],
)
def test_a_year_counts_as_it_stands_and_more_is_scaled(minutes, year, count, hours, tmp_path):
    scenario = loaded(tmp_path, steady(every(minutes, datetime.datetime(year, 1, 1), count)))
    assert period_of(scenario).hours.sum() == pytest.approx(hours)
    assert any("scaled to a year" in str(warning) for warning in scenario.warnings) == (count == 2 * 8760)


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("with_offset", [False, True])
def test_summer_time_loses_one_hour_and_doubles_another(minutes, with_offset, tmp_path):
    stamps = []
    for time in every(minutes, datetime.datetime(2021, 1, 1), 8760 * 60 // minutes):
        ahead = int(datetime.datetime(2021, 3, 28, 2) <= time < datetime.datetime(2021, 10, 31, 2))
        stamps.append(f"{time + datetime.timedelta(hours=ahead)}{f'+0{1 + ahead}:00' if with_offset else ''}")
    scenario = loaded(tmp_path, steady(stamps))
    assert period_of(scenario).hours.tolist() == [minutes / 60] * len(stamps)
    assert any("summer time" in str(warning) for warning in scenario.warnings) != with_offset


def with_row(line, text):
    lines = table()
    lines[line - 1 : line] = [] if text is None else [text]
    return lines


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (with_row(10, None), r"p.csv:10 .*07:00 to 2021-01-11 09:00.*a gap\. Fill it"),
        (with_row(10, "2021-01-11 07:00,0.5,0.5"), r"p.csv:10 .*same time.*Remove one"),
        (with_row(10, "2021-01-11 08:00,,0.5"), r"p.csv:10 .*load: this cell is empty\. Give it a value"),
        (with_row(10, "2021-01-11 08:00,0.5"), r"p.csv:10 .*wind: this cell is empty"),
        (with_row(10, "2021-01-11 08:00,0.5,NaN"), r"p.csv:10 .*is not a number"),
        (with_row(10, "2021-01-11 08:00,0.5,35"), r"p.csv:10 .*looks like MW.*unit: mw"),
        (with_row(10, "2021-01-11 08:00,0.5,-0.2"), r"p.csv:10 .*no unit has less than 0"),
        (with_row(10, "yesterday,0.5,0.5"), r"p.csv:10 .*not a time.*Write it as"),
        (with_row(1, "time,load,wnd"), r'no column "wind".*wnd'),
    ],
)
def test_a_fault_names_its_row_and_the_way_out(lines, words, tmp_path):
    with pytest.raises(InputError, match=words):
        loaded(tmp_path, {"p.csv": lines})


def test_files_that_disagree_on_time(tmp_path):
    files = two_files()
    with pytest.raises(InputError, match=r"wind.csv:2 .*01:00, and load.csv:2 is for 2021-01-11 00:00"):
        loaded(tmp_path, files | {"wind.csv": files["wind.csv"][:1] + files["wind.csv"][2:]}, BOTH)
    with pytest.raises(InputError, match=r"wind.csv:72 .*71 steps, and load.csv has 72"):
        loaded(tmp_path, files | {"wind.csv": files["wind.csv"][:-1]}, BOTH)


def test_forty_years_of_hours_are_read_and_too_many_values_are_refused(tmp_path, monkeypatch):
    assert len(period_of(loaded(tmp_path, {"p.csv": ["load,wind", *["0.5,0.5"] * 40 * 8784]}))) == 40 * 8784
    monkeypatch.setattr(limits, "PROFILE_VALUES", 100)
    with pytest.raises(InputError, match=r"limit of 100 values\. Use fewer years"):
        loaded(tmp_path, {"p.csv": table()})


def test_conditions_in_a_table_equal_those_in_the_scenario(tmp_path):
    study = triangle(100)
    study["network"]["generators"][0]["technology"] = "wind"
    listed = [
        {"name": "peak", "hours": 760},
        {"name": "windy night", "hours": 8000, "load_scale": 0.6, "availability": {"wind": 0.9}},
    ]
    (tmp_path / "c.csv").write_text(
        "Name;Hours;Load scale;wind;Remarks\n;h;-;-;\npeak;760;;;checked\nwindy night;8000;0,6;90%\n"
    )
    one, other = (
        load_scenario(write(tmp_path / "study.yaml", study, growth={"conditions": conditions})).cases["base"]
        for conditions in (listed, "c.csv")
    )
    assert one == other


def test_a_condition_beside_profiles_is_checked_and_costs_nothing(tmp_path):
    period = period_of(loaded(tmp_path, {"p.csv": table()}, conditions=[{"name": "cold", "hours": 0, "load_scale": 2}]))
    assert (len(period), period[72].condition, period[72].hours, period[72].load_mw[2]) == (73, "cold", 0, 200)


def test_one_load_profile_serves_every_bus_that_names_none(tmp_path):
    """A and B share the 60 MW as 1 to 2. C keeps its own profile."""
    study = triangle(100)
    for bus, load_mw in zip(study["network"]["buses"], (10, 20, 100), strict=True):
        bus["load_mw"] = load_mw
    study["network"]["buses"][2]["profile"] = "own"
    (tmp_path / "p.csv").write_text("Load (MW),own\n60,0.5\n")

    def case(**growth):
        return load_scenario(write(tmp_path / "study.yaml", study, growth=growth)).cases["base"]

    shared = case(profiles="p.csv", load_profile="Load")
    assert Grid(shared).period(0)[0].load_mw.tolist() == pytest.approx([20, 40, 50])
    assert shared.peak_load_mw(0) == pytest.approx(110)
    with pytest.raises(InputError, match=r'no column "Lood".*Load'):
        case(profiles="p.csv", load_profile="Lood")
    with pytest.raises(InputError, match="load_profile names a column"):
        case(load_profile="Load")
