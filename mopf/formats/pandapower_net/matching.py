"""Whether a case was made of a given net."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from mopf._typing import Floats, Mask
from mopf.case import Case
from mopf.case.columns import Branch, Bus, DcLine, Gen
from mopf.case.storage import UNIT_KEY
from mopf.errors import CaseError
from mopf.formats.pandapower_net import KEYWORDS, network_of, origin_of, recognises
from mopf.formats.pandapower_net.elements import Element, Net
from mopf.formats.pandapower_net.network import Network
from mopf.formats.pandapower_net.units import dc_lines, generators


def network_behind(case: Case, source: Mapping[str, Any]) -> Network:
    """The net as a network, if it has the case's elements at the same buses, with the same
    impedances. Loads, limits and costs may differ, and the case may have more outages."""
    if not recognises(source):
        raise CaseError(f"write_to needs a pandapower net, not {type(source).__name__}")
    if not case.origin:
        raise CaseError(f"{case.name} was not read from a pandapower net: solve load_case(net)")
    network = network_of(net := Net(source, case.extras.get(KEYWORDS)))
    (units, gen), (links, dcline) = generators(net, network), dc_lines(net, network)
    _compare_origins(case, origin_of(network, units, network.branches, links))

    def refuse(elements: list[Element], which: Mask, cause: str) -> None:
        if which.any():
            _refuse(case, f"{elements[which.argmax()].label} {cause}")

    branch = network.branch
    checks: list[tuple[str, list[Element], Floats, list[int], str]] = [
        ("bus", network.buses, network.bus, [Bus.NUMBER, Bus.BASE_KV], "has another voltage level"),
        ("gen", units, gen, [Gen.BUS], "is at another bus"),
        ("dcline", links, dcline, [DcLine.FROM, DcLine.TO], "has other ends, or another direction"),
        ("branch", network.branches, branch, [Branch.FROM, Branch.TO], "has other ends"),
        ("branch", network.branches, branch, [Branch.R, Branch.X], "has another impedance"),
    ]
    for name, elements, own, columns, cause in checks:
        if len(solved := getattr(case, name)) != len(own):
            _refuse(case, f"it makes {len(own)} rows of {name}, and the case has {len(solved)}")
        same = np.isclose(solved[:, columns], own[:, columns], rtol=1e-9, atol=0)
        refuse(elements, np.count_nonzero(~same, axis=1) > 0, cause)
    for elements, running, status in [
        (network.buses, case.bus_in_service, network.supplied),
        (units, case.gen_in_service, gen[:, Gen.STATUS]),
        (links, case.dcline_in_service, dcline[:, DcLine.STATUS]),
        (network.branches, case.branch_in_service, branch[:, Branch.STATUS]),
    ]:
        refuse(elements, running & (status == 0), "is out of service, but not in the result")
    return network


def _compare_origins(case: Case, origin: Mapping[str, Any]) -> None:
    for table in dict.fromkeys([*origin, *case.origin]):
        rows = {int(index): int(row) - 1 for index, row in np.array(origin.get(table, ())).tolist()}
        solved = case.origin.get(table, {})
        if table == UNIT_KEY or rows == solved:
            continue
        kind = f"controllable {table}" if table in ("sgen", "load", "storage") else table
        if extra := rows.keys() - solved.keys():
            _refuse(case, f"the result has no {kind} {min(extra)}")
        if missing := solved.keys() - rows.keys():
            _refuse(case, f"it has no {kind} {min(missing)}")
        moved = next(index for index in rows if rows[index] != solved[index])
        _refuse(case, f"{table} {moved} is in another place, by the order of rows or by a switch")


def _refuse(case: Case, cause: str) -> NoReturn:
    raise CaseError(f"this net is not the one that the result of {case.name} is for: {cause}")
