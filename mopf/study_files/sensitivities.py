"""A sensitivity written as text: OF:TO."""

from __future__ import annotations

from dataclasses import dataclass

from mopf._files import errors_naming
from mopf.errors import CaseError
from mopf.expressions.parser import parse_index
from mopf.indices import Index
from mopf.model.gradients import ARRAYS
from mopf.opf.sensitivity import check_request


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The arguments of `Result.sensitivity`."""

    of: Index | str
    to: str

    @property
    def name(self) -> str:
        return self.of if isinstance(self.of, str) else self.of.name


def parse_sensitivity(text: str) -> Sensitivity:
    """A bare name is an array of a result if there is one, and otherwise an index."""
    of, _, to = (part.strip() for part in text.rpartition(":"))
    if not of or not to:
        raise CaseError(f"write a sensitivity as OF:TO, as in loss:pd or pg:rating, not {text!r}")
    with errors_naming(f"sensitivity {text:.60}"):
        array = of.replace("-", "_")
        asked = Sensitivity(array if array in ARRAYS else parse_index(of), to.replace("-", "_"))
        check_request(asked.of, asked.to)
    return asked
