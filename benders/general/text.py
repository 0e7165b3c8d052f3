"""A model file as lines of text, and errors that say where."""

import codecs
import gzip
import math
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benders.errors import UsageError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Line(NamedTuple):
    """One line of a file."""

    path: Path
    place: int
    text: str

    @property
    def indented(self) -> bool:
        return self.text[0].isspace()

    def error(self, message: str) -> UsageError:
        """The error to raise about this line."""
        return UsageError(f"{self.path}, line {self.place}: {message}")

    def number(self, word: str) -> float:
        """A number on this line. Fortran writes its exponents with D."""
        try:
            value = float(word)
        except ValueError:
            fortran = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+))[dD]([-+]?\d+)", word)
            value = float(f"{fortran[1]}e{fortran[2]}") if fortran else math.nan
        if math.isnan(value) or "_" in word:
            raise self.error(f"{word!r} is not a number")
        return value


def read_lines(path: Path) -> list[Line]:
    """The lines that are not blank, from a file that may be gzipped."""
    try:
        data = path.read_bytes()
        text = _decoded(gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data)
    except (EOFError, zlib.error, gzip.BadGzipFile, UnicodeError) as error:
        raise UsageError(f"{path} is damaged or cut short: {error}") from None
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}") from None
    if "\0" in text:
        raise UsageError(f"{path} is not a text file; save it as UTF-8")
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    return [Line(path, place, line) for place, line in enumerate(lines, 1) if line.strip()]


def records(path: Path, lines: list[Line]) -> Iterator[Line]:
    """The lines before ENDATA that are not comments. A file that lacks ENDATA is refused first."""
    end = next((place for place, line in enumerate(lines) if line.text.strip().upper() == "ENDATA"), None)
    if end is None:
        raise UsageError(f"{path} has no ENDATA line, so it is cut short or of another format")
    return (line for line in lines[:end] if not line.text.lstrip().startswith("*"))


def _decoded(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")
