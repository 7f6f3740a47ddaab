"""Arguments that are an index or a limit, or the text of one."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from mopf.errors import CaseError
from mopf.expressions.parser import parse_index, parse_limit
from mopf.indices import Index, Limit, SoftLimit
from mopf.indices.base import EachStep
from mopf.model.gradients import ARRAYS

SubjectTo = Iterable[Limit | SoftLimit | EachStep | str] | Limit | SoftLimit | EachStep | str


def as_index(given: Index | str, what: str = "the index") -> Index:
    if isinstance(given, str):
        return parse_index(given)
    if not isinstance(given, Index):
        raise CaseError(f'{what} must be an index, such as Loss() or "loss", not {given!r:.60}')
    return given


def as_indices(given: Iterable[Index | str]) -> tuple[Index, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise CaseError(f'indices must be a list, such as ["cost", "loss"], not {given!r:.60}')
    return tuple(as_index(one, f"index {place}") for place, one in enumerate(given, 1))


def as_limits(given: SubjectTo) -> tuple[Any, ...]:
    """One limit or several. What is neither text nor a limit is left for `Limits.of` to refuse."""
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(parse_limit(one) if isinstance(one, str) else one for one in several)


def as_index_or_array(given: Index | str) -> Index | str:
    """The name of an array of a result, such as "reserve", stays that."""
    if not isinstance(given, str) or given in ARRAYS:
        return given
    try:
        return parse_index(given)
    except CaseError as error:
        raise CaseError(
            f"a sensitivity is of an index or of one of {', '.join(ARRAYS)}; {error}"
        ) from None


def each_step(limit: Limit | SoftLimit | str) -> EachStep:
    """A limit that holds in every step of a schedule, and not on the total over its steps."""
    own = parse_limit(limit) if isinstance(limit, str) else limit
    if not isinstance(own, Limit | SoftLimit):
        raise CaseError(f"each_step takes a limit, such as Loss() <= 15, not {limit!r}")
    return EachStep(own)
