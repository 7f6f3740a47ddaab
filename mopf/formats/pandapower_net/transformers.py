"""The transformers of a net as pi sections, by pandapower's models of windings and tap changers."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mopf._typing import Floats, Ints, Mask
from mopf.errors import CaseError
from mopf.formats.pandapower_net.branches import Complexes, Sections
from mopf.formats.pandapower_net.elements import Net, Table, column, in_service, labels, warn

SIDES = ("hv", "mv", "lv")


class _Windings(NamedTuple):
    """Pairs of windings. `hv` and `lv` are their voltages in kV at the present tap, with its phase
    shift as their angle. `short_circuit` is in per unit of `mva`, and `core` in MVA."""

    hv: Complexes
    lv: Complexes
    shift: Floats
    mva: Floats
    short_circuit: Complexes
    core: Complexes
    hv_share: Complexes | complex = 0.5 + 0.5j  # of the resistance, and of the reactance


def two_winding(net: Net, kv: Floats) -> Sections:
    frame = net["trafo"]
    parallel, derating = frame.numbers("parallel", 1), frame.numbers("df", 1)
    frame.refuse(derating <= 0, "the rating factor df must be positive")
    hv, lv = frame.numbers("vn_hv_kv") + 0j, frame.numbers("vn_lv_kv") + 0j
    for changer in ("tap", "tap2"):
        if f"{changer}_pos" in frame:
            factor, side = _tap_factors(net, frame, changer), frame[f"{changer}_side"]
            hv, lv = (
                np.where(side == "hv", hv * factor, hv),
                np.where(side == "lv", lv * factor, lv),
            )
    mva = frame.numbers("sn_mva")
    shares = [frame.numbers(f"leakage_{of}_ratio_hv", 0.5) for of in ("resistance", "reactance")]
    windings = _Windings(
        hv,
        lv,
        frame.numbers("shift_degree", 0),
        mva * parallel,
        _short_circuit(net, frame, ""),
        core_admittance(frame, mva) * parallel,
        shares[0] + 1j * shares[1],
    )
    rating = frame.numbers("max_loading_percent") / 100 * mva * derating * parallel
    ends = net.buses("trafo", "hv_bus"), net.buses("trafo", "lv_bus")
    return _pi_sections(net, kv, ends, in_service(frame), windings, rating)


def three_winding(net: Net, kv: Floats, star: Ints) -> list[Sections]:
    """A star of three transformers, whose centre has the voltage of the high side."""
    frame = net["trafo3w"]
    mva = np.array([frame.numbers(f"sn_{side}_mva") for side in SIDES])
    # The tests are between hv and mv, mv and lv, lv and hv, each on the smaller of the two ratings.
    tests = np.array([_short_circuit(net, frame, f"_{side}") for side in SIDES])
    pairs = tests / np.minimum(mva, np.roll(mva, -1, axis=0))
    arms = (pairs.sum(axis=0) / 2 - np.roll(pairs, -1, axis=0)) * mva
    frame.refuse((arms == 0).any(axis=0), "one arm of its star has no impedance")

    factor, at_star = _tap_factors(net, frame, "tap"), column(frame, "tap_at_star_point", 0) != 0
    no_angle = np.isnan(frame.numbers("tap_step_degree")) & ~_is_tabular(frame)
    factor[at_star & no_angle] = 1  # as in pandapower
    loss_side = frame["loss_side"] if "loss_side" in frame else trafo3w_losses(net)
    sections = []
    for side, own_mva, arm in zip(SIDES, mva, arms, strict=True):
        own = np.where(frame["tap_side"] == side, factor, 1)
        outer = frame.numbers(f"vn_{side}_kv") * np.where(at_star, 1, own)
        inner = frame.numbers("vn_hv_kv") * np.where(at_star, 1 / own, 1)
        bus, way = net.buses("trafo3w", f"{side}_bus"), 1 if side == "hv" else -1
        hv, lv = (outer, inner)[::way]
        shift = frame.numbers(f"shift_{side}_degree", 0) * (side != "hv")
        losses = core_admittance(frame, own_mva)
        windings = _Windings(hv, lv, shift, own_mva, arm, np.where(loss_side == side, losses, 0))
        rating = frame.numbers("max_loading_percent") / 100 * own_mva
        ends = (bus, star)[::way]
        sections.append(_pi_sections(net, kv, ends, in_service(frame), windings, rating))
    return sections


def trafo3w_losses(net: Net) -> str:
    side = str(net.options["trafo3w_losses"]).lower()
    if side not in (*SIDES, "star"):
        raise CaseError(f"trafo3w_losses must be 'hv', 'mv', 'lv' or 'star', not {side!r}")
    return side


def core_admittance(frame: Table, mva: Floats) -> Complexes:
    """In MVA at the rated voltage."""
    iron, total = frame.numbers("pfe_kw") / 1000, frame.numbers("i0_percent") / 100 * mva
    return iron - 1j * np.sqrt(np.maximum(total**2 - iron**2, 0))


def _pi_sections(
    net: Net, kv: Floats, ends: tuple[Ints, ...], closed: Mask, windings: _Windings, rating: Floats
) -> Sections:
    """The T model has the core y between the two leakage impedances a and b. As a pi section,
    its series impedance is z = a + b + a b y, and its shunts are y b / z and y a / z."""
    start, end = ends
    hv, lv = np.abs(windings.hv) / kv[start], np.abs(windings.lv) / kv[end]
    series = windings.short_circuit / windings.mva * net.sn_mva * lv**2
    core = windings.core / net.sn_mva / lv**2
    at_from = at_to = core / 2
    if (model := net.options["trafo_model"]) not in ("t", "pi"):
        raise CaseError(f"trafo_model must be 't' or 'pi', not {model!r}")
    if model == "t" and (has_core := core != 0).any():
        a = series.real * windings.hv_share.real + 1j * series.imag * windings.hv_share.imag
        b = series - a
        series = np.where(has_core, series + a * b * core, series)
        at_from, at_to = (np.where(has_core, core * arm / series, 0) for arm in (b, a))
    shift = windings.shift * bool(net.options["calculate_voltage_angles"])
    shift = shift + np.degrees(np.angle(windings.hv) - np.angle(windings.lv))
    return Sections(start, end, closed, series, at_from, at_to, rating, hv / lv, shift)


def _tap_factors(net: Net, frame: Table, changer: str) -> Complexes:
    """What a tap changer multiplies the voltage of its winding by."""
    steps = frame.numbers(f"{changer}_pos") - frame.numbers(f"{changer}_neutral")
    percent, degrees = (column(frame, f"{changer}_step_{of}", 0) for of in ("percent", "degree"))
    kind: NDArray[Any] = frame[f"{changer}_changer_type"]
    if f"{changer}_changer_type" not in frame and f"{changer}_phase_shifter" in frame:
        kind = np.where(column(frame, f"{changer}_phase_shifter", 0), "Ideal", "Ratio")  # version 2
    tabular = _is_tabular(frame) & (changer == "tap")
    added = np.where(np.isnan(steps), 0, steps) * percent / 100 * np.exp(1j * np.radians(degrees))
    factors = np.where((kind == "Ratio") | (kind == "Symmetrical"), 1 + added, 1)
    if (ideal := (kind == "Ideal") & ~tabular).any():
        frame.refuse(
            ideal & (percent != 0) & (degrees != 0),
            f"an ideal phase shifter has {changer}_step_percent or {changer}_step_degree, not both",
        )
        angle = np.radians(steps * degrees) + 2 * np.arcsin(steps * percent / 200)
        factors[ideal] = np.exp(1j * angle[ideal])
    if tabular.any():
        own = frame.where(tabular)
        steps_table, rows = _tap_table_rows(net, own)
        ratio, angle = (steps_table.numbers(name)[rows] for name in ("voltage_ratio", "angle_deg"))
        factors[tabular] = ratio * np.exp(1j * np.radians(angle))
        shared = own.numbers("id_characteristic_table")
        warn(
            "each takes its own tap_pos in the characteristic that they share; "
            "runpp and runopp take one for all",
            labels(frame.name, own, ((shared == shared[:, None]) & (rows != rows[:, None])).any(1)),
        )
    return factors


def _is_tabular(frame: Table) -> Mask:
    return column(frame, "tap_dependency_table", 0) != 0


def _tap_table_rows(net: Net, frame: Table) -> tuple[Table, Ints]:
    table = net["trafo_characteristic_table"]
    return table, characteristic_rows(table, frame, "tap_pos")


def characteristic_rows(table: Table, frame: Table, step: str) -> Ints:
    """The row of a table of characteristics that each element stands at."""
    keys = zip(table.numbers("id_characteristic"), table.numbers("step"), strict=True)
    known = {key: row for row, key in enumerate(keys)}
    wanted = zip(frame.numbers("id_characteristic_table"), frame.numbers(step), strict=True)
    rows = np.array([known.get(key, -1) for key in wanted], dtype=np.intp)
    frame.refuse(rows < 0, f"{table.name} has no row for its id_characteristic_table and {step}")
    return rows


def _short_circuit(net: Net, frame: Table, side: str) -> Complexes:
    size, real = (_at_tap(net, frame, f"{part}{side}_percent") / 100 for part in ("vk", "vkr"))
    return real + 1j * np.sign(size) * np.sqrt(size**2 - real**2)


def _at_tap(net: Net, frame: Table, name: str) -> Floats:
    """A column that may depend on the tap: by a table, or in pandapower 2 by a spline."""
    values = frame.numbers(name)
    if (tabular := _is_tabular(frame)).any():
        table, rows = _tap_table_rows(net, frame.where(tabular))
        values[tabular] = table.numbers(name)[rows]
    elif "tap_dependency_table" not in frame and f"{name}_characteristic" in frame:
        named = ~np.isnan(frame.numbers(f"{name}_characteristic"))
        named &= column(frame, "tap_dependent_impedance", 0) != 0
        own = frame.where(named)
        at = net.referred(own, f"{name}_characteristic", "characteristic")
        splines = net["characteristic"]["object"][at]
        own.refuse(np.array([not callable(f) for f in splines]), f"{name} has no usable spline")
        values[named] = [float(f(tap)) for f, tap in zip(splines, own["tap_pos"], strict=True)]
    return values
