import json
import subprocess

import tnep_engine
from tests.studies import rows, triangle, write

GROWTH = {"base_year": 2030, "stages": [2031, 2035], "load_rate": 0.05}


def archive(folder, study, **keys):
    file = write(folder.parent / "study.yaml", study, **{"growth": GROWTH} | keys)
    return tnep_engine.run(file, out=folder, jobs=1, report=False).folder


def test_a_diff_tells_inputs_lines_and_figures_in_words(tnep, tmp_path):
    old = archive(tmp_path / "old", triangle(), plan=rows("A-B@2031"), cases={"kept": {}, "gone": {}})
    new = archive(
        tmp_path / "new",
        triangle(rating_mva=100) | {"title": "Second"},
        plan=rows("A-B@2035 A-C*2@2035"),
        cases={"kept": {}},
        growth=GROWTH | {"load_rate": 0.06},
    )
    done = tnep("diff", old, new)
    assert done.code == 0
    for words in (
        "growth.load_rate changed from 0.05 to 0.06",
        "Case gone was dropped",
        "Moved A-B in time: was 1 circuit in 2031, now 1 circuit in 2035",
        "Added A-C: 2 circuits in 2035, 20.000 million",
        "Investment rose by 20.000, from 4.000 to 24.000 million USD",
        "Years of adequacy rose",
    ):
        assert words in done.out
    plan = json.loads(tnep("diff", new, old, "--json").out)["cases"][-1]["plan"]
    assert [(change["kind"], change["subject"]) for change in plan] == [("moved", "A-B"), ("dropped", "A-C")]


def test_a_changed_cell_is_named_by_its_row_and_gives_a_small_diff(tmp_path):
    study = triangle()
    old = archive(tmp_path / "old", study)
    study["network"]["candidates"][1]["cost_m"] = 11
    new = archive(tmp_path / "new", study)
    assert [change.words for change in tnep_engine.diff(old, new).inputs] == [
        "network.candidates A-C: cost_m changed from 10 to 11"
    ]
    before, after = ((folder / "scenario.yaml").read_text().splitlines() for folder in (old, new))
    assert sum(a != b for a, b in zip(before, after, strict=True)) == 1


def test_with_no_case_in_common_the_recommended_ones_are_compared(tmp_path):
    old, new = (
        archive(tmp_path / name, triangle(), cases={name: {"plan": rows(plan)}})
        for name, plan in (("a", ""), ("b", "A-B"))
    )
    assert "Case a to b\n  Added A-B" in str(tnep_engine.diff(old, new))


def test_either_side_may_be_a_git_revision(tnep, tmp_path):
    archive(tmp_path / "out", triangle(), plan=rows("A-B"))
    for command in ("init -q", "add .", "-c user.name=t -c user.email=t@example.org commit -qm first"):
        subprocess.run(["git", *command.split()], cwd=tmp_path, check=True)
    assert ".tnep" not in subprocess.run(["git", "ls-files"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert "No differences" in tnep("diff", "HEAD:out", "out").out
    archive(tmp_path / "out", triangle(), plan=rows("A-B*2"))
    assert "Changed A-B: was 2 circuits in 2031, now 1 circuit" in tnep("diff", "out", "HEAD:out").out
    done = tnep("diff", "HEAD~5:out", "out")
    assert done.code == 2
    assert "git cannot show" in done.err
