"""Cuts an LP file into sections, and each section into tokens."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from benders.errors import UsageError
from benders.general.text import Line, read_lines

_SECTIONS = {
    "min": r"minimi[sz]e|minimum|min",
    "max": r"maximi[sz]e|maximum|max",
    "rows": r"subject\s+to|such\s+that|s\.t\.|st\.?|lazy\s+constraints",
    "general constraints": r"general\s+constraints?|gen\s+cons|gencons|g\.c\.",
    "bounds": r"bounds?",
    "binaries": r"binary|binaries|bin",
    "integers": r"generals?|gen|integers?",
    "semicontinuous variables": r"semi-continuous|semi-integer|semis?",
    "SOS constraints": r"sos[12]?",
    "piecewise-linear objectives": r"pwlobj",
    "user cuts": r"user\s+cuts",
    "Gurobi's multiple scenarios": r"scenario",
    "end": r"end",
}
_HEADING = re.compile(rf"\s*(?:{'|'.join(f'({words})' for words in _SECTIONS.values())})(?:\s+|:?$)", re.I)
_TOKEN = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<arrow><?->)|(?P<sense>[<>]=?|=[<>=]?)"
    r"|(?P<sign>[-+])|(?P<colon>:)|(?P<quadratic>[\[\]*^])"
    r"|(?P<name>[^-+\s<>=:\[\]*^,;\N{MINUS SIGN}](?:\[[^\]\s]*\]|[^-+\s<>=:\[\]*^\N{MINUS SIGN}])*)"
    r"|(?P<other>\S)"
)


class Token(NamedTuple):
    """A piece of a line. Its kind is a group of `_TOKEN`, or `end` after a section's last."""

    kind: str
    text: str
    line: Line


class Section:
    """The tokens under one heading, to be taken in order."""

    def __init__(self, name: str, heading: Line) -> None:
        self.name, self.heading = name, heading
        self.tokens: list[Token] = []
        self.place = 0

    def peek(self, ahead: int = 0) -> Token:
        if self.place + ahead < len(self.tokens):
            return self.tokens[self.place + ahead]
        return Token("end", "", self.tokens[-1].line if self.tokens else self.heading)

    def accept(self, kind: str) -> Token | None:
        """The next token, if it is of this kind."""
        token = self.peek()
        if token.kind != kind:
            return None
        self.place += 1
        return token

    def expect(self, kind: str, wanted: str) -> Token:
        """The next token, which must be of this kind."""
        token = self.accept(kind)
        if token is None:
            found = self.peek()
            raise found.line.error(f"expected {wanted}, not {repr(found.text) if found.text else 'nothing'}")
        return token

    def sign(self) -> float:
        """The product of the signs that come next."""
        value = 1.0
        while token := self.accept("sign"):
            value = -value if token.text == "-" else value
        return value

    def limit(self) -> float:
        """A signed number, which may be infinite."""
        sign = self.sign()
        if _is_infinity(self.peek()) and self.accept("name"):
            return sign * math.inf
        return sign * float(self.expect("number", "a number").text)

    def at_limit(self) -> bool:
        """Whether a number and a sense come next."""
        ahead = int(self.peek().kind == "sign")
        token = self.peek(ahead)
        return (token.kind == "number" or _is_infinity(token)) and self.peek(ahead + 1).kind == "sense"


def read_sections(path: Path) -> list[Section]:
    """The sections before End. A file that lacks End is refused."""
    sections: list[Section] = []
    names: set[str] = set()
    for line in read_lines(path):
        text = line.text.partition("\\")[0].rstrip()
        if sections and sections[-1].name == "end":
            if text.strip("\x1a"):
                raise line.error("there is text after End")
            continue
        heading = _HEADING.match(text)
        if heading and (not sections or _is_heading(heading, line, names)):
            sections.append(Section(list(_SECTIONS)[(heading.lastindex or 0) - 1], line))
            text = text[heading.end() :]
        if text and not (sections and sections[0].name in ("min", "max")):
            raise line.error("a file in CPLEX's LP format starts with Minimize or Maximize")
        for match in _TOKEN.finditer(text):
            sections[-1].tokens.append(Token(match.lastgroup or "other", match[0], line))
            names.add(match[0])
    if not sections or sections.pop().name != "end":
        raise UsageError(f"{path} has no End line, so it is cut short or of another format")
    return sections


def _is_heading(match: re.Match[str], line: Line, names: set[str]) -> bool:
    """A variable or a row may be named like a section, as `gen` or `bound`."""
    word, rest = match[0].strip(), match.string[match.end() :]
    if word.endswith(":"):
        return not line.indented and word.lower().startswith(("subject", "such"))
    if not rest:
        return not (line.indented and word in names)
    if " " in word or "." in word:
        return True
    return word not in names and rest[0] not in ":<>=+-" and rest.lower() != "free"


def _is_infinity(token: Token) -> bool:
    return token.text.lower() in ("inf", "infinity")
