"""What a command hands back."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mopf.cli.status import Status

if TYPE_CHECKING:
    from rich.console import RenderableType

    from mopf.cli.documents import Document


@dataclass(frozen=True)
class Answer:
    """Only one of `document` and `view` is ever made. `message` goes to standard error."""

    document: Callable[[], Document]
    view: Callable[[], Iterable[RenderableType]] = tuple
    status: Status = Status.DONE
    message: str = ""

    @classmethod
    def failure(cls, status: Status, message: str) -> Answer:
        return cls(lambda: {"error": message}, status=status, message=message)
