"""What a study or a command line changes in a case before anything is solved."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mopf.case import Case
from mopf.case.edits import Ranges
from mopf.case.elements import Element, Values
from mopf.errors import CaseError, CaseWarning
from mopf.formats import load_case


@dataclass(frozen=True)
class Changes:
    """`reserves`, `interfaces`, `ramps` and each of `storage` are keywords of `with_reserves` and
    its like. Without `own_storage`, the units of the case itself are left out."""

    costs: Path | None = None
    load_scale: Values = 1.0
    flow_limit: str | None = None
    branches_out: Sequence[Element] = ()
    generators_out: Sequence[Element] = ()
    dclines_out: Sequence[Element] = ()
    limits: Mapping[str, Values] = field(default_factory=dict)
    free: Sequence[tuple[str, Ranges]] = ()
    hold: Sequence[str] = ()
    reserves: Mapping[str, Any] | None = None
    interfaces: Mapping[str, Any] | None = None
    storage: Sequence[Mapping[str, Any]] = ()
    own_storage: bool = True
    ramps: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        for group, ranges in self.free:
            if group in self.hold:
                raise CaseError(f"the {group} cannot be both freed and held")
            for low, high, *_ in ranges.values() if isinstance(ranges, Mapping) else [ranges]:
                if not low <= high:
                    raise CaseError(f"a range of {group} goes from {low:g} down to {high:g}")

    def load(self, source: str | Path) -> Case:
        """The unchanged case, without the warning that what these changes switch is off."""
        with warnings.catch_warnings():
            for name, keywords in (("reserves", self.reserves), ("if", self.interfaces)):
                if keywords is not None:
                    warnings.filterwarnings("ignore", rf".*mpc\.{name} is kept", CaseWarning)
            return load_case(source)

    def applied_to(self, case: Case) -> Case:
        """A large case is validated again only for what does change."""
        if self.costs:
            case = case.with_costs(self.costs)
        if self.load_scale != 1:
            case = case.with_loads(self.load_scale)
        if self.flow_limit:
            case = case.replace(flow_limit=self.flow_limit)
        if self.branches_out or self.generators_out or self.dclines_out:
            case = case.with_outage(self.branches_out, self.generators_out, self.dclines_out)
        if self.limits:
            case = case.with_limits(**self.limits)
        if self.reserves is not None:
            case = case.with_reserves(**self.reserves)
        if self.interfaces is not None:
            case = case.with_interfaces(**self.interfaces)
        if self.storage or not self.own_storage:
            case = case.with_storage(list(self.storage) or None, replace=not self.own_storage)
        if self.ramps is not None:
            case = case.with_ramps(**self.ramps)
        for group, ranges in self.free:
            case = case.with_controls(**{group: ranges})
        if self.hold:
            case = case.with_fixed(**{group.replace("-", "_"): True for group in self.hold})
        return case
