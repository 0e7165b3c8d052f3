"""The text of a scenario file, as raw keys."""

import re
import tomllib
from pathlib import Path
from typing import Any

from benders import shallow_toml
from benders.scenario import limits
from benders.scenario.errors import InputError
from benders.scenario.settings import code_page
from benders.scenario.tables.text import encoding_of, read_bytes

_DECLARED = re.compile(rb"""^[^#\n]*\bencoding\s*=\s*["']([\w-]+)["']""", re.MULTILINE)
_HINTS = {
    r"[\u2018\u2019\u201c\u201d]": 'use straight quotes (")',
    r"\\": "write paths with / and not \\",
    r"=\s*[0-9]+,[0-9]": "write numbers with a decimal point and no thousands, like 1200 or 0.2",
    r"=\s*[0-9]+:[0-9]": 'put times in quotes, like "07:05"',
    r"=\s*[0-9.]+\s*%": "write a share as 0.2 and not 20%",
}


def read_keys(file: Path) -> dict[str, Any]:
    """The keys of a TOML file. One in a code page names it in its own `input.encoding`."""
    raw = read_bytes(file, limits.SCENARIO_BYTES)
    try:
        encoding = encoding_of(file, raw, _declared(raw))
    except InputError:
        if b"\0" in raw or not re.sub(rb"(?m)^[ \t]*#.*", b"", raw).isascii():
            raise
        encoding = "latin-1"  # Only comments depend on the code page.
    text = re.sub(r"\r\n?", "\n", raw.decode(encoding)).replace("\xa0", " ")
    try:
        return shallow_toml.loads(text)
    except shallow_toml.Unreasonable as error:
        raise InputError(f"{file}: not a scenario file: {error}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file}: not a valid TOML scenario file: {error}{_hint(text, error)}") from None


def _declared(raw: bytes) -> str | None:
    match = _DECLARED.search(raw)
    try:
        return code_page(match[1].decode()) if match else None
    except ValueError:
        return None


def _hint(text: str, error: Exception) -> str:
    place = re.search(r"line ([0-9]+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    return next((f"; {hint}" for pattern, hint in _HINTS.items() if re.search(pattern, line)), "")
