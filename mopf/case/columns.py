"""The columns of each table, in MATPOWER's order, counted from 0.

The bus types `PQ`, `PV`, `REFERENCE` and `ISOLATED` are 1 to 4. The cost models `PIECEWISE` and
`POLYNOMIAL` are 1 and 2. `COLUMNS` says which columns each table has.
"""

from enum import IntEnum

__all__ = [
    "COLUMNS",
    "ISOLATED",
    "PIECEWISE",
    "POLYNOMIAL",
    "PQ",
    "PV",
    "REFERENCE",
    "Branch",
    "Bus",
    "Control",
    "Curve",
    "DcLine",
    "EmissionCurve",
    "Gen",
    "Storage",
]

PQ, PV, REFERENCE, ISOLATED = 1, 2, 3, 4
PIECEWISE, POLYNOMIAL = 1, 2

# Further columns of `gen`: PC1, PC2, QC1MIN, QC1MAX, QC2MIN and QC2MAX, and ramps in MW.
CAPABILITY, RAMP_10, RAMP_30 = slice(10, 16), 17, 18


class Bus(IntEnum):
    NUMBER = 0
    TYPE = 1
    PD = 2
    QD = 3
    GS = 4
    BS = 5
    AREA = 6
    VM = 7
    VA = 8
    BASE_KV = 9
    ZONE = 10
    VMAX = 11
    VMIN = 12


class Gen(IntEnum):
    """Eleven more columns follow, with the capability curve and the ramps."""

    BUS = 0
    PG = 1
    QG = 2
    QMAX = 3
    QMIN = 4
    VG = 5
    MBASE = 6
    STATUS = 7
    PMAX = 8
    PMIN = 9


class Branch(IntEnum):
    FROM = 0
    TO = 1
    R = 2
    X = 3
    B = 4
    RATE_A = 5
    RATE_B = 6
    RATE_C = 7
    TAP = 8
    SHIFT = 9
    STATUS = 10
    ANGMIN = 11
    ANGMAX = 12


class DcLine(IntEnum):
    FROM = 0
    TO = 1
    STATUS = 2
    PF = 3
    PT = 4
    QF = 5
    QT = 6
    VF = 7
    VT = 8
    PMIN = 9
    PMAX = 10
    QMINF = 11
    QMAXF = 12
    QMINT = 13
    QMAXT = 14
    LOSS0 = 15
    LOSS1 = 16


class Curve(IntEnum):
    """A row of `gencost`: COUNT coefficients, or COUNT (power, cost) points, from DATA on."""

    MODEL = 0
    STARTUP = 1
    SHUTDOWN = 2
    COUNT = 3
    DATA = 4


class Control(IntEnum):
    """ELEMENT is a branch row counted from 1, or a bus number in `shunt_control`."""

    ELEMENT = 0
    MIN = 1
    MAX = 2
    STEP = 3


class EmissionCurve(IntEnum):
    """t/h = A + B P + C P^2 + D exp(E P), with P in MW."""

    A = 0
    B = 1
    C = 2
    D = 3
    E = 4


class Storage(IntEnum):
    """PowerModels' table, in MW, Mvar and MWh, with R and X in per unit. PS and QS are drawn."""

    BUS = 0
    PS = 1
    QS = 2
    ENERGY = 3
    ENERGY_RATING = 4
    CHARGE_RATING = 5
    DISCHARGE_RATING = 6
    CHARGE_EFFICIENCY = 7
    DISCHARGE_EFFICIENCY = 8
    THERMAL_RATING = 9
    QMIN = 10
    QMAX = 11
    R = 12
    X = 13
    P_LOSS = 14
    Q_LOSS = 15
    STATUS = 16


COLUMNS: dict[str, type[IntEnum]] = {
    "bus": Bus,
    "gen": Gen,
    "branch": Branch,
    "gencost": Curve,
    "dcline": DcLine,
    "dclinecost": Curve,
    "tap_control": Control,
    "shift_control": Control,
    "shunt_control": Control,
    "emission": EmissionCurve,
}
