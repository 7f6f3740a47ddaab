"""Reading a user's file in whatever encoding it has, and writing one all or nothing."""

from __future__ import annotations

import codecs
import os
import secrets
import signal
import stat
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from mopf.errors import CaseError

Writer = Callable[[IO[bytes]], object]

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
_TERMINATING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def errors_naming(path: object) -> Iterator[None]:
    """Put the file's name in front of any `CaseError` raised inside."""
    try:
        yield
    except CaseError as error:
        raise CaseError(f"{path}: {error}", error.table, error.row) from None


@contextmanager
def os_errors_naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Make any `OSError` raised inside name this path, and not a temporary file or none."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None


@contextmanager
def termination_deferred() -> Iterator[None]:
    """A signal that would end the process with no clean-up does so only after the block.

    A program's own handlers stay in place. Python lets only the main thread set one.
    """
    is_main = threading.current_thread() is threading.main_thread()
    deferred = [one for one in _TERMINATING if is_main and signal.getsignal(one) == signal.SIG_DFL]
    received: list[int] = []
    try:
        for one in deferred:
            signal.signal(one, lambda number, _: received.append(number))
        yield
    finally:
        for one in deferred:
            signal.signal(one, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


@contextmanager
def making_folder(folder: Path) -> Iterator[None]:
    """Make a folder to write in. Those that are new, and still empty afterwards, are removed."""
    missing = [path for path in (folder, *folder.parents) if not os.path.exists(path)]
    with termination_deferred():
        try:
            with os_errors_naming(folder):
                folder.mkdir(parents=True, exist_ok=True)
            yield
        finally:
            for path in missing:
                with suppress(OSError):
                    path.rmdir()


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


def write_atomically(path: str | os.PathLike[str], content: str | bytes | Writer) -> None:
    """Leave `path` with all of `content` (text as UTF-8, or what a function writes to the open
    file), or else as it was.

    A file that is replaced keeps its permissions, and a symbolic link keeps pointing at it.
    """
    data = content.encode() if isinstance(content, str) else content
    write = data if callable(data) else lambda file: file.write(data)
    with os_errors_naming(path):
        if os.path.exists(path) and not os.path.isfile(path):
            with Path(path).open("wb") as file:  # a pipe or a device must not be replaced
                write(file)
        else:
            with termination_deferred():
                _replace(Path(os.path.realpath(path)), write)


def _replace(target: Path, write: Writer) -> None:
    draft = target.with_name(f".mopf-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            with suppress(OSError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            write(file)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()
