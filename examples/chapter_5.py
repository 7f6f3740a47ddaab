"""Chapter 5 of the dissertation: IEEE 57 under soft limits, ours beside the printed values."""

from dissertation import (
    LEAST_COST_P,
    LEAST_COST_Q,
    VOLTAGE,
    VOLTAGE_AND_TAPS,
    comparison,
    soft_limits,
)
from rich.console import Console, Group

import mopf

CASE = mopf.load_case("ieee57")

# wP and wQ: the deviations of voltage, of active power in MW and of reactive power in Mvar.
TABLE_5_9 = {
    (0, 0): (0.029691, 1267.4828, 277.5392),
    (1, 0): (0.031853, 1263.8338, 234.0685),
    (10, 0): (0.048729, 1263.3646, 216.6315),
    (100, 0): (0.05817, 1263.2807, 216.0881),
    (0, 10): (0.055438, 1263.7233, 213.912),
    (0, 100): (0.056628, 1263.7725, 213.8868),
    (1, 1): (0.031898, 1263.8316, 233.8133),
    (10, 10): (0.055246, 1263.5671, 214.0023),
    (100, 100): (0.055319, 1263.5817, 213.9743),
}
# wP = wQ: the deviation of active power in pu, and the multipliers of its limit and of its rho.
TABLE_5_12 = {0.0005: (0.019542, 0.0005, 0), 10: (0.00054, 9.9755, 0.0245)}
# rho_min: rho, the deviation of voltage, and the multiplier of the limit.
TABLE_5_14 = {
    10: (10, 0.02978, 0),
    5: (5, 0.02998, 0.000112),
    1: (1, 0.03063, 0.000343),
    0.1: (0.1, 0.03093, 0.000466),
    0.001: (0.001, 0.03369, 5.762289),
    0.0001: (0.00052, 0.03489, 9.99999),
}


def solve(limits: list[mopf.SoftLimit]) -> mopf.Result:
    return mopf.solve(CASE, VOLTAGE_AND_TAPS, subject_to=limits)


def least_cost() -> Group:
    cheapest = mopf.solve(CASE)
    rows = [
        ((f"{bus:.0f}",), (pg, qg), printed)
        for bus, pg, qg, *printed in zip(
            CASE.gen[:, 0], cheapest.pg, cheapest.qg, LEAST_COST_P, LEAST_COST_Q, strict=True
        )
    ]
    title = f"Table 5.3: least cost, {cheapest.objective:,.1f} $/h (printed: 144,014.9)"
    return comparison(title, ["bus"], {"P, MW": ".1f", "Q, Mvar": ".1f"}, rows)


def loss_and_reserve() -> Group:
    rows = []
    for weights, printed in TABLE_5_9.items():
        result = solve(soft_limits((0, "midrange"), weights, rho_min=(0.01, 1.3)))
        rows.append((weights, (result.value(VOLTAGE), *(x.value for x in result.limits)), printed))
    quantities = {"V deviation": ".6f", "P, MW": ".2f", "Q, Mvar": ".2f"}
    title = "Table 5.9: voltage against loss and reactive reserve"
    return comparison(title, ["wP", "wQ"], quantities, rows)


def multipliers() -> Group:
    rows = []
    for weight, printed in TABLE_5_12.items():
        limits = soft_limits((LEAST_COST_P, LEAST_COST_Q), (weight, weight), rho_min=(1e-4, 1.8))
        active = solve(limits).limits[0]
        ours = active.value / 100, active.multiplier * 100, active.rho_multiplier
        rows.append(((weight,), ours, printed))
    quantities = {"P deviation": ".5f", "of the limit": ".4f", "of rho": ".4f"}
    return comparison("Table 5.12: the multipliers add up to the weight", ["w"], quantities, rows)


def influence_of_rho_min() -> Group:
    rows = []
    for rho_min, printed in TABLE_5_14.items():
        result = solve(soft_limits((LEAST_COST_P, 0), (10, 0), (rho_min, 0)))
        active = result.limits[0]
        rows.append(
            ((rho_min,), (active.rho, result.value(VOLTAGE), active.multiplier * 100), printed)
        )
    quantities = {"rho": ".5f", "V deviation": ".5f", "multiplier": ".6f"}
    return comparison("Table 5.14: the influence of rho_min", ["rho_min"], quantities, rows)


console = Console(highlight=False)
for table in (least_cost, loss_and_reserve, multipliers, influence_of_rho_min):
    console.print(table())
console.print(
    "The dissertation's program stopped at a tolerance of 1e-3, and mopf at 1e-6. The one large "
    "difference is in table 5.9 at wP = wQ = 1, where mopf's point has the lower objective. That "
    "table does not state its rho_min; the values here are those of appendix C."
)
