"""What a secure result says about its outages."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain

from mopf._numbers import amount, figure, some
from mopf.case import Case
from mopf.case.elements import Element, row_of
from mopf.errors import CaseError
from mopf.results.actions import Action
from mopf.results.advice import allowances
from mopf.results.outages import Outage, Security
from mopf.results.point import OperatingPoint
from mopf.results.post_contingency import PostContingency, point_after
from mopf.results.prices import BindingLimit

MOST_LISTED = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SecurityReport:
    """Every outage asked for is in `secured`, `splitting` or `unsurvivable`.

    `modelled` are the secured outages that took part in the last optimisation; the others were
    screened and found harmless. `binding` gives the active post-contingency limits of each
    outage that has any, and `unsurvivable` gives each outage that was given up the limits that
    must be relaxed. Those of them in `conflicting` could be survived alone, but not together
    with others. `price` is how much worse the objective is than `unsecured_objective`.

    `splitting` are the branches that "all" left out. `rounds` is how often the outages were
    screened, and `request` is the `Security` that was asked for.

    A limit that is reached alike after many outages has its multiplier shared among them. Each is
    then in `binding`, although securing one might do. This is common with `voltage_band=0`.

    The result's `lmp`, and its multipliers of voltage, generator and angle limits, price the base
    case and every outage together. Those of its flows are for `rateA` in the base case; the ones
    for emergency ratings are in `binding`.

    With `discrete=True` or `ControlAction`, `price` compares two heuristic answers, so it can be
    slightly negative. In a front it is how much better the first index could be without outages,
    with the others no worse, or NaN if that solve fails.
    """

    request: Security
    secured: tuple[Outage, ...]
    modelled: tuple[Outage, ...]
    binding: Mapping[Outage, tuple[BindingLimit, ...]]
    splitting: tuple[Outage, ...]
    unsurvivable: Mapping[Outage, tuple[Action, ...]]
    conflicting: tuple[Outage, ...]
    unsecured_objective: float
    price: float
    rounds: int
    _before: OperatingPoint
    _after: Mapping[Outage, PostContingency]
    _unit: str = ""  # of the objective
    # A result's own multipliers add up the base case and the outages. Older files lack these.
    _base_binding: tuple[BindingLimit, ...] | None = None

    def state(
        self,
        outage: Outage | None = None,
        *,
        branch: Element | None = None,
        generator: Element | None = None,
    ) -> OperatingPoint:
        """The post-contingency state of a secured outage, given as such or by its element.

        Its `case` has the element out of service, and the emergency ratings as `rateA`.

        Where redispatch leaves a choice, it is one of many points within the limits, and not the
        one that moves least. On large grids most states are not kept, but found again when asked
        for. That works in pickled reports and saved fronts too.
        """
        outage = outage_named(self._before.case, outage, branch, generator)
        if outage not in self._after:
            raise CaseError(
                f"there is no state after the loss of {outage}: {self._why_not(outage)}"
            )
        return point_after(self._before, outage, self._after[outage])

    def _why_not(self, outage: Outage) -> str:
        if outage in self.splitting:
            return "it splits the grid"
        return "it cannot be survived" if outage in self.unsurvivable else "it was not asked for"

    @property
    def _advice(self) -> str:
        text = allowances(self.request, chain.from_iterable(self.unsurvivable.values()))
        return text and f"{text} to survive an outage, if the grid after it is feasible at all"

    @property
    def _price_text(self) -> str:
        price = f"{figure(self.price, 4)} {self._unit}".rstrip()
        unsecured = amount(self.unsecured_objective, self._unit)
        return f"price of security: {price} (unsecured: {unsecured})"

    def _repr_html_(self) -> str:
        from mopf.tables.notebook import security_html

        return security_html(self)

    def __repr__(self) -> str:
        return (
            f"<SecurityReport: {len(self.secured)} secured, {len(self.binding)} binding, "
            f"{len(self.splitting)} splitting, {len(self.unsurvivable)} unsurvivable>"
        )

    def __str__(self) -> str:
        lines = [
            f"outages secured: {len(self.secured)}, of which {len(self.modelled)} modelled",
            self._price_text,
        ]
        hopeless = [outage for outage in self.unsurvivable if outage not in self.conflicting]
        for title, outages in (
            ("binding", self.binding),
            ("left out, as they split the grid", self.splitting),
            ("left out, as they cannot be survived", hopeless),
            ("left out, as they conflict with others", self.conflicting),
        ):
            if outages:
                lines.append(f"{title}: {some([*outages], MOST_LISTED)}")
        if max(map(len, (self.binding, self.splitting, self.unsurvivable))) > MOST_LISTED:
            lines.append('result.to_pandas("outages") has them all')
        return "\n".join(filter(None, [*lines, self._advice]))


def outage_named(
    case: Case, outage: Outage | None, branch: Element | None, generator: Element | None
) -> Outage:
    """From the arguments of a `state` method."""
    if [outage, branch, generator].count(None) != 2 or not isinstance(outage, Outage | None):
        raise CaseError("state takes one Outage, or one element as branch=... or generator=...")
    if branch is not None:
        return Outage("branch", row_of(case, "branch", branch) + 1)
    if generator is not None:
        return Outage("generator", row_of(case, "gen", generator) + 1)
    assert outage
    return outage
