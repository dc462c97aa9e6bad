"""The report as one self-contained HTML page."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

from jinja2 import DictLoader, StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment

from tnep_engine.archive.model import Archive, as_data
from tnep_engine.errors import Place, refusal
from tnep_engine.report.parts import Part
from tnep_engine.report.reading import Reading
from tnep_engine.report.returns import returns_of
from tnep_engine.report.sections import (
    adequacy,
    alternatives,
    economics,
    market,
    method,
    need,
    plan,
    projects,
    security,
    sensitivity,
)
from tnep_engine.report.sections.summary import summary
from tnep_engine.shipped import shipped_folder


@dataclass(frozen=True)
class Section:
    title: str
    parts: tuple[Part, ...]


def page(archive: Archive) -> str:
    reading = Reading(archive)
    returns, heading = returns_of(reading), reading.heading
    contents: dict[str, tuple[str, Iterable[Part]]] = {
        "need": ("The need", need.parts(reading)),
        "plan": ("The plan", plan.parts(reading)),
        "projects": ("Why each project", projects.parts(reading)),
        "economics": ("Economics", economics.parts(reading, returns)),
        "sensitivity": ("Sensitivity", sensitivity.parts(reading, returns)),
        "security": ("Adequacy and security", chain(adequacy.parts(reading), security.parts(reading))),
        "market": ("Dispatch and prices", market.parts(reading)),
        "alternatives": ("Alternatives", alternatives.parts(reading)),
        "method": ("Method", method.parts(reading)),
    }
    sections = {name: Section(title, tuple(parts)) for name, (title, parts) in contents.items()}
    context = {
        "title": heading.title,
        "currency": heading.currency,
        "report": heading.report.model_dump(exclude={"templates"}),
        "summary": summary(reading, returns),
        "sections": {name: section for name, section in sections.items() if section.parts},
    }
    shipped = {path.name: path.read_text("utf-8") for path in shipped_folder("templates").iterdir() if path.is_file()}
    environment = ImmutableSandboxedEnvironment(
        loader=DictLoader(shipped), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    if not heading.report.templates:
        return environment.get_template("report.html").render(context)
    blocks = "".join(f"{{% block {name} %}}{text}{{% endblock %}}" for name, text in heading.report.templates.items())
    results = {result.name: as_data(result) for result in reading.results}
    try:
        template = environment.from_string(f'{{% extends "report.html" %}}{blocks}')
        return template.render(context, result=results[reading.result.name], results=results)
    except Exception as error:  # a template can raise anything
        files = ", ".join(f"{name}.html" for name in heading.report.templates)
        message = (
            f"one of {files} cannot be rendered: {error}. Mend it, and run the study again. The results are saved."
        )
        raise refusal(Place("report.templates"), message) from None
