"""Warnings of where a case departs from `runpp` or `runopp`, mostly where those two disagree.

Each warning names the function whose answer differs, and not the other.
"""

from __future__ import annotations

import numpy as np

from mopf._typing import Floats, Ints, Mask
from mopf.case import Case
from mopf.case.columns import Bus, Gen
from mopf.formats.pandapower_net.costs import priced
from mopf.formats.pandapower_net.elements import (
    FLEXIBLE,
    NETWORK_OPTIONS,
    column,
    controllable,
    in_service,
    labels,
    warn,
)
from mopf.formats.pandapower_net.injections import sgens_within_limits
from mopf.formats.pandapower_net.network import Network
from mopf.formats.pandapower_net.topology import FREE_VOLTAGE
from mopf.formats.pandapower_net.units import CONSUMERS


def warn_of_differences(network: Network, case: Case) -> None:
    net, read = network.net, _Reading(network, case)
    for check in (_fixed_powers, _voltage_limits, _shared_buses, _dc_lines, _costs):
        check(read)
    stored = {key: net.options[key] for key in NETWORK_OPTIONS if key not in net.keywords}
    warn(
        "these user_pf_options are applied, although runopp does not read them",
        [key for key, value in stored.items() if value != NETWORK_OPTIONS[key]],
    )


class _Reading:
    """A net beside the case that was made of it."""

    def __init__(self, network: Network, case: Case) -> None:
        self.net, self.rows, self.case = network.net, network.rows, case
        self._live: dict[tuple[str, str], Mask] = {}

    def live(self, table: str, end: str = "bus") -> Mask:
        if (table, end) not in self._live:
            supplied = self.case.bus_in_service[self.rows(table, end)]
            self._live[table, end] = in_service(self.net[table]) & supplied
        return self._live[table, end]

    def count(self, table: str, which: Mask | bool = True, end: str = "bus") -> Ints:
        """How many of these elements are in service at each bus."""
        rows = self.rows(table, end)[self.live(table, end) & which]
        return np.bincount(rows, minlength=len(self.case.bus))

    def labels(self, table: str, which: Mask | bool = True, end: str = "bus") -> list[str]:
        return labels(table, self.net[table], self.live(table, end) & which)

    def varies(self, rows: Ints, values: Floats) -> Mask:
        """For each bus, whether the values at it differ."""
        last = np.zeros(len(self.case.bus))
        last[rows] = values
        return np.bincount(rows, values != last[rows], len(last)) > 0


def _fixed_powers(read: _Reading) -> None:
    net = read.net
    powers = zip(sgens_within_limits(net), ("p_mw", "q_mvar"), strict=True)
    beyond = [within != net["sgen"].numbers(name) for within, name in powers]
    warn(
        "a fixed power beyond the unit's limits is read as the limit, which runpp does not do",
        read.labels("sgen", ~controllable(net, "sgen") & np.any(beyond, axis=0)),
    )
    scaled = (column(net["gen"], "scaling", 1) != 1) & (column(net["gen"], "p_mw", 0) != 0)
    warn(
        "scaling applies to the fixed power, although runopp ignores it",
        read.labels("gen", ~controllable(net, "gen") & scaled),
    )
    warn(
        "the sum of the three phases counts, although runopp leaves it out",
        read.labels("asymmetric_load") + read.labels("asymmetric_sgen"),
    )
    warn(
        "Loss() counts the loss in the inner resistance, which pandapower counts as load",
        read.labels("xward", column(net["xward"], "r_ohm", 0) != 0),
    )


def _voltage_limits(read: _Reading) -> None:
    net, own = read.net, read.rows("bus")
    names = zip(("min_vm_pu", "max_vm_pu"), FREE_VOLTAGE, strict=True)
    lowest, highest = (column(net["bus"], name, free) for name, free in names)
    warn(
        "buses that closed switches join have the tightest of their voltage limits; "
        "runopp takes those of one",
        read.labels("bus", (read.varies(own, lowest) | read.varies(own, highest))[own]),
    )

    at = net.buses("gen")
    lower, upper = column(net["gen"], "min_vm_pu", np.nan), column(net["gen"], "max_vm_pu", np.nan)
    erased = np.isnan(lower) & ("min_vm_pu" in net["gen"]) & (lowest[at] > FREE_VOLTAGE[0])
    erased |= np.isnan(upper) & ("max_vm_pu" in net["gen"]) & (highest[at] < FREE_VOLTAGE[1])
    narrows = (lower > lowest[at]) | (upper < highest[at])
    is_shared = (read.count("gen") + read.count("ext_grid"))[read.rows("gen")] > 1
    misplaced = (lower < lowest[at]) != (upper > highest[at])
    warn(
        "the tighter of a generator's and its bus's voltage limits hold; runopp may take others",
        read.labels("gen", erased | (narrows & is_shared) | misplaced),
    )

    voltage, index = column(net["ext_grid"], "vm_pu", np.nan), net["ext_grid"].index
    confused = voltage != voltage.take(index, mode="clip") if len(index) else False
    warn(
        "each holds its own vm_pu; runopp takes the index for a position, and holds another's",
        read.labels("ext_grid", ~controllable(net, "ext_grid") & confused),
    )


