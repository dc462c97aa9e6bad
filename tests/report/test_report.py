import base64
import io
import json
import re
import sys
import urllib.request

import matplotlib.image
import numpy as np
import pypdf
import pytest

import tnep_engine
from tests.studies import ROOT, rows, triangle, write
from tnep_engine import InputError
from tnep_engine.archive.folder import read_archive
from tnep_engine.report.page import page
from tnep_engine.report.returns import payback_year

LOSSES = {
    "growth": {"base_year": 2030, "load_rate": 0.01},
    "costs": {"losses": {"price_per_mwh": 200, "loss_factor": 0.5, "years": 30}},
}
FRONT = LOSSES | {"objectives": ["investment", "losses"]}


MARGIN_PT = 20 / 25.4 * 72


def read_page(sheet):
    """Its text, and the share of it that is empty below that."""
    heights_pt = []

    def note(text, page_matrix, text_matrix, *_):
        if text.strip():
            heights_pt.append(pypdf.mult(text_matrix, page_matrix)[5] - MARGIN_PT)

    text = sheet.extract_text(visitor_text=note)
    return text, min(own for own in heights_pt if own > 0) / (sheet.mediabox.height - 2 * MARGIN_PT)


def read_pages(path):
    return [read_page(sheet) for sheet in pypdf.PdfReader(path).pages]


def text_of(pages):
    return " ".join(" ".join(text for text, _ in pages).split())


def pdf_text(path):
    return text_of(read_pages(path))


def html_of(folder, study, **keys):
    out = tnep_engine.run(write(folder / "study.yaml", study, **keys), out=folder / "out", jobs=1, report=False).folder
    return page(read_archive(out))


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "scenarios").iterdir()))
def test_the_pdf_holds_the_figures_of_the_result_and_no_page_but_the_last_is_a_fifth_empty(name):
    pages = read_pages(ROOT / "reports" / name / "report.pdf")
    assert max(empty for _, empty in pages[:-1]) < 0.2
    text, cases = text_of(pages), json.loads((ROOT / "reports" / name / "result.json").read_text())
    scenario = tnep_engine.check(ROOT / "reports" / name / "scenario.yaml")
    main = next(case for case in reversed(cases["cases"]) if scenario.heading.report.recommend in (None, case["name"]))
    figures = [*main["terms"].values(), *(row["cost_m"] for rows in main["plan"].values() for row in rows)]
    figures += [case["terms"]["investment"] for case in cases["cases"]]
    printed = np.array([float(word.replace(",", "")) for word in re.findall(r"\d[\d,]*(?:\.\d+)?", text)])
    assert [value for value in figures if not np.isclose(printed, abs(value), rtol=5e-3, atol=5e-4).any()] == []
    assert re.findall(r"\d\d\.\d{3} million", text) == []
    assert cases["digest"][:16] in text


def test_the_azerbaijan_report_has_its_payback_its_estimates_and_its_bookmarks():
    path = ROOT / "reports/azerbaijan/report.pdf"
    reader = pypdf.PdfReader(path)
    first = " ".join(reader.pages[0].extract_text().split())
    assert "pays back in 2025, after 8 years" in first
    assert "are estimates" in first
    assert "Contents" in first.title()
    assert len(reader.outline[1]) > 7
    assert "/CreationDate" not in reader.metadata


@pytest.mark.parametrize(("values", "year"), [([-5, -1, 0, 2], 2), ([-5, 1, -1, 2], 3), ([1, 2], 0), ([3, -1], None)])
def test_payback_is_the_first_year_from_which_the_return_stays_at_or_above_zero(values, year):
    assert payback_year(dict(enumerate(values))) == year


@pytest.mark.parametrize(
    ("study", "keys", "said", "unsaid"),
    [
        (triangle(), {}, "Build nothing", "Why each project"),
        (triangle(900), {}, "No plan that meets the limits was found", "Build "),
        (triangle(200), {"plan": []}, "The plan that was given does not meet the limits", "Sensitivity"),
        (triangle(30), LOSSES | {"plan": rows("A-C")}, "does not pay back", "Payback in"),
        (
            triangle(140),
            LOSSES | {"plan": rows("A-C")},
            "Against building nothing the plan pays back in 2048",
            "does not pay back",
        ),
        (triangle(200), LOSSES, "there is no baseline", "pays back"),
        (
            triangle(200),
            LOSSES | {"cases": {"ours": {"plan": []}, "best": {}}},
            "“Ours” breaks the limits",
            "pays back",
        ),
        (
            triangle(200),
            {"constraints": {"budget_m": 5}},
            "The budget of 5.00 million USD may be the cause",
            ">Adequacy<",
        ),
        (triangle(5e4, 0), {"growth": {"load_rate": 0.1}}, "generation, not the network: in year 8", "go unserved"),
        (triangle(90, 0), {}, "no line has a rating", "Violations"),
        (
            triangle(200),
            {"sweep": {"constraints.budget_m": [1, 10, 30]}},
            "No feasible plan was found within this budget",
            "flattens at",
        ),
        (triangle(200), {"growth": {"load_rate": -0.01}}, "50+", "Circuit A-C, year 51"),
        (triangle(200), {}, "Without the new A-C, circuit A-C reaches 133%, against a limit of 100%.", "year 0"),
        (
            triangle(140),
            LOSSES | {"plan": rows("A-C"), "sweep": {"growth.load_rate": [0, 0.01]}},
            "has other loads",
            ">Payback</span>",
        ),
        (
            triangle(140),
            LOSSES
            | {"plan": rows("A-C"), "sweep": {"growth.load_rate": [0, 0.01]}, "report": {"baseline": "load_rate=0"}},
            "not the effect of the plan alone",
            ">Payback</span>",
        ),
        (
            triangle(),
            {"objectives": ["investment", "adequacy"], "costs": {"adequacy": {"worth_m_per_year": 1}}},
            "There is no trade-off",
            "Pareto",
        ),
        (triangle(), FRONT | {"algorithm": {"generations": 1}}, "before the front had settled", "brought no gain"),
        (triangle(), FRONT, "brought no gain", "before the front had settled"),
        (
            triangle(),
            {"evaluator": "dc_opf", "costs": {"curtailment_per_mwh": 100}, "plan": rows("A-B")},
            "it has cost 4.00 million USD more, with one year of operation counted.",
            ">Payback</span>",
        ),
    ],
)
def test_sentences_stay_true_when_the_result_is_awkward(tmp_path, study, keys, said, unsaid):
    html = html_of(tmp_path, study, **keys)
    assert said in html
    assert unsaid not in html


