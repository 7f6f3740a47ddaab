"""An operating point. Arrays follow the rows of the case, in engineering units."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mopf._arrays import ZEROS
from mopf._typing import Floats, Mask
from mopf.case import Case
from mopf.case.columns import ISOLATED, Branch, Bus, DcLine, Gen
from mopf.errors import CaseError
from mopf.indices import Index
from mopf.results.quantities import QUANTITIES, export_terms, rows_in_service
from mopf.terms import Term

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OperatingPoint:
    """A state of the grid. A bus that is not energised has `vm` 0.

    For each bus: `vm`, `va`, `shunt` (Mvar at 1 pu), the load served `pd` and `qd`, and
    `var_added`. For each generator: `pg`, `qg`, `reserve`. For each branch: `tap`, `shift`, and
    the power that enters it at each end, `pf`, `qf`, `pt`, `qt`. For each DC line: the power
    `dc_pf` that it draws at its from bus, and the reactive power `dc_qf` and `dc_qt` that it feeds
    to each end.
    """

    case: Case
    iterations: int
    vm: Floats
    va: Floats
    shunt: Floats
    pd: Floats
    qd: Floats
    shed: Floats
    var_added: Floats
    pg: Floats
    qg: Floats
    tap: Floats
    shift: Floats
    pf: Floats
    qf: Floats
    pt: Floats
    qt: Floats
    dc_pf: Floats
    dc_qf: Floats
    dc_qt: Floats
    load_factor: float = 1.0
    reserve: Floats = ZEROS

    def __post_init__(self) -> None:
        if self.reserve is ZEROS:
            object.__setattr__(self, "reserve", np.zeros(len(self.pg)))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.case.name}, after {self.iterations} iterations>"

    def _repr_html_(self) -> str:
        from mopf.tables.notebook import point_html

        return point_html(self)

    def to_pandas(self, table: str = "buses") -> pandas.DataFrame:
        """One of the tables of `mopf.tables.table_of`, such as the buses or the generators."""
        from mopf.tables import table_of

        return table_of(self, table).to_pandas()

    @cached_property
    def export(self) -> Floats:
        """The net export of each of `case.areas`, in MW."""
        count = len(self.case.areas)
        parts = [
            np.bincount(area, self._by_row(term), count) for term, area in export_terms(self.case)
        ]
        return np.sum(parts, axis=0)

    @cached_property
    def loading(self) -> Floats:
        """For each branch, the larger flow of its two ends, in the measure that ratings limit."""
        return self._end_loadings().max(axis=0, initial=0)

    def _end_loadings(self) -> Floats:
        p, q = np.array([self.pf, self.pt]), np.array([self.qf, self.qt])
        flow = np.abs(p) if self.case.flow_limit == "active" else np.sqrt(p * p + q * q)
        if self.case.flow_limit == "current":
            flow /= np.where(self.vm > 0, self.vm, 1)[self.case._branch_ends]
        return flow

    def value(self, index: Index | str) -> float:
        """Any index at this point, such as "loss", whether or not it took part in the solve."""
        index = index if isinstance(index, Index) else self._as_index(index)
        return float(sum(weight * part._value(self) for weight, part in index._parts))

    def _as_index(self, text: str) -> Index:
        from mopf.expressions.arguments import as_index

        return as_index(text)

    def sensitivity(self, of: Index | str, to: str) -> Floats:
        """Only the result of a solve has sensitivities."""
        raise CaseError(
            f"this point of {self.case.name} has no sensitivities: they need the optimum of a "
            "smooth objective, which a power flow, a point of a front and a least count of actions "
            "are not. Call solve(point.case, objective, start=point), with limits on any other "
            "indices, and ask its result"
        )

    def _sum(self, terms: Any) -> float:
        return float(sum(self._by_row(term).sum() for term in terms))

    def _by_row(self, term: Term) -> Floats:
        if term.quantity not in QUANTITIES:
            raise CaseError(f"no quantity is called {term.quantity!r}: use {', '.join(QUANTITIES)}")
        values = np.atleast_1d(getattr(self, term.quantity))
        counted = rows_in_service(self.case, term.quantity, self._energised)
        return np.where(counted, term._for_rows(len(values))(values), 0)

    @property
    def _energised(self) -> Mask:
        return self.vm != 0

    def to_case(self) -> Case:
        """The case set to this point, so that its power flow is already converged."""
        case, live = self.case, self._energised
        bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
        bus[~live, Bus.TYPE] = ISOLATED
        served = (self.vm, self.va, self.shunt, self.pd, self.qd - self.var_added)
        for column, values in zip((Bus.VM, Bus.VA, Bus.BS, Bus.PD, Bus.QD), served, strict=True):
            bus[live, column] = values[live]
        running = case.gen_in_service
        gen[:, Gen.PG], gen[:, Gen.QG] = self.pg, self.qg
        gen[running, Gen.VG] = self.vm[case._gen_bus[running]]
        moved = self.tap != case.taps
        branch[moved, Branch.TAP], branch[:, Branch.SHIFT] = self.tap[moved], self.shift
        return case.replace(bus=bus, gen=gen, branch=branch, dcline=self._dclines())

    def write_to(self, net: Any) -> None:
        """Fill the `res_` tables of the pandapower net that the case was read from.

        The net's input tables do not change. Its loads, limits and costs may differ from the
        case's; other elements, buses or impedances raise `CaseError`.
        """
        from mopf.formats.pandapower_net import matching, writing

        writing.write_flow(matching.network_behind(self.case, net), self)

    def _dclines(self) -> Floats:
        case, table, used = self.case, self.case.dcline.copy(), self.case.dcline_in_service
        arriving = sum(part * self.dc_pf**power for power, part in case._dc_arrival)
        state = [self.dc_pf, arriving, self.dc_qf, self.dc_qt, *self.vm[case._dcline_ends]]
        table[used, DcLine.PF : DcLine.VT + 1] = np.column_stack(state)[used]
        return table

    def _fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _POINT_FIELDS}


_POINT_FIELDS = [field.name for field in fields(OperatingPoint)]
