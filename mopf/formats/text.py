"""The bytes of a grid file as the text that the readers take."""

import re

from mopf import _files
from mopf.errors import CaseError
from mopf.formats.foreign import CGMES

MAX_LINES = 10_000_000

_EQUIPMENT_PROFILE = re.compile(rb"_EQ[\w.-]{0,60}\.(?:xml|zip)")
_CONTAINERS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack or export the case first",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"\x89HDF": "an HDF5 file, which mopf does not read",
    b"%PDF": "a PDF document, not a grid",
}


def decode(data: bytes) -> str:
    """Text with "\\n" line ends. Empty, binary and oversized files are refused."""
    if data.startswith(b"PK") and _EQUIPMENT_PROFILE.search(data):
        raise CaseError(f"the file is a zip archive of {CGMES}")
    for signature, kind in _CONTAINERS.items():
        if data.startswith(signature):
            raise CaseError(f"the file is {kind}")
    text = _files.decode(data)
    if not text or text.isspace():
        raise CaseError("the file is empty")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise CaseError(f"line {line}: a zero byte; the file is binary or damaged")
    if text.count("\n") > MAX_LINES:
        raise CaseError(f"the file has more than the limit of {MAX_LINES:,} lines")
    return text
