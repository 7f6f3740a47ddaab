"""The point of a front that a command line or a study file asks for."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from mopf._files import errors_naming
from mopf._spelling import hint
from mopf.errors import CaseError
from mopf.fronts import compromise
from mopf.fronts.front import Front


@dataclass(frozen=True)
class Choice:
    """A point's number from 1, or a rule of `Front.compromise` with its weights or worth."""

    rule: str | int
    numbers: tuple[float, ...] | None = None

    @classmethod
    def parse(cls, text: str) -> Choice:
        """As in "knee", "7", "fuzzy=2,1" or "worth=40"."""
        rule, has_numbers, numbers = (part.strip() for part in text.partition("="))
        if re.fullmatch(r"[-+]?[0-9]{1,15}", text.strip()):
            if int(rule) < 1:
                raise CaseError(f"points are numbered from 1, so there is no point {rule}")
            return cls(int(rule))
        if rule not in compromise.RULES:
            advice = hint(rule, compromise.RULES)
            raise CaseError(f"{text!r} is neither a point's number nor a rule; {advice}")
        if not has_numbers and rule != "worth":
            return cls(rule)
        try:
            return cls(rule, tuple(map(float, numbers.split(","))))
        except ValueError:
            raise CaseError(f"expected numbers as in fuzzy=2,1 or worth=40, not {text!r}") from None

    def check(self, indices: int) -> None:
        """Refuse numbers that do not suit so many indices, before the front is computed."""
        if self.numbers and indices > 1:
            self._row(np.eye(indices))

    def made_on(self, front: Front) -> Front:
        """The front with that point as its compromise, in every view of it."""
        return replace(front, _chosen=self._row(front._minimised))

    def _row(self, minimised: np.ndarray) -> int:
        if isinstance(self.rule, int):
            if self.rule > len(minimised):
                raise CaseError(f"there is no point {self.rule}: the front has {len(minimised)}")
            return self.rule - 1
        weights, worth = (None, self.numbers) if self.rule == "worth" else (self.numbers, None)
        with errors_naming(f"choosing by {self.rule}"):
            return compromise.choose(minimised, self.rule, weights, worth)
