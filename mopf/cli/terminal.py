"""The two streams: answers go to standard output, and all else to standard error."""

from __future__ import annotations

import io
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from rich.console import Console, RenderableType
from rich.text import Text

from mopf.cli.streams import until_the_reader_leaves

Progress = Callable[[int, int], None]


def printable(text: object) -> str:
    """With control characters spelt out, so that a name from a file cannot steer the terminal."""
    return "".join(
        char if char.isprintable() else char.encode("unicode_escape").decode() for char in str(text)
    )


class PlainConsole(Console):
    """Takes strings as they are, and leaves a closed pipe to its caller."""

    def __init__(self, stderr: bool = False) -> None:
        stream = sys.stderr if stderr else sys.stdout
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
        super().__init__(stderr=stderr, markup=False, emoji=False, highlight=False)
        if not _is_terminal(stream) and "COLUMNS" not in os.environ:
            self.width = 100

    def on_broken_pipe(self) -> None:
        raise BrokenPipeError


def show(*blocks: RenderableType) -> None:
    """Print to standard output, with an empty line between the blocks."""
    console = PlainConsole()
    with until_the_reader_leaves(sys.stdout):
        for place, block in enumerate(blocks):
            console.line(1 if place else 0)
            console.print(block)


def tell(message: str, label: str = "", style: str = "") -> None:
    """Print to standard error."""
    lines = "\n".join(map(printable, message.split("\n")))
    with suppress(OSError), until_the_reader_leaves(sys.stderr):
        text = Text.assemble((label and f"{label}: ", style), lines)
        PlainConsole(stderr=True).print(text, soft_wrap=True)


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


@contextmanager
def warnings_told(reworded: Callable[[str], str]) -> Iterator[None]:
    """Each different warning once, as a line without Python's file and source."""
    told: set[str] = set()

    def tell_once(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in told:
            told.add(str(message))
            tell(reworded(str(message)), "warning", "bold yellow")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = tell_once
        yield


class _LogHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


@contextmanager
def log_told(verbose: bool) -> Iterator[None]:
    logger, handler = logging.getLogger("mopf"), _LogHandler()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG if verbose else logging.WARNING)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A callback for (done, total). The bar shows on a terminal only, and not beside the log."""
    if not _is_terminal(sys.stderr) or logging.getLogger("mopf").isEnabledFor(logging.DEBUG):
        yield lambda done, total: None
        return
    from rich import progress

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn("{task.completed}/{task.total}", markup=False),
        progress.TimeElapsedColumn(),
        console=Console(file=sys.stderr),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(printable(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
