"""A `Security` applied to one network: the outages, and what may move after them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mopf._core.graph import bridges
from mopf._files import errors_naming
from mopf._typing import Floats, Ints, Mask
from mopf.case.columns import Gen
from mopf.case.elements import rows_of, warn_if_ends
from mopf.case.network import Network
from mopf.errors import CaseError
from mopf.model import elastic
from mopf.model.dissection import locality_below
from mopf.model.grid import Copy, Relaxation
from mopf.model.ordering import Ordering
from mopf.model.statement import Statement
from mopf.model.variables import has_own_q
from mopf.opf.options import Options
from mopf.opf.smooth import SmoothOPF
from mopf.results.outages import Outage, Rows, Security
from mopf.results.post_contingency import emergency_ratings
from mopf.results.prices import describe
from mopf.studies.security.loading import Loading

CONTROLS = ("tap", "shift", "shunt", "dc_pf", "dc_qf", "dc_qt")
# Above the price of an output, so that a short reserve is named first.
SHED_PRICE = 3 * elastic.LOAD_PRICE


class Contingencies:
    """`max_change` is how many MW each row of the generator table may move after an outage."""

    def __init__(self, network: Network, request: Security, options: Options) -> None:
        if not isinstance(request, Security):
            raise CaseError(f'security must be such as Security("all"), not {request!r}')
        self.network, self.case, self.request = network, network.case, request
        self.ratings = emergency_ratings(self.case)
        self.at_reference = np.isin(self.case._gen_bus, network.buses[network.references])
        self.options, self.tol = options, network.in_per_unit(options.tol)
        self.max_change, self._band, self._has_own_q = (
            self._max_change(),
            self._band_after(None),
            has_own_q(network),
        )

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
        """Of the intact network."""
        opf = SmoothOPF(self.options).build([Copy(self.network, after_outage=True)], Statement({}))
        return opf.model.workspace.layout.ordering

    @cached_property
    def locality(self) -> Ints:
        """The place of each bus in the order in which a copy is eliminated."""
        network, ordering = self.network, self.ordering
        tied = network.gen_bus[np.isfinite(self.max_change[network.gens])]
        shared = np.bincount(np.r_[tied, np.unique(network.gen_bus)], minlength=ordering.nodes) / 4
        return locality_below(shared, ordering.edges, ordering.locality)[: network.size]

    @cached_property
    def loading(self) -> Loading:
        return Loading(self.case, self.ratings)

    def copy_after(
        self,
        outage: Outage,
        relaxed: bool = False,
        sheds: bool = False,
        monitored: Mask | None = None,
    ) -> Copy:
        """The network after an outage, tied to the base case."""
        is_branch, row = outage.kind == "branch", outage.row - 1
        band = self._band if is_branch else self._band_after(outage)
        return Copy(
            self.network,
            f"without {outage.kind} {outage.row}: ",
            lost_branch=row if is_branch else -1,
            lost_generator=-1 if is_branch else row,
            after_outage=True,
            ratings=self.ratings,
            monitored=monitored,
            coupling={"pg": self.max_change, "vm": band, **dict.fromkeys(CONTROLS, 0.0)},
            same_load=True,
            relaxations=self.relaxations(outage, sheds) if relaxed else (),
        )

    def relaxations(self, outage: Outage | None, sheds: bool) -> tuple[Relaxation, ...]:
        """The voltages that generators hold keep their limits, as do the outputs away from the
        reference bus: the base case meets those already."""
        return (
            *elastic.BRANCH_LIMITS,
            Relaxation(
                "vm", elastic.VOLTAGE_PRICE, ~self.is_held_after(outage), elastic.WIDEST_VOLTAGES
            ),
            Relaxation("pg", elastic.LOAD_PRICE, self.at_reference),
            Relaxation("qg", elastic.REACTIVE_PRICE, self._has_own_q),
            *elastic.CAPABILITY_CURVES,
            *[Relaxation("shed", SHED_PRICE)] * sheds,
        )

    def _band_after(self, outage: Outage | None) -> Floats:
        return np.where(self.is_held_after(outage), self.request.voltage_band, np.inf)

    def running_after(self, outage: Outage | None) -> Mask:
        """For each of the network's generators, whether it is still there."""
        lost = outage.row - 1 if outage and outage.kind == "generator" else -1
        return self.network.gens != lost

    def is_held_after(self, outage: Outage | None) -> Mask:
        running = self.network.gens[self.running_after(outage)]
        return np.bincount(self.case._gen_bus[running], minlength=len(self.case.bus)) > 0

    def _max_change(self) -> Floats:
        """A fixed output needs no tie to the base case, and one would join all the copies."""
        gen, part = self.case.gen, self.request.redispatch
        is_free = self.at_reference | (gen[:, Gen.PMIN] == gen[:, Gen.PMAX])
        allowed = part if part in (0, np.inf) else part * np.abs(gen[:, Gen.PMAX])
        return np.where(is_free, np.inf, allowed)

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
