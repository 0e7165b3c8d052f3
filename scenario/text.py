"""The one place where an input file's bytes become text."""

from pathlib import Path

from benders.scenario.errors import InputError


def read_text(path: Path) -> str:
    """The contents of a UTF-8 file, without its byte-order mark."""
    try:
        raw = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a file name") from None
    if b"\0" in raw:
        raise InputError(f"{path}: this is not UTF-8 text (a workbook, or UTF-16?); save it as UTF-8 text")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 text; save the file as UTF-8") from None
