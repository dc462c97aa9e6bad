"""The Jinja environment of the report, in which shipped and users' templates alike are rendered."""

from functools import cache
from typing import Any

from jinja2 import DictLoader, StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment
from pydantic import BaseModel

from tnep_engine.archive.wording import FORMATS, ac_check_words, proof_words
from tnep_engine.report.prose import each, listing, plain, tidy
from tnep_engine.report.reading import as_given, capital
from tnep_engine.scenario.profiles import Profiles
from tnep_engine.shipped import shipped_folder

_FUNCTIONS = (ac_check_words, as_given, capital, each, listing, plain, proof_words)


class _Sandbox(ImmutableSandboxedEnvironment):
    def is_safe_attribute(self, obj: Any, attr: str, value: Any) -> bool:
        """A record shows its own fields, but none of pydantic's methods: some of those read files."""
        if isinstance(obj, BaseModel) and hasattr(BaseModel, attr):
            return False
        if isinstance(obj, Profiles):  # nor does it show arrays, which can write them
            return False
        return super().is_safe_attribute(obj, attr, value)


@cache
def sandbox() -> ImmutableSandboxedEnvironment:
    """It holds the shipped templates in memory, and so can open no file."""
    folder = shipped_folder("templates")
    files = [*folder.rglob("*.html"), *folder.rglob("*.css")]
    environment = _Sandbox(
        loader=DictLoader({file.relative_to(folder).as_posix(): file.read_text("utf-8") for file in files}),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(FORMATS)
    environment.globals.update({function.__name__: function for function in _FUNCTIONS})
    environment.filters["tidy"] = tidy
    return environment
