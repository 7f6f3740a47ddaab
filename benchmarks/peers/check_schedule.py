"""How far a schedule is from feasible.

A schedule is any object with these arrays, in file order and engineering units, with the step as
first axis: vm, va, pg, qg, tap, shift and shunt; ps, qs and energy (at the step's end) if there is
storage; and optionally the others of a point in `check`. A tie needs its flows. `pd` and `qd` are
the loads without the storage.

Charge and discharge are not read. The converter's equation gives their difference, and only one
may be above 0, so a unit that does both at once shows as a violation of its energy balance.
"""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.peers.check import _excess, _worst, violations
from benchmarks.peers.tables import Floats, Ppc, Tables

FLOWS = ("pf", "qf", "pt", "qt")
ARRAYS = ("vm", "va", "pg", "qg", "tap", "shift", "shunt", "pd", "qd", "ps", "qs", "energy", *FLOWS)
ARRAYS += ("var_added", "reserve", "dc_pf", "dc_qf", "dc_qt")


def schedule_violation(steps: Sequence[Ppc], day: Any, hours: ArrayLike = 1.0, **how: Any) -> float:
    """The worst of `schedule_violations`."""
    return max(schedule_violations(steps, day, hours, **how).values())


def schedule_violations(
    steps: Sequence[Ppc],
    day: Any,
    hours: ArrayLike = 1.0,
    *,
    cyclic: bool = True,
    initial: ArrayLike | None = None,
) -> dict[str, float]:
    """The worst violation of each kind in any step, in per unit, radians or per-unit hours.

    The other arguments are those of `IpoptSchedule`. "load" is how far `pd` and `qd` are from
    the step's own, so it counts shed load too. A NaN counts as infinite.
    """
    arrays = {name: getattr(day, name, None) for name in ARRAYS}
    arrays = {name: np.asarray(rows) for name, rows in arrays.items() if rows is not None}
    if wrong := [name for name, rows in arrays.items() if len(rows) != len(steps)]:
        raise ValueError(f"{', '.join(wrong)}: {len(steps)} steps are needed")
    first = energy = Tables(steps[0]).storage()[0].energy
    worst: dict[str, float] = {}
    pg = initial
    for step, (ppc, length) in enumerate(
        zip(steps, np.broadcast_to(hours, len(steps)), strict=True)
    ):
        tables = Tables(ppc)
        given = {name: rows[step] for name, rows in arrays.items()}
        point = SimpleNamespace(**dict.fromkeys(("ps", "qs", "energy"), np.zeros(0)) | given)
        with np.errstate(all="ignore"):
            found = _network(tables, point) | _storage(tables, point, energy, length)
        found["ramp"] = _ramps(tables, point.pg - (point.pg if pg is None else pg), length)
        worst = {kind: max(size, worst.get(kind, 0.0)) for kind, size in found.items()}
        pg, energy = point.pg, point.energy
    short = np.minimum(energy - first, 0)[tables.storage()[2] & cyclic]
    return worst | {"cyclic": _worst(short) / tables.base}


def _network(tables: Tables, point: Any) -> dict[str, float]:
    at, arrays, errors = tables.storage()[1], dict(vars(point)), []
    for name, drawn in (("pd", point.ps), ("qd", point.qs)):
        served = arrays.get(name, tables.bus[name])
        errors.append((served - tables.bus[name])[point.vm != 0])
        arrays[name] = served + np.bincount(at, drawn, len(served))
    no_flows = dict.fromkeys(FLOWS, np.zeros(len(tables.branch)))
    found = violations(tables.ppc, SimpleNamespace(**no_flows | arrays))
    if "pf" not in arrays:
        del found["reported_flow"]
    return found | {"load": _worst(*errors) / tables.base}


def _ramps(tables: Tables, move: Floats, hours: float) -> float:
    most = tables.hourly_ramps() * hours
    return _worst(_excess(move, -most, most)[np.isfinite(most)]) / tables.base


def _storage(tables: Tables, point: Any, before: Floats, hours: float) -> dict[str, float]:
    """A unit that is out must draw nothing."""
    units, at, on = tables.storage()
    on = on & (point.vm[at] != 0)
    apparent = np.hypot(point.ps, point.qs)
    lost = units.p_loss + units.r * (apparent / point.vm[at]) ** 2 / tables.base
    charge, discharge = np.maximum(point.ps - lost, 0), np.maximum(lost - point.ps, 0)
    gain = units.charge_efficiency * charge - discharge / units.discharge_efficiency
    errors = {
        "converter": [
            np.where(on, _excess(apparent, 0, units.thermal_rating), apparent),
            _excess(point.qs, units.qmin, units.qmax)[on],
            _excess(charge, 0, units.charge_rating)[on],
            _excess(discharge, 0, units.discharge_rating)[on],
        ],
        "energy": [_excess(point.energy, 0, units.energy_rating)[on]],
        "energy_balance": [(point.energy - before - hours * gain)[on]],
    }
    return {kind: _worst(*each) / tables.base for kind, each in errors.items()}
