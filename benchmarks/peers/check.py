"""How far an operating point is from feasible, by complex arithmetic on a bus admittance matrix.

A point is any object with these arrays, in file order and engineering units, out-of-service rows
included:

    per bus        vm, va, shunt, and optionally pd, qd (the load served) and var_added
    per generator  pg, qg, and optionally reserve
    per branch     tap, shift, pf, qf, pt, qt
    per DC line    dc_pf, dc_qf, dc_qt, which are 0 if absent

Buses with vm == 0 are de-energised, and skipped together with their load.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from benchmarks.peers.tables import Floats, Ints, Ppc, Tables

Complexes = NDArray[np.complex128]


def violation(ppc: Ppc, point: Any) -> float:
    """The worst of `violations`."""
    return max(violations(ppc, point).values())


def violations(ppc: Ppc, point: Any) -> dict[str, float]:
    """The worst violation of each kind, in per unit or radians. A NaN counts as infinite."""
    with np.errstate(all="ignore"):
        check = _Check(Tables(ppc), point)
        return {
            "balance": check.balance(),
            "voltage": check.voltage_limits(),
            "generator": check.generator_limits(),
            "control": check.control_limits(),
            "fixed_control": check.fixed_controls(),
            "dc_line": check.dc_line_limits(),
            "flow": check.flow_limits(),
            "angle": check.angle_limits(),
            "reported_flow": check.reported_flows(),
            "tie": check.ties(),
            "capability": check.capability_curves(),
            "linear": check.linear_rows(),
            "reserve": check.reserves(),
            "interface": check.interfaces(),
        }


def _worst(*errors: ArrayLike) -> float:
    worst = np.abs(np.concatenate(errors)).max(initial=0.0)
    return np.inf if np.isnan(worst) else float(worst)


def _excess(values: Floats, lower: ArrayLike, upper: ArrayLike) -> Floats:
    return values - np.clip(values, lower, upper)


def _flat(values: Any) -> Floats:
    return np.ravel(values.toarray() if sparse.issparse(values) else values).astype(float)


class _Check:
    def __init__(self, tables: Tables, point: Any) -> None:
        self.tables, self.point, self.base = tables, point, tables.base
        self.bus_on = tables.bus_on & (point.vm != 0)
        self.gen_on = tables.gen_on & self.bus_on[tables.gen_bus]
        # A closed branch from a live bus to a dead one stays in, as the short circuit that it is.
        self.branch_on = tables.branch_on & (self.bus_on[tables.start] | self.bus_on[tables.end])
        self.tie_on = self.branch_on & tables.is_tie
        self.voltage = np.where(self.bus_on, point.vm * np.exp(1j * np.radians(point.va)), 0)
        self.ratio = np.where(self.branch_on, point.tap * np.exp(1j * np.radians(point.shift)), 1)
        self.reported = np.array([point.pf + 1j * point.qf, point.pt + 1j * point.qt]) / self.base
        self.ends = np.array([tables.start, tables.end])
        self.two_ports = self._two_ports()
        self.flows = self._flows()

    def _optional(self, name: str, default: Floats) -> Floats:
        values = getattr(self.point, name, None)
        return default if values is None else np.asarray(values)

    def _dc_powers(self) -> list[Floats]:
        idle = np.zeros(len(self.tables.dcline))
        return [self._optional(name, idle) for name in ("dc_pf", "dc_qf", "dc_qt")]

    def _two_ports(self) -> Complexes:
        """The admittances [[ff, ft], [tf, tt]] of each branch; 0 for one that is out or a tie."""
        branch, ratio = self.tables.branch, self.ratio
        series = 1 / (branch.r + 1j * branch.x)
        own = series + 0.5j * branch.b
        matrix = [[own / abs(ratio) ** 2, -series / ratio.conj()], [-series / ratio, own]]
        return np.where(self.branch_on & ~self.tie_on, matrix, 0)

    def _flows(self) -> Complexes:
        """The power entering each end. Voltages do not give a tie's, so it is taken as reported."""
        voltage = self.voltage[self.ends]
        current = (self.two_ports * voltage).sum(axis=1)
        return np.where(self.tie_on, self.reported, voltage * current.conj())

    def _ybus(self) -> sparse.csr_array:
        size = len(self.voltage)
        rows, columns = np.broadcast_arrays(self.ends[:, None], self.ends[None, :])
        entries = (self.two_ports.ravel(), (rows.ravel(), columns.ravel()))
        shunts = (self.tables.bus.gs + 1j * self.point.shunt) / self.base
        diagonal = sparse.dia_array((shunts[None, :], [0]), shape=(size, size))
        return sparse.csr_array(entries, shape=(size, size)) + diagonal

    def _at_buses(self, rows: Ints, power: Complexes) -> Complexes:
        total = np.zeros_like(self.voltage)
        np.add.at(total, rows, power)
        return total

    def _injections(self) -> Complexes:
        tables, line = self.tables, self.tables.dcline
        load = self._optional("pd", tables.bus.pd) + 1j * self._optional("qd", tables.bus.qd)
        added = 1j * self._optional("var_added", np.zeros(len(load)))
        pf, qf, qt = self._dc_powers()
        arriving = pf - line.loss0 - line.loss1 * pf
        supply = (
            self._at_buses(tables.gen_bus, self.gen_on * (self.point.pg + 1j * self.point.qg))
            + self._at_buses(tables.dc_start, tables.dcline_on * (-pf + 1j * qf))
            + self._at_buses(tables.dc_end, tables.dcline_on * (arriving + 1j * qt))
        )
        return (supply + added - load) / self.base

    def balance(self) -> float:
        leaving = self.voltage * (self._ybus() @ self.voltage).conj()
        leaving += self._at_buses(self.ends[:, self.tie_on], self.flows[:, self.tie_on])
        mismatch = (leaving - self._injections())[self.bus_on]
        return _worst(mismatch.real, mismatch.imag)

    def voltage_limits(self) -> float:
        bus = self.tables.bus
        return _worst(_excess(self.point.vm, bus.vmin, bus.vmax)[self.bus_on])

    def generator_limits(self) -> float:
        """A generator that is out must produce nothing."""
        gen, pg, qg = self.tables.gen, self.point.pg, self.point.qg
        loads, q_per_p = self.tables.constant_power_factors()
        errors = (
            np.where(self.gen_on, _excess(pg, gen.pmin, gen.pmax), pg),
            np.where(self.gen_on, _excess(qg, gen.qmin, gen.qmax), qg),
            qg[loads] - q_per_p * pg[loads],
        )
        return _worst(*errors) / self.base

    def _controls(self) -> list[tuple[str, NDArray[np.bool_], float]]:
        """Each kind of control, where it is in service, and the factor to per unit."""
        return [
            ("tap", self.branch_on, 1.0),
            ("shift", self.branch_on, np.pi / 180),
            ("shunt", self.bus_on, 1 / self.base),
        ]

    def control_limits(self) -> float:
        errors = []
        for name, on, to_per_unit in self._controls():
            rows, lower, upper = self.tables.free_controls(name)
            excess = _excess(getattr(self.point, name)[rows], lower, upper)
            errors.append(excess[on[rows]] * to_per_unit)
        return _worst(*errors)

    def fixed_controls(self) -> float:
        errors = []
        for name, on, to_per_unit in self._controls():
            moved = getattr(self.point, name) - self.tables.setting(name)
            moved[self.tables.free_controls(name)[0]] = 0
            errors.append(moved[on] * to_per_unit)
        return _worst(*errors)

    def dc_line_limits(self) -> float:
        line, on = self.tables.dcline, self.tables.dcline_on
        ranges = [(line.pmin, line.pmax), (line.qminf, line.qmaxf), (line.qmint, line.qmaxt)]
        errors = [
            np.where(on, _excess(power, *limits), power)
            for power, limits in zip(self._dc_powers(), ranges, strict=True)
        ]
        return _worst(*errors) / self.base

    def flow_limits(self) -> float:
        loading = {
            "apparent": abs(self.flows),
            "current": abs(self.flows / self.voltage[self.ends]),
            "active": abs(self.flows.real),
        }[self.tables.flow_limit]
        excess = _excess(loading.max(axis=0), 0, self.tables.ratings() / self.base)
        return _worst(excess[self.branch_on])

    def angle_limits(self) -> float:
        start, end = np.radians(self.point.va)[self.ends]
        return _worst(_excess(start - end, *self.tables.angle_limits())[self.branch_on])

    def reported_flows(self) -> float:
        error = (self.reported - self.flows).ravel()
        return _worst(error.real, error.imag)

    def ties(self) -> float:
        """A branch without impedance has no voltage drop, and loses nothing but its charging."""
        start, end = self.voltage[self.ends]
        lost = self.flows.sum(axis=0) + 1j * self.tables.branch.b * abs(end) ** 2
        return _worst((start / self.ratio - end)[self.tie_on], lost[self.tie_on])

    def capability_curves(self) -> float:
        """Columns 11 to 16 of gen, and the further segments of the table `capability`."""
        ppc, gen = self.tables.ppc, np.asarray(self.tables.ppc["gen"])
        own = np.c_[1 : len(gen) + 1, gen[:, 10:16]] if gen.shape[1] >= 16 else np.empty((0, 7))
        segments = np.vstack([own, np.reshape(ppc.get("capability", []), (-1, 7))])
        rows = segments[:, 0].astype(np.intp) - 1
        pc1, pc2, low1, high1, low2, high2 = segments[:, 1:].T
        along = (self.point.pg[rows] - pc1) / (pc2 - pc1)
        ends = low1 + along * (low2 - low1), high1 + along * (high2 - high1)
        qg, used = self.point.qg[rows], self.gen_on[rows] & (pc1 != pc2)
        return _worst(np.maximum([ends[0] - qg, qg - ends[1]], 0)[:, used].ravel()) / self.base

    def linear_rows(self) -> float:
        """l <= A x <= u, relative to each row's largest entry, where A names nothing beyond x."""
        ppc, point = self.tables.ppc, self.point
        if not np.size(ppc.get("A", [])):
            return 0.0
        matrix = abs(given := sparse.csr_array(ppc["A"]))
        x = np.r_[np.radians(point.va), point.vm, point.pg / self.base, point.qg / self.base]
        lower, upper = (
            _flat(ppc[name]) if np.prod(np.shape(ppc.get(name, []))) else none
            for name, none in (("l", -np.inf), ("u", np.inf))
        )
        size = _flat(matrix.max(axis=1))
        excess = _excess(given[:, : len(x)] @ x, lower, upper) / np.where(size > 0, size, 1)
        return _worst(excess[_flat(matrix[:, len(x) :].sum(axis=1)) == 0])

    def _switched_on(self, field: str) -> Any:
        struct = self.tables.ppc.get(field, {})
        return struct if np.any(struct.get("status", 0)) else None

    def reserves(self) -> float:
        """Without zones, any unit in service may hold reserve."""
        gen, table = self.tables.gen, np.asarray(self.tables.ppc["gen"])
        held = self._optional("reserve", np.zeros(len(gen)))
        ramp = table[:, 17] if table.shape[1] > 17 else np.zeros(len(gen))
        most = np.minimum(np.where(ramp > 0, ramp, np.inf), np.maximum(gen.pmax - self.point.pg, 0))
        short = np.zeros(0)
        if struct := self._switched_on("reserves"):
            zones = _flat(struct["zones"]).reshape(-1, len(gen)) != 0
            holds, quantity = zones.any(axis=0), _flat(struct.get("qty", []))
            if len(quantity):
                rows = slice(None) if len(quantity) == len(gen) else holds
                most[rows] = np.minimum(most[rows], quantity)
            most[~holds] = 0
            short = _excess(zones @ held, _flat(struct["req"]), np.inf)
        return _worst(_excess(held, 0, np.where(self.gen_on, most, 0)), short) / self.base

    def interfaces(self) -> float:
        """A negative branch row counts at its to end."""
        if not (struct := self._switched_on("if")):
            return 0.0
        number, signed = np.atleast_2d(struct["map"]).astype(np.intp).T[:2]
        flow = self.base * self.flows.real[(signed < 0).astype(np.intp), abs(signed) - 1]
        limited, lower, upper = np.atleast_2d(struct["lims"]).T[:3]
        return _worst(_excess((limited[:, None] == number) @ flow, lower, upper)) / self.base