def _shared_buses(read: _Reading) -> None:
    net, case = read.net, read.case
    is_slack = column(net["gen"], "slack", 0) != 0
    grids, gens = read.count("ext_grid"), read.count("gen")
    slacks = grids + read.count("gen", is_slack)
    crowded = (slacks > 1) | ((slacks > grids) & (gens > 1))
    warn(
        "power_flow lets the first unit of a bus take up all that is missing, unlike runpp",
        read.labels("bus", crowded[read.rows("bus")]),
    )
    held = grids + gens + sum(read.count("dcline", end=end) for end in ("from_bus", "to_bus")) > 0
    warn(
        "at a bus that holds its voltage, power_flow shares the reactive power among all "
        "controllable units; pandapower keeps q_mvar, with the same total",
        [
            label
            for table in FLEXIBLE
            for label in read.labels(table, controllable(net, table) & held[read.rows(table)])
        ],
    )
    sources = ("ext_grid", "gen")  # the first rows of the case's generators
    fixed = np.flatnonzero(np.concatenate([read.live(t) & ~controllable(net, t) for t in sources]))
    torn = read.varies(case._gen_bus[fixed], case.gen[fixed, Gen.VG])
    warn(
        "units fix different voltages, of which one holds, and maybe another in runopp",
        [f"bus {number:.0f}" for number in case.bus[torn, Bus.NUMBER]],
    )


def _dc_lines(read: _Reading) -> None:
    frame, running = read.net["dcline"], read.case.dcline_in_service
    if not len(frame):
        return
    lossy = (column(frame, "loss_mw", 0) != 0) | (column(frame, "loss_percent", 0) != 0)
    has_no_range = [
        column(frame, f"min_q_{end}_mvar", -np.inf) == column(frame, f"max_q_{end}_mvar", np.inf)
        for end in ("from", "to")
    ]
    for message, which in {
        "the loss is loss_mw plus loss_percent of the power sent; runopp takes loss_mw as per "
        "unit, and loss_percent of the power at to_bus": running & lossy,
        "with p_mw = 0, power flows only from to_bus to from_bus, as in pandapower": (
            running & (column(frame, "p_mw", np.nan) == 0)
        ),
        "an end with no range of reactive power does not hold its voltage, unlike in runpp": (
            running & np.any(has_no_range, axis=0)
        ),
        "a line with one end supplied is out of service; runpp and runopp keep that end": (
            read.live("dcline", "from_bus") != read.live("dcline", "to_bus")
        ),
        "runopp confuses the DC lines of a net in which only some are in service": (
            ~running & running.any()
        ),
    }.items():
        warn(message, labels("dcline", frame, which))


def _costs(read: _Reading) -> None:
    net, case = read.net, read.case
    poly, pwl = net["poly_cost"], net["pwl_cost"]
    is_negated = np.array([t in (*CONSUMERS, "dcline") for t in pwl["et"]], dtype=bool)
    is_bent = np.array([len(points) > 1 for points in pwl["points"]], dtype=bool)
    warn(
        "the segments are of the element's own power; runopp takes them to be of its negative",
        labels("pwl_cost", pwl, is_bent & is_negated),
    )
    names = ("cp0_eur", "cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2")
    p0, q0, q1, q2 = (column(poly, name, 0) != 0 for name in names)
    warn(
        "constant and reactive terms count, although runopp drops them in this net",
        labels("poly_cost", poly, p0 | q0 | q1 if len(pwl) else q0 & ~(q1 | q2).any()),
    )
    is_numbered = set(net["gen"].index.tolist()) == set(range(len(net["gen"])))
    owners = [*priced(poly), *priced(pwl)]
    warn(
        "runopp charges this cost to another unit, as the index of net.gen has gaps",
        [] if is_numbered else [f"dcline {index}" for table, index in owners if table == "dcline"],
    )
    idle = []
    all_run = case.gen_in_service.all() and case.dcline_in_service.all()
    for table, index in () if all_run else dict.fromkeys(owners):
        running = case.dcline_in_service if table == "dcline" else case.gen_in_service
        if index in case.origin.get(table, ()) and not running[case.origin[table][index]]:
            idle.append(f"{table} {index}")
    warn("what is out of service costs nothing; runopp may charge its cost to another unit", idle)
