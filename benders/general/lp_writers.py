"""Tells which program wrote an LP file, as they differ in what a name may hold."""

import itertools
import re
from typing import NamedTuple

from benders.general.text import Line


class Writer(NamedTuple):
    """A program that puts spaces round every name, and constants in no row."""

    name: str
    banner: str
    """The pattern of a comment with which its files start."""
    indents: bool
    """Whether it indents every line but the headings."""
    signs_in_names: bool
    coefficients: bool
    """Whether a signed coefficient comes before every variable, as in `+1 x`."""


GUROBI = Writer("Gurobi", r"\\ LP format - for model browsing.*", True, True, False)
SCIP = Writer("SCIP", r"\\ SCIP STATISTICS", True, True, True)
HIGHS = Writer("HiGHS", r"\\ File written by HiGHS.*", True, False, True)
PULP = Writer("PuLP", r"\\\* \S* \*\\", False, False, False)


def find_writer(lines: list[Line]) -> Writer | None:
    """The program whose banner is among the first comments."""
    for line in itertools.takewhile(lambda line: line.text.lstrip().startswith("\\"), lines):
        for writer in (GUROBI, SCIP, HIGHS, PULP):
            if re.fullmatch(writer.banner, line.text.strip()):
                return writer
    return None


def uncommented(line: Line, writer: Writer | None) -> Line:
    """The line up to its comment. A program writes a backslash in a name as it is."""
    text = line.text
    if "\\" not in text:
        return line
    if writer is None:
        return line._replace(text=text.partition("\\")[0])
    if name := re.search(r"(?:\s[-+](?: ?[\d.]\S*)?|:) +(\\\w\S*)|^ (\\\w\S*): ", text):
        before = text[: name.start()].rstrip()
        if "\\" not in before and not before.endswith(("<", ">", "=")):
            raise line.error(f"{name[1] or name[2]} may be a name or a comment; rename it, or write MPS")
    comment = re.search(r"(?:^|\s)\\|\\(?:\s|$)|(?<=[<>=])\s*[-+]?[\d.]+(?P<glued>\\)", text)
    if comment is None:
        return line
    return line._replace(text=text[: comment.start("glued") if comment["glued"] else comment.start()])
