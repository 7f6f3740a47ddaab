"""The lines, impedances, extended wards and resistive switches of a net, as pi sections."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mopf._typing import Floats, Ints, Mask
from mopf.formats.pandapower_net.elements import Net, Table, column, in_service, warn

Complexes = NDArray[np.inexact[Any]]

_ALPHA = 4.03e-3  # per kelvin: pandapower's temperature coefficient for a net that states none


class Sections(NamedTuple):
    """Pi sections in per unit, each behind an ideal transformer at its from end.

    `start` and `end` are nodes: positions in `net.bus`, or numbers after those for inner buses.
    A `rating` is in MVA at 1 pu, or NaN. A `tap` is 0 for what is no transformer.
    """

    start: Ints
    end: Ints
    closed: Mask
    series: Complexes
    shunt_from: Complexes
    shunt_to: Complexes
    rating: Floats
    tap: Floats
    shift: Floats


def _sections(
    start: Ints, end: Ints, closed: Mask, series: Any, shunts: Any = None, rating: Any = None
) -> Sections:
    zeros = np.zeros(len(start))
    at_from, at_to = shunts or (zeros + 0j, zeros + 0j)
    rating = zeros if rating is None else rating
    return Sections(start, end, closed, series, at_from, at_to, rating, zeros, zeros)


def _complex(frame: Table, real: str, imaginary: str, absent: float = np.nan) -> Complexes:
    return frame.numbers(real, absent) + 1j * frame.numbers(imaginary, absent)


def lines(net: Net, kv: Floats) -> Sections:
    line, start = net["line"], net.buses("line", "from_bus")
    length, parallel = line.numbers("length_km"), line.numbers("parallel", 1)
    base = kv[start] ** 2 / net.sn_mva
    series = (line_resistances(net) + 1j * line.numbers("x_ohm_per_km")) * (
        length / base / parallel
    )
    susceptance = 2e-9 * np.pi * net.positive("f_hz") * line.numbers("c_nf_per_km")
    shunt = (1e-6 * line.numbers("g_us_per_km", 0) + 1j * susceptance) * (
        base * length * parallel / 2
    )
    rating = line.numbers("max_loading_percent") / 100 * rated_currents(line) * kv[start] * 3**0.5
    end = net.buses("line", "to_bus")
    return _sections(start, end, in_service(line), series, (shunt, shunt), rating)


def rated_currents(line: Table) -> Floats:
    return line.numbers("max_i_ka") * line.numbers("df", 1) * line.numbers("parallel", 1)


def line_resistances(net: Net) -> Floats:
    """In ohm per km, at the lines' temperatures if those are to be considered."""
    line = net["line"]
    if not net.options["consider_line_temperature"]:
        return line.numbers("r_ohm_per_km")
    celsius = line.numbers("temperature_degree_celsius")
    line.refuse(np.isnan(celsius), "consider_line_temperature needs temperature_degree_celsius")
    if "alpha" not in line:
        warn(f"the column is absent, and is taken as {_ALPHA} per kelvin", ["line.alpha"])
    alpha = np.nan_to_num(line.numbers("alpha", _ALPHA))
    return line.numbers("r_ohm_per_km") * (1 + alpha * (celsius - 20))


def impedances(net: Net) -> Sections:
    frame = net["impedance"]
    rating, closed = frame.numbers("sn_mva"), in_service(frame)
    forwards, backwards = _complex(frame, "rft_pu", "xft_pu"), _complex(frame, "rtf_pu", "xtf_pu")
    frame.refuse(np.isnan(forwards + backwards), "one of its parameters is missing or not a number")
    frame.refuse(
        closed & (forwards != backwards),
        "its impedance differs in the two directions, which mopf cannot model",
    )
    size = rating / net.sn_mva
    shunts = [_complex(frame, f"g{end}_pu", f"b{end}_pu", 0) * size for end in "ft"]
    start, end = net.buses("impedance", "from_bus"), net.buses("impedance", "to_bus")
    return _sections(start, end, closed, forwards / size, shunts, rating)


def ward_impedances(net: Net, kv: Floats, inner: Ints) -> Sections:
    frame, start = net["xward"], net.buses("xward")
    series = _complex(frame, "r_ohm", "x_ohm") * net.sn_mva / kv[start] ** 2
    return _sections(start, inner, in_service(frame) & in_service(net["bus"])[start], series)


def resistive_switches(net: Net, kv: Floats, switches: Table) -> Sections:
    start, end = (net.referred(switches, name, "bus") for name in ("bus", "element"))
    direction = complex(net.options["switch_rx_ratio"], 1)
    size = column(switches, "z_ohm", 0) * net.sn_mva / kv[start] ** 2
    return _sections(start, end, np.ones(len(start), bool), size * direction / abs(direction))
