"""Errors that are both mopf's and pandapower's, told in the names that a net gives its elements."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
from pandapower.auxiliary import OPFNotConverged

from mopf.case import Case
from mopf.case.columns import Branch
from mopf.case.elements import keys_of
from mopf.errors import Infeasible, NotConverged
from mopf.formats.pandapower_net.elements import Net, controllable, in_service
from mopf.formats.pandapower_net.network import Network
from mopf.formats.pandapower_net.units import CONSUMERS
from mopf.formats.pandapower_net.writing import mismatches
from mopf.results.actions import Action
from mopf.results.prices import LIMITS

_TABLES = {"rating": "branch", "load": "bus", "var": "bus", "capability": "gen"}
# What `describe` calls an element by its row in the case.
_BY_ROW = re.compile(r"(branch|generator|DC line) (\d+) \((?:bus \d+|\d+-\d+)\)")
_NOUNS = {"branch": "branch", "generator": "gen", "DC line": "dcline"}
_POWERS = {"pg": "p_mw", "qg": "q_mvar"}
_OTHER_SIDE = {"min": "max", "max": "min"}


class NetInfeasible(Infeasible, OPFNotConverged):
    """No operating point of the net meets its limits."""


class NetNotConverged(NotConverged, OPFNotConverged):
    """The solver stopped short."""


@dataclass(frozen=True)
class NetAction(Action):
    """An action whose `change` is told in a column of the net."""

    change: str = ""

    def __str__(self) -> str:
        return f"{self.where}: {self.change}"


def in_net_terms(error: Infeasible | NotConverged, network: Network, case: Case) -> Exception:
    names = _Names(network, case)
    if isinstance(error, Infeasible):
        actions = tuple(map(names.renamed, error.diagnosis.actions))
        reasons = tuple(map(names.within, error.diagnosis.reasons))
        return NetInfeasible(replace(error.diagnosis, actions=actions, reasons=reasons))
    message = names.within(str(error))
    if error.iterate is not None and len(error.iterate.vm) == len(case.bus):
        sizes = np.nan_to_num(np.abs(mismatches(network, error.iterate)))
        worst = int(sizes.argmax())
        message += f"; the largest mismatch is {sizes[worst]:.3g} MVA, at {names.bus(worst)}"
    return NetNotConverged(message, error.iterate, error.residuals, error.iterations, error.status)


def _named(net: Net, kind: str, index: int) -> str:
    """Such as `line 12 "North"`, or `trafo3w 0 (mv side)`."""
    table, _, side = kind.replace("trafo3w_", "trafo3w ").removesuffix("_source").partition(" ")
    name = net[table]["name"][net[table].index == index][0]
    text = f'{table} {index} "{name}"' if isinstance(name, str) and name else f"{table} {index}"
    return f"{text} ({side} side)" if side else text


class _Names:
    def __init__(self, network: Network, case: Case) -> None:
        self.network, self.net, self.case = network, network.net, case
        self.keys = {
            table: {row: key for key, row in keys_of(case, table).items()}
            for table in ("gen", "branch", "dcline")
        }

    def within(self, text: str) -> str:
        return _BY_ROW.sub(
            lambda found: _named(self.net, *self.keys[_NOUNS[found[1]]][int(found[2]) - 1]), text
        )

    def bus(self, row: int) -> str:
        if row <= self.network.bus_rows.max():
            return _named(self.net, "bus", self.network.buses[row].number)
        branch = int((self.network.ends == row).any(axis=1).argmax())
        kind, index = self.keys["branch"][branch]
        inner = {*self.network.topology.star_nodes, *self.network.topology.ward_nodes}
        node = self.network.topology.ends[branch][self.network.ends[branch] == row][0]
        if node in inner:
            return f"the inner bus of {_named(self.net, kind.partition('_')[0], index)}"
        return f"the open end of {_named(self.net, kind, index)}"

    def renamed(self, action: Action) -> Action:
        quantity, _, side = action.kind.rpartition("_")
        quantity = quantity or action.kind
        table = LIMITS[quantity][0] if quantity in LIMITS else _TABLES.get(quantity)
        action = replace(action, where=self.within(action.where))
        if table is None:
            return action
        if table == "bus":
            row = int(self.case.bus_rows(action.element))
            holder = self._holder(row) if quantity == "vm" else ""
            where = action.where.removesuffix(f"bus {action.element}") + self.bus(row) + holder
            return replace(action, where=where)
        kind, index = self.keys[table][action.element - 1]
        if quantity == "rating" and kind.startswith(("line", "trafo")):
            frame = self.net[kind.partition("_")[0]]
            percent = frame.numbers("max_loading_percent")[frame.index == index][0]
            scale = percent / self.case.branch[action.element - 1, Branch.RATE_A]
            return _in_column(action, "max_loading_percent", scale)
        if quantity in _POWERS and kind != "xward_source":
            is_fixed = ~controllable(self.net, kind)[self.net[kind].index == index]
            if kind in CONSUMERS:
                return _in_column(action, f"{_OTHER_SIDE[side]}_{_POWERS[quantity]}", -1)
            if (kind, quantity) == ("gen", "pg") and is_fixed[0]:
                return _in_column(action, "the fixed p_mw", 1)
            return _in_column(action, f"{side}_{_POWERS[quantity]}", 1)
        return action

    def _holder(self, row: int) -> str:
        """A voltage that a unit fixes is not limited by the columns of its bus."""
        for table in ("ext_grid", "gen"):
            frame = self.net[table]
            holds = (self.network.rows(table) == row) & in_service(frame)
            if len(found := frame.index[holds & ~controllable(self.net, table)]):
                return f", held at the vm_pu of {_named(self.net, table, found[0])}"
        return ""


def _in_column(action: Action, column: str, scale: float) -> Action:
    old, new = action.old * scale + 0.0, action.new * scale + 0.0
    change = f"{'raise' if new > old else 'lower'} {column} from {old:.6g} to {new:.6g}"
    return NetAction(**vars(action), change=change)
