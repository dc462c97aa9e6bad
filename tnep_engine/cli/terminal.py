"""Messages and progress. Results go to standard output, and everything else to standard error."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tnep_engine.errors import count

if TYPE_CHECKING:
    from tnep_engine.study.schedule import Update

_LOG_LINE_EVERY_S = 10


def say(text: str = "") -> None:
    print(text)


def complain(text: str) -> None:
    print(text, file=sys.stderr)


class Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        complain(("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


def _words(update: Update) -> str:
    if update.assessing:
        return f"{update.case}: assessing the plan: {update.assessing}"
    if not update.evaluations:
        return f"{update.case}: {'evaluated' if update.done else 'starting'}"
    tried = f"{count(update.evaluations, 'plan')} tried"
    if update.best is not None:
        best = f"best {update.best:,.3f}"
    else:
        best = "none feasible" if update.done else "none feasible yet"
    return f"{update.case}: done, {tried}, {best}" if update.done else f"{update.case}: {tried}, {best}"


@contextmanager
def watching() -> Iterator[Callable[[Update], None]]:
    """A live line for each running case on a terminal, and a line now and then in a log."""
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TaskID, TextColumn, TimeElapsedColumn

    console, tasks, logged = Console(stderr=True), dict[str, TaskID](), dict[str, float]()
    assessed = set[str]()
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    live = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)

    def show(update: Update) -> None:
        if update.case not in tasks:
            tasks[update.case] = live.add_task("", total=None)
        live.update(tasks[update.case], description=_words(update), visible=not update.done)
        search_ended = bool(update.assessing and update.evaluations) and update.case not in assessed
        if update.assessing:
            assessed.add(update.case)
            logged.setdefault(update.case, time.monotonic())
        due = (
            not console.is_terminal
            and time.monotonic() - logged.get(update.case, -_LOG_LINE_EVERY_S) >= _LOG_LINE_EVERY_S
        )
        if (
            update.done
            or (search_ended and not console.is_terminal)
            or (due and (update.evaluations or update.assessing))
        ):
            logged[update.case] = time.monotonic()
            complain(_words(update))

    if console.is_terminal:
        live.start()
    try:
        yield show
    except KeyboardInterrupt:
        complain("Stopped. The archive is whole, and the same command goes on from the cases that were finished.")
        raise
    finally:
        if console.is_terminal:
            live.stop()
