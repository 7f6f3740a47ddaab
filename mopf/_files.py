"""Reading a user's file in whatever encoding it has, and writing one all or nothing."""

from __future__ import annotations

import codecs
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mopf.errors import CaseError

MAX_BYTES = 512 * 2**20

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
# Windows-1252 leaves five bytes undefined; they keep their Latin-1 meaning.
_WINDOWS_1252 = "".join(
    bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)
)
_DOS_END_OF_FILE = "\x1a"


@contextmanager
def errors_naming(path: object) -> Iterator[None]:
    """Put the file's name in front of any `CaseError` raised inside."""
    try:
        yield
    except CaseError as error:
        raise CaseError(f"{path}: {error}", error.table, error.row) from None


def read_bytes(path: Path) -> bytes:
    """The content of a file or a pipe, up to `MAX_BYTES`."""
    try:
        if path.is_dir():
            raise CaseError("this is a folder, not a file")
        if path.stat().st_size <= MAX_BYTES:
            with path.open("rb") as file:
                data = file.read() if path.is_file() else file.read(MAX_BYTES + 1)
            if len(data) <= MAX_BYTES:
                return data
    except FileNotFoundError:
        raise CaseError("no such file") from None
    except (OSError, ValueError) as error:
        raise CaseError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    raise CaseError(f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB")


def decode(data: bytes) -> str:
    """Text in UTF-8, UTF-16, UTF-32, Windows-1252 or Latin-1, with every line end made "\\n"."""
    encoding = _wide_encoding(data)
    text = _decode_wide(data, encoding) if encoding else _decode_narrow(data)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    if 2 * odd.count(0) > len(odd) and 10 * even.count(0) < len(even):
        return "UTF-16-LE"
    if 2 * even.count(0) > len(even) and 10 * odd.count(0) < len(odd):
        return "UTF-16-BE"
    return None


def _decode_wide(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "ignore").count("\n") + 1
        raise CaseError(f"line {line}: the {encoding} text is cut short or damaged") from None


def _decode_narrow(data: bytes) -> str:
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return codecs.charmap_decode(data, "strict", _WINDOWS_1252)[0]


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Leave `path` with all of `content` (text as UTF-8), or else as it was.

    A file that is replaced keeps its permissions, and a symbolic link keeps pointing at it.
    """
    data = content.encode() if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(data)  # a pipe or a device must not be replaced
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".mopf-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            with suppress(OSError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()
