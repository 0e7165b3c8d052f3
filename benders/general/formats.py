"""Tells a model file's format from its name."""

import os
from pathlib import Path

_FORMATS = {
    ".mps": "mps",
    ".lp": "lp",
    **dict.fromkeys((".cor", ".core", ".tim", ".time", ".sto", ".stoch", ".smps"), "smps"),
}


def file_format(path: str | os.PathLike[str]) -> str | None:
    """`mps`, `lp`, `smps` for an SMPS set's index or any of its files, or None."""
    return None if os.path.isdir(path) else _FORMATS.get(ending(Path(path)))


def ending(path: Path) -> str:
    """The file's ending in lower case, without `.gz`."""
    return _unpacked(path).suffix.lower()


def stem(path: Path) -> str:
    """The file's name without its endings."""
    return _unpacked(path).stem


def _unpacked(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path