def test_users_text_stays_text_and_nothing_is_fetched(tmp_path, monkeypatch):
    monkeypatch.setattr(
        urllib.request.OpenerDirector,
        "open",
        lambda self, url, *more, real=urllib.request.OpenerDirector.open, **keys: (
            opened.append(url.full_url) or real(self, url, *more, **keys)
        ),
    )
    opened, secret = [], tmp_path / "secret.txt"
    secret.write_text("not for the report")
    title = f'<b>{{{{ 7*7 }}}}</b> $x^2$ Сеть <link rel="attachment" href="{secret.as_uri()}">'
    study = json.loads(json.dumps(triangle(200)).replace('"A"', '"$\\\\frac$"').replace('"C"', '"<i>Αθήνα"'))
    (tmp_path / "blocks").mkdir()
    (tmp_path / "blocks/appendix.html").write_text(
        f'<link rel="attachment" href="{secret.as_uri()}"><img src="{secret.as_uri()}">'
    )
    file = write(
        tmp_path / "study.yaml",
        study,
        title=title,
        report={"templates": "blocks"},
        cases={"_a $b$": {}, "</style>": {}},
    )
    report = tnep_engine.run(file, out=tmp_path / "out", jobs=1).report
    html, text = report.with_suffix(".html").read_text(), pdf_text(report)
    assert "<b>{{ 7*7 }}</b> $x^2$ Сеть" in text
    assert "$\\frac$-<i>" in text
    assert not re.search("<b>|<i>|</style>.*</style>", html, re.DOTALL)
    charts = [base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]+)', html)]
    assert ">$\\frac$<" in charts[0] and ">&lt;i&gt;Αθήνα<" in charts[0]
    assert opened and all(url.startswith("data:") for url in opened)
    assert not pypdf.PdfReader(report).attachments


def test_a_letter_that_no_font_has_gets_a_warning(tnep, tmp_path):
    done = tnep("run", write(tmp_path / "study.yaml", triangle(), title="Plan \uf8f0"))
    assert "No font on this machine has" in done.err


def test_author_logo_paper_and_blocks_come_from_the_scenario_and_stay_in_the_archive(tmp_path):
    matplotlib.image.imsave(tmp_path / "logo.png", [[0, 1], [1, 0]])
    (tmp_path / "blocks").mkdir()
    (tmp_path / "blocks/plan.html").write_text("{{ super() }}<p>Approved: {{ result.terms.investment }}</p>")
    settings = {
        "author": "Planning office",
        "organisation": "Grid Co",
        "logo": "logo.png",
        "paper": "letter",
        "templates": "blocks",
    }
    out = tnep_engine.run(
        write(tmp_path / "study.yaml", triangle(200), report=settings), out=tmp_path / "out", jobs=1, report=False
    ).folder
    for path in (tmp_path / "logo.png", tmp_path / "blocks/plan.html"):
        path.unlink()
    report = tnep_engine.render(out)
    reader = pypdf.PdfReader(io.BytesIO(report.read_bytes()))
    assert (reader.pages[0].mediabox.width, len(reader.pages[0].images), reader.metadata.author) == (
        612,
        1,
        "Planning office",
    )
    assert "Approved: 10.0" in pdf_text(report)
    assert "New lines" in pdf_text(report)
    stamp = report.stat().st_mtime_ns
    assert tnep_engine.run(out / "scenario.yaml", out=out, jobs=1).report.stat().st_mtime_ns == stamp
    tnep_engine.run(out / "scenario.yaml", out=out, jobs=1, report=False, overrides={"constraints.max_loading": 0.7})
    assert not report.exists()  # it would show other results


@pytest.mark.parametrize(
    "text", ["{{ title.__class__.__mro__ }}", '{% include "../study.yaml" %}', "{{ sections.clear() }}"]
)
def test_a_template_cannot_leave_its_sandbox(tmp_path, text):
    with pytest.raises(InputError, match=r"plan\.html cannot be rendered"):
        html_of(tmp_path, triangle(), report={"templates": {"plan": text}})
    assert tnep_engine.verify(tmp_path / "out") == []


def test_without_pango_the_html_is_written_and_the_way_out_is_given(tnep, tmp_path, monkeypatch):
    class NoPango:
        def find_spec(self, name, *_):
            if name == "weasyprint":
                raise OSError("cannot load library 'libpango-1.0-0'")

    monkeypatch.delitem(sys.modules, "weasyprint", raising=False)
    monkeypatch.setattr(sys, "meta_path", [NoPango(), *sys.meta_path])
    done = tnep("run", write(tmp_path / "study.yaml", triangle()), "--out", "out")
    assert done.code == 0
    assert all(words in done.err for words in ("apt-get install", "brew install", "Windows"))
    assert [path.name for path in (tmp_path / "out").glob("report.*")] == ["report.html"]
