"""MATPOWER's names for columns, as `idx_bus`, its kin and `define_constants` give them."""

from __future__ import annotations

from mopf.formats.matlab.functions import Function
from mopf.formats.matlab.values import Value, matrix


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# Each in the order of the function's outputs, which is not always that of the columns.
_OUTPUTS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}
_DCLINE = _numbered(
    "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1 "
    "MU_PMIN MU_PMAX MU_QMINF MU_QMAXF MU_QMINT MU_QMAXT"
)


def _as_values(numbers: dict[str, int]) -> dict[str, Value]:
    return {name: matrix(float(number)) for name, number in numbers.items()}


def _index_function(numbers: dict[str, int]) -> Function:
    return lambda _: tuple(_as_values(numbers).values())


def define_constants() -> dict[str, Value]:
    return _as_values({name: n for numbers in _OUTPUTS.values() for name, n in numbers.items()})


INDEX_FUNCTIONS: dict[str, Function] = {
    **{name: _index_function(numbers) for name, numbers in _OUTPUTS.items()},
    "idx_dcline": lambda _: _as_values(_DCLINE),
}
