"""Changes several files of a folder all together or not at all.

New content is first written in full beside the folder's files. One rename then publishes a journal, and only
renames follow, which need no disk space. If those are cut short, the next command finishes them from the journal.
"""

import json
import os
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from tnep_engine.errors import Place, refusal

_WORK, _JOURNAL = ".tnep", "journal.json"


def work_folder(folder: Path) -> Path:
    """For locks, half-written files and partial results. git ignores it."""
    work = folder / _WORK
    work.mkdir(parents=True, exist_ok=True)
    if not (work / ".gitignore").is_file() or not (work / ".gitignore").stat().st_size:
        (work / ".gitignore").write_text("*\n")
    return work


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Waits for any other writer, and finishes a write that was cut short."""
    with FileLock(work_folder(folder).resolve() / "lock", is_singleton=True):
        _finish(folder)
        yield


@contextmanager
def settled(folder: Path) -> Iterator[None]:
    """For readers: takes the lock where someone has written, and never creates anything."""
    if os.access(folder / _WORK, os.W_OK):
        with locked(folder):
            yield
    else:
        yield


def commit(folder: Path, write: dict[str, bytes], remove: Iterable[str] = ()) -> None:
    """Call it with the lock held. A file whose content is the same is left untouched."""
    staging = folder / _WORK / "staging"
    changed, remove = [name for name, data in write.items() if not _holds(folder / name, data)], list(remove)
    for name in (*changed, *remove):
        _require_closed(folder / name)
    try:
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        for number, name in enumerate(changed):
            write_durably(staging / str(number), write[name])
            (folder / name).parent.mkdir(exist_ok=True)
        write_durably(staging / _JOURNAL, json.dumps({"write": changed, "remove": remove}).encode())
    except BaseException:
        shutil.rmtree(staging, ignore_errors=True)
        raise
    with _uninterrupted():
        (staging / _JOURNAL).replace(folder / _WORK / _JOURNAL)
        _finish(folder)


def write_durably(path: Path, data: bytes) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def changing(path: Path) -> Iterator[None]:
    """Windows lets nobody replace or delete a file that Excel or a PDF reader has open."""
    try:
        yield
    except PermissionError:
        raise refusal(
            Place(str(path)),
            "this file cannot be changed, most likely because it is open in Excel or another program. "
            "Close it, or else check its permissions, and give the same command again. No result is lost.",
        ) from None


def _require_closed(path: Path) -> None:
    """Finds an open file before any other has been replaced."""
    if path.is_file() and os.access(path, os.W_OK):
        with changing(path):
            path.open("r+b").close()


def _holds(path: Path, data: bytes) -> bool:
    with changing(path):
        return path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data


def _finish(folder: Path) -> None:
    journal, staging = folder / _WORK / _JOURNAL, folder / _WORK / "staging"
    if not journal.exists():
        return
    steps = json.loads(journal.read_bytes())
    inside = {
        name
        for name in steps["write"] + steps["remove"]
        if (folder / name).parent.resolve().is_relative_to(folder.resolve())
    }
    for name in inside.intersection(steps["remove"]):
        with changing(folder / name):
            (folder / name).unlink(missing_ok=True)
    for number, name in enumerate(steps["write"]):
        if name in inside and (staging / str(number)).exists():
            with changing(folder / name):
                (staging / str(number)).replace(folder / name)
    for name in inside.intersection(steps["remove"]):
        with suppress(OSError):  # a folder that holds anything else stays
            (folder / name).parent.rmdir()
    journal.unlink()
    shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Holds back Ctrl-C and a polite kill until the block ends."""
    caught: list[int] = []
    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {number: signal.signal(number, lambda number, _: caught.append(number)) for number in signals}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for pending in caught[:1]:
            signal.raise_signal(pending)
