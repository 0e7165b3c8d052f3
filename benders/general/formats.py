"""Tells a model file's format from its name."""

import os
from pathlib import Path

_FORMATS = {
    ".mps": "mps",
    ".lp": "lp",
    ".cor": "smps",
    ".core": "smps",
    **dict.fromkeys((".tim", ".time", ".sto", ".stoch", ".smps"), "smps part"),
}


def file_format(path: str | os.PathLike[str]) -> str | None:
    """`mps`, `lp`, `smps` for a core file, `smps part` for the rest of a set, or None."""
    return None if os.path.isdir(path) else _FORMATS.get(_unpacked(Path(path)).suffix.lower())


def stem(path: Path) -> str:
    """The file's name without its endings."""
    return _unpacked(path).stem


def _unpacked(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path
