"""What ships with the engine: its version, the report templates and the example studies."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parent


def engine_version() -> str:
    return version("tnep-engine")


@cache
def engine_digest() -> str:
    """Differs between any two versions of the engine, released or not."""
    sources = sorted(_PACKAGE.rglob("*.py"), key=Path.as_posix)
    code = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in sources)
    return hashlib.sha256(engine_version().encode() + code).hexdigest()


def shipped_folder(name: str) -> Path:
    """`templates` or `scenarios`: at the top of a checkout, or inside an installed wheel."""
    checkout = _PACKAGE.parent
    return checkout / name if not (_PACKAGE / "_shipped").is_dir() else _PACKAGE / "_shipped" / name
