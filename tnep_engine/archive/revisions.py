"""An archive from a folder, or from a git revision written as `REVISION:FOLDER`."""

import subprocess
from pathlib import Path

from tnep_engine.archive.files import parse_archive
from tnep_engine.archive.folder import read_archive
from tnep_engine.archive.model import Archive
from tnep_engine.errors import Place, refusal


def open_archive(source: str) -> Archive:
    revision, colon, folder = source.rpartition(":")
    if not colon or Path(source).exists() or Path(source).drive:
        return read_archive(Path(source))
    return parse_archive(lambda name: _show(revision, Path(folder), name, source), Path(source))


def _show(revision: str, folder: Path, name: str, source: str) -> bytes:
    """The folder is taken from here, as any path is, or else from the top of the repository, as git does."""
    target = (folder / name).resolve()
    start = next(parent for parent in target.parents if parent.is_dir())
    complaint = "a revision cannot start with a dash"
    for where, path in ((start, f"./{target.relative_to(start).as_posix()}"), (Path(), (folder / name).as_posix())):
        if not revision.startswith("-"):
            try:
                shown = subprocess.run(
                    ["git", "cat-file", "blob", f"{revision}:{path}"], cwd=where, capture_output=True
                )
            except FileNotFoundError:
                raise refusal(Place(source), "git is not installed. Install it, or name a folder.") from None
            if shown.returncode == 0:
                return shown.stdout
            complaint = (
                shown.stderr.decode(errors="replace").strip().removeprefix("fatal: ").partition("\n")[0].rstrip(".")
            )
    raise refusal(Place(source), f"git cannot show {name}: {complaint}. Write a revision as HEAD~1:reports/my_study.")
