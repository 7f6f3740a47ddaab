"""The steady state of a line-commutated DC link, in kV, kA, ohms, MW and Mvar."""

from __future__ import annotations

import math
from dataclasses import dataclass

from mopf.formats.assembly.elements import Bus, Terminal
from mopf.formats.assembly.records import SMALLEST, line_error

RECTIFIER, INVERTER = 1, -1
FUNDAMENTAL = math.sqrt(6) / math.pi  # AC line current over DC current


def current_for(line: int, power: float, voltage: float, resistance: float) -> float:
    """The current I at which `power` = (`voltage` + `resistance` I) I."""
    discriminant = voltage * voltage + 4 * resistance * power
    if discriminant < 0:
        raise line_error(line, f"the DC line cannot carry {power:g} MW at {voltage:g} kV")
    return 2 * power / (voltage + math.sqrt(discriminant))


@dataclass
class Converter:
    """Six-pulse bridges in series. `impedance` is that of one bridge's transformer.

    `angle` is the firing angle of a rectifier or the extinction angle of an inverter, in degrees.
    Where the file has the transformer's tap, `no_load_voltage` follows from it, and settles the
    angle as long as that lies between `angle` and `max_angle`. A series `capacitor` (ohms)
    supplies its I^2 X; what it does to the commutation is neglected.
    """

    line: int
    bus: Bus
    side: int
    bridges: int
    impedance: complex
    angle: float
    max_angle: float = 0.0
    no_load_voltage: float = 0.0
    capacitor: float = 0.0

    def terminal(self, voltage: float, current: float) -> Terminal:
        """What the converter injects at this DC voltage and current.

        With a the angle, u the overlap, and the drop D = 3 X I / pi over all bridges,

            V = V0 cos a - D,    cos(a + u) = cos a - 2 D / V0,
            Q / P = (2 u + sin 2a - sin 2(a + u)) / (cos 2a - cos 2(a + u)).
        """
        if not current:
            return Terminal(self.bus)
        valves = voltage + self.side * 2 * self.bridges * self.impedance.real * current
        drop = 3 / math.pi * self.bridges * self.impedance.imag * current
        if valves < SMALLEST or not 0 <= drop < valves:
            raise line_error(self.line, f"the converter cannot commutate {1000 * current:g} A")
        start = self._angle(valves + drop)
        end = math.acos(math.cos(start) * (valves - drop) / (valves + drop))
        power = valves * current
        supplied = 3 * self.bridges * self.capacitor * (FUNDAMENTAL * current) ** 2
        reactive = supplied - power * _tan_phi(start, end)
        return Terminal(self.bus, complex(-self.side * power, reactive), commutated=True)

    def _angle(self, voltage: float) -> float:
        angle = self.angle
        if self.no_load_voltage > voltage:
            by_tap = math.degrees(math.acos(voltage / self.no_load_voltage))
            angle = by_tap if self.angle <= by_tap <= self.max_angle else angle
        if not abs(angle) < 90:
            raise line_error(self.line, f"the converter's angle is {angle:g}; it must be below 90")
        return math.radians(abs(angle))


def _tan_phi(start: float, end: float) -> float:
    if end - start < 1e-6:
        return math.tan(start)
    reactive = 2 * (end - start) + math.sin(2 * start) - math.sin(2 * end)
    return reactive / (math.cos(2 * start) - math.cos(2 * end))
