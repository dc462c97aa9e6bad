"""What ships with the engine: its version, the report templates and the example studies."""

from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parent


def engine_version() -> str:
    return version("tnep-engine")


def shipped_folder(name: str) -> Path:
    """`templates` or `scenarios`: at the top of a checkout, or inside an installed wheel."""
    checkout = _PACKAGE.parent
    return checkout / name if not (_PACKAGE / "_shipped").is_dir() else _PACKAGE / "_shipped" / name
