"""The smallest input of each fault that real files once showed, with its right value."""

import pytest

import tnep_engine
from tnep_engine import InputError

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def run(systems, tmp_path, monkeypatch):
    def run(name, file="study.yaml", **overrides):
        source = systems.parent / "faults" / name / file
        monkeypatch.chdir(source.parent)
        if source.suffix == ".json":
            pytest.importorskip("pandapower")
            source = tnep_engine.init(tmp_path / file, source=source)
        overrides = {key.replace("__", "."): value for key, value in overrides.items()}
        return tnep_engine.run(source, out=tmp_path / "out", overrides=overrides, report=False, jobs=1).cases["base"]

    return run


@pytest.mark.parametrize(
    ("name", "term", "right"),
    [
        ("false_proof", "investment", 8),
        ("unlimited_units", "production", -85.848),
        ("idle_dear_offer", "production", 8.76),
        ("reversed_link", "production", 8.76),
        ("capability_curve", "production", 26.867),
        ("dispatchable_load", "production", -27.844),
        ("merged_cells", "investment", 20),
    ],
)
def test_a_cost(run, name, term, right):
    assert run(name).terms[term] == pytest.approx(right, abs=1e-3)


@pytest.mark.long
def test_an_economic_study_of_twelve_conditions(run):
    assert run("twelve_conditions").objectives[0] <= 5731.7


def test_an_output_or_flow(run):
    assert abs(run("unlimited_units").flows[0].flow_mw) == 250
    assert run("shift_150").dispatch[0].p_mw == pytest.approx(20.08, abs=5e-3)
    load = run("dispatchable_load").dispatch[1]
    assert (load.p_mw, load.q_mvar) == pytest.approx((-38.70, -19.35), abs=5e-3)
    assert run("ipopt_options").feasible


def test_a_warning_or_refusal(run, caplog):
    assert "from 2032 to 2039: circuit 1-2 reaches 150%" in run("retirement").warnings[0]
    assert run("retirement", growth__check_every_year=True).plan.lines[0].year == 2030
    assert run("zero_offer").sensitivity.doubled_shed_mw == 90
    assert run("mat_fields").terms["production"] == pytest.approx((40 * 10 + 60 * 50) * 8760 / 1e6)
    assert "no offer" not in caplog.text
    with pytest.raises(InputError, match="#REF!"):
        run("prefixed_error_cell")


def test_a_pandapower_network(run):
    assert run("pandapower_parallel", "net.json", constraints__n_minus_1=True).plan.lines == ()
    assert run("pandapower_parallel", "heavy.json", constraints={"n_minus_1": True, "exempt_radial": True}).plan.lines
    assert run("pandapower_fixed_unit", "flexible_load.json", evaluator="dc_opf").plan.lines == ()


@pytest.mark.parametrize(
    ("name", "keys", "figure", "right"),
    [
        ("fixed_unit", {"evaluator": "dc_opf"}, lambda result: result.terms["production"], 6.132),
        ("sgen", {"growth": {"horizon_year": 10, "load_rate": 0.04}}, lambda result: result.flows[0].flow_mw, 122.04),
        ("unconnected_load", {}, lambda result: sum(bus.load_mw for bus in result.buses), 130),
        ("bypassed_line", {}, lambda result: result.flows[0].flow_mw, 80),
    ],
)
def test_a_figure_of_a_pandapower_network(run, name, keys, figure, right):
    assert figure(run(f"pandapower_{name}", "net.json", plan=[], **keys)) == pytest.approx(right, abs=5e-3)
