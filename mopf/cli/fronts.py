"""The answer for a front, computed or saved, with the point that `--choose` asks for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from rich.console import RenderableType

from mopf.cli import documents, views
from mopf.cli.answer import Answer
from mopf.cli.layout import heading
from mopf.cli.outputs import Outputs
from mopf.cli.status import Status
from mopf.errors import CaseError
from mopf.fronts.choice import Choice
from mopf.fronts.front import Front


def answer(front: Front, choice: Choice | None, outputs: Outputs) -> Answer:
    """If it lacks the chosen point, the front is still printed and written, to choose again."""
    try:
        front = choice.made_on(front) if choice else front
    except CaseError as error:
        outputs.report(front)
        whole, cause = _printed(front, None), str(error)
        return replace(
            whole,
            document=lambda: {"error": cause, **whole.document()},
            status=Status.BAD_INPUT,
            message=cause,
        )
    outputs.save(lambda: front.compromise().to_case())
    outputs.report(front)
    return _printed(front, choice)


def _printed(front: Front, choice: Choice | None) -> Answer:
    return Answer(partial(documents.of_front, front), partial(_view, front, choice))


def _view(front: Front, choice: Choice | None) -> Iterator[RenderableType]:
    yield from views.front(front)
    if choice is None:
        return
    row, first = front.compromise_row(), front.indices[0]
    how = "chosen" if isinstance(choice.rule, int) else f"chosen by the rule {choice.rule}"
    yield heading(f"Point {row + 1} of {len(front)}", how)
    if days := front._schedules:
        yield from views.schedule(days[row], first, front.indices)
    else:
        yield from views.optimum(front.results[row], first, front.indices)
