"""A `Security` applied to one network: the outages, and what may move after them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mopf._arrays import rows_where
from mopf._core.graph import bridges
from mopf._files import errors_naming
from mopf._typing import Floats, Ints, Mask
from mopf.case.columns import Gen
from mopf.case.elements import rows_of, warn_if_ends
from mopf.case.network import Network
from mopf.errors import CaseError
from mopf.model.model import Model
from mopf.model.ordering import Ordering
from mopf.model.statement import Statement
from mopf.results.outages import Outage, Rows, Security
from mopf.results.post_contingency import emergency_ratings
from mopf.results.prices import describe


class Plan:
    """`reach` is how many MW each row of the generator table may move after an outage."""

    def __init__(self, network: Network, request: Security) -> None:
        if not isinstance(request, Security):
            raise CaseError(f'security must be such as Security("all"), not {request!r}')
        self.network, self.case, self.request = network, network.case, request
        self.ratings = emergency_ratings(self.case)
        self.at_reference = np.isin(self.case._gen_bus, network.buses[network.references])
        self.reach = self._reach()

        warn_if_ends(self.case, "branch", vars(request).get("_given_tuple"), "Security: branches")
        branches = self._rows("branch", request.branches, network.branches)
        generators = self._rows("gen", request.generators, network.gens)
        splits = self._splits(branches)
        self.splitting = (*self._outages("branch", branches[splits]),)
        self.outages = (
            *self._outages("branch", branches[~splits]),
            *self._outages("gen", generators),
        )
        if self.splitting and request.branches != "all":
            raise CaseError(
                f"Security: the loss of {self.splitting[0]} splits {self.case.name}; "
                'leave it out, as branches="all" does',
                "branch",
                self.splitting[0].row,
            )

    @cached_property
    def ordering(self) -> Ordering:
        """Of the intact network. Buses that are close in this order are close in the grid."""
        return Model(self.case, Statement({}), network=self.network).workspace.layout.ordering

    def branches_after(self, outage: Outage) -> Ints:
        rows = self.network.branches
        return rows[rows != outage.row - 1] if outage.kind == "branch" else rows

    def running_after(self, outage: Outage | None) -> Mask:
        """For each of the network's generators, whether it is still there."""
        lost = outage.row - 1 if outage and outage.kind == "generator" else -1
        return self.network.gens != lost

    def held_after(self, outage: Outage | None) -> Ints:
        """The rows of the buses whose voltage a generator still holds."""
        return rows_where(self.is_held_after(outage))

    def is_held_after(self, outage: Outage | None) -> Mask:
        running = self.network.gens[self.running_after(outage)]
        return np.bincount(self.case._gen_bus[running], minlength=len(self.case.bus)) > 0

    def in_per_unit(self, tol: float) -> float:
        """A tolerance that holds on the solver's base and on the file's."""
        return tol * min(1, self.case.base_mva / self.network.base)

    def _reach(self) -> Floats:
        pmax, part = np.abs(self.case.gen[:, Gen.PMAX]), self.request.redispatch
        if part in (0, np.inf):
            return np.where(self.at_reference, np.inf, part)
        return np.where(self.at_reference, np.inf, part * pmax)

    def _rows(self, table: str, wanted: Rows, live: Ints) -> Ints:
        if wanted == "all":
            return live
        with errors_naming("Security"):
            rows = np.unique(rows_of(self.case, table, wanted))
        for row in np.setdiff1d(rows, live).tolist():
            where = describe(self.case, table, row)
            raise CaseError(f"Security: {where} is out of service already", table, row + 1)
        return rows

    def _splits(self, rows: Ints) -> Mask:
        live = self.network.branches
        ends = self.case._branch_ends.take(live, axis=1)
        return bridges(len(self.case.bus), *ends)[np.searchsorted(live, rows)]

    def _outages(self, table: str, rows: Ints) -> Iterator[Outage]:
        for row in rows.tolist():
            where = describe(self.case, table, row)
            yield Outage("branch" if table == "branch" else "generator", row + 1, where)
