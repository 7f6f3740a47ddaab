"""Plain writing to a stream whose reader may leave, as `head` does."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO


def show_text(text: str) -> None:
    with until_the_reader_leaves(sys.stdout):
        print(text, end="", flush=True)


@contextmanager
def until_the_reader_leaves(stream: TextIO) -> Iterator[None]:
    """After a failed write, what is still buffered must not fail again when Python exits."""
    try:
        yield
    except OSError as error:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if not isinstance(error, BrokenPipeError):
            raise
