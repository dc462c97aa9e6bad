import json
import shutil
import subprocess
import sys

import pytest

import tnep_engine
from tests.studies import ROOT, triangle, write


def test_a_run_shows_progress_then_the_plan_and_where_it_is(tnep, tmp_path):
    done = tnep("run", write(tmp_path / "north.yaml", triangle(200)), "--no-report")
    assert done.code == 0
    assert "plans tried, best 10.000" in done.err
    assert "A-C           1  10.000" in done.out
    assert "Archive: reports/north" in done.out


def test_with_nothing_feasible_the_least_violating_plan_is_shown_and_the_exit_code_is_1(tnep, tmp_path):
    done = tnep("run", write(tmp_path / "study.yaml", triangle(900)), "--no-report", "--out", "out")
    assert done.code == 1
    assert "no feasible plan; the least-violating one" in done.out
    assert "Violation: circuit A-C reaches" in done.out
    assert tnep("verify", "out").code == 0


def test_a_budget_that_is_too_small_does_not_stop_the_other_cases(tnep, tmp_path):
    done = tnep(
        "run",
        write(tmp_path / "study.yaml", triangle(200), sweep={"constraints.budget_m": [1, 10]}),
        "--no-report",
        "--out",
        "out",
        "--jobs",
        1,
    )
    assert done.code == 1
    assert [case["status"] for case in json.loads((tmp_path / "out/result.json").read_text())["cases"]] == [
        "infeasible",
        "feasible",
    ]


def test_a_given_plan_that_breaks_a_limit_is_a_finding(tnep, tmp_path):
    done = tnep("run", write(tmp_path / "study.yaml", triangle(200), plan=[]), "--no-report")
    assert done.code == 0
    assert "the plan is infeasible" in done.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("check missing.yaml", 'there is no file "missing.yaml"'),
        ("check study.yaml --set seed", "needs a key and a value"),
        (
            "check study.yaml --set algorithm.sed=1",
            '--set algorithm.sed  algorithm.sed is not a known key. Did you mean "seed"?',
        ),
        ("run study.yaml --case bsae", 'Did you mean "base"'),
        ("run study.yaml --out study.yaml", "will not overwrite it"),
        ("init x --example azerbajan", 'Did you mean "azerbaijan"'),
        ("report .", "there is no result.json here"),
        ("diff . .", "there is no result.json here"),
        (f"export {ROOT}/reports/garver --to plan.txt", "Use .m, .mat or .raw"),
        (f"export {ROOT}/reports/garver --to plan.m --year 2030", "outside this study"),
    ],
    ids=lambda text: text.replace(str(ROOT), "")[:30],
)
def test_bad_input_exits_with_2_and_says_why(tnep, tmp_path, arguments, message):
    write(tmp_path / "study.yaml", triangle())
    done = tnep(*arguments.split())
    assert done.code == 2
    assert message in done.err


def test_other_weights_choose_again_without_a_search(tnep, tmp_path, monkeypatch):
    file = write(
        tmp_path / "study.yaml", triangle(), objectives=["investment", "losses"], costs={"losses": {"per_kw": 1000}}
    )
    front = tnep_engine.run(file, out="out", jobs=1, report=False).cases["base"].front
    monkeypatch.setattr("tnep_engine.study.searches.search", None)
    monkeypatch.setattr("tnep_engine.report.publish._pdf", lambda *_: None)
    for weights, point in (("1,0", front[0]), ("0,1", front[-1])):
        assert tnep("report", "out", "--weights", weights).code == 0
        assert (
            tuple(json.loads((tmp_path / "out/result.json").read_text())["cases"][0]["objectives"]) == point.objectives
        )
        assert tnep_engine.verify("out") == []
    assert "base has 2" in tnep("report", "out", "--weights", "1,1,1").err


@pytest.mark.parametrize("arguments", [["--help"], ["check", str(ROOT / "scenarios/azerbaijan/study.yaml")]])
def test_the_light_commands_load_no_solver(arguments):
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules)); from tnep_engine.cli.app import main; main()"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "typer" in loaded
    assert not {"numpy", "numba", "scipy", "highspy", "casadi", "matplotlib", "weasyprint"}.intersection(loaded)


@pytest.mark.long
def test_every_way_to_install_gives_a_tnep_that_runs_anywhere(tmp_path):
    def run(*command, **keys):
        return subprocess.run(command, check=True, capture_output=True, text=True, **keys).stdout

    source = tmp_path / "source"
    for name in ("tnep_engine", "templates", "scenarios"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    for command in ("init -q", "add .", "-c user.name=t -c user.email=t@example.org commit -qm first"):
        run("git", *command.split(), cwd=source)
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", source)  # through the sdist
    contents = []
    for number, origin in enumerate((source, next((tmp_path / "dist").glob("*.whl")), f"git+{source.as_uri()}")):
        site = tmp_path / f"site{number}"
        run(
            sys.executable,
            "-m",
            "pip",
            "install",
            "--no-deps",
            "--no-index",
            "--no-build-isolation",
            "--no-compile",
            "--target",
            site,
            origin,
        )
        contents.append({path.relative_to(site): path.read_bytes() for path in site.glob("tnep_engine/**/*.*")})
    assert contents[0] == contents[1] == contents[2]
    shutil.rmtree(source)
    elsewhere = {"cwd": tmp_path / "dist", "env": {"PYTHONPATH": str(site), "HOME": str(tmp_path.home())}}
    assert str(site) in run(sys.executable, "-c", "import tnep_engine; print(tnep_engine.__file__)", **elsewhere)
    run(site / "bin/tnep", "init", "mine", "--example", "garver", **elsewhere)
    assert "Investment 200.000" in run(site / "bin/tnep", "run", "mine/study.yaml", **elsewhere)
    assert (tmp_path / "dist/reports/mine/report.pdf").stat().st_size > 10_000
