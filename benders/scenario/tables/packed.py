"""A table that was compressed for publishing."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import Path
from typing import Any

from benders.scenario import limits
from benders.scenario.errors import InputError

_OPENERS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"PK\x03\x04": zipfile.ZipFile,
}
_PIECE = 2**24


def unpacked(path: Path, raw: bytes) -> bytes:
    """What a gzip, bzip2 or xz file holds, or a zip file with one member. Any other file is returned as it
    is."""
    opener = next((opener for mark, opener in _OPENERS.items() if raw.startswith(mark)), None)
    if opener is None:
        return raw
    try:
        file = opener(io.BytesIO(raw))
        if opener is zipfile.ZipFile:
            names = [name for name in file.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if len(names) != 1:
                return raw
            file = file.open(names[0])
        pieces = []
        while piece := file.read(_PIECE):
            pieces.append(piece)
            limits.within(path, sum(map(len, pieces)), limits.UNZIPPED_BYTES, "unzipped bytes")
        return b"".join(pieces)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if opener is zipfile.ZipFile:
            return raw  # The reader of workbooks says what is wrong.
        raise InputError(f"{path}: this compressed file is damaged or cut short ({error})") from None
