"""Appendix D of the dissertation: the four-bus example, ours beside the printed values."""

from dissertation import VOLTAGE, comparison, soft_limits
from rich.console import Console

import mopf

TARGETS = [10.1, 239.9], [0, 7.5]

# wP and wQ: the deviations of voltage, of active power in MW and of reactive power in Mvar.
PRINTED: dict[str, dict[tuple[float, float], tuple[float, ...]]] = {
    "Table D.3: towards least cost": {
        (1, 0): (4.3129e-6, 0.090732, 102.23),
        (1000, 0): (4.3125e-6, 0.0016686, 102.23),
    },
    "Table D.4: towards most reactive reserve": {
        (0, 0.1): (4.7033e-6, 312.98, 101.74),
        (0, 1): (4.2152e-5, 313.03, 101.73),
        (0, 10): (3.259e-3, 313.04, 101.67),
        (0, 100): (9.5496e-3, 313.04, 101.63),
    },
    "Table D.5: towards both": {
        (0.1, 0.1): (5.0596e-6, 0.015204, 102.23),
        (1, 1): (7.7321e-5, 0.00096334, 102.21),
        (10, 10): (5.9689e-3, 0.0010069, 102.1),
        (10000, 10000): (9.5491e-3, 0.00099974, 102.07),
    },
}
QUANTITIES = {"V deviation": ".4e", "P, MW": ".3f", "Q, Mvar": ".2f"}

console = Console(highlight=False)
case = mopf.load_case("four_bus")
console.print(f"Least cost: {mopf.solve(case).objective:.2f} $/h (printed: 1802.70)\n")
for title, table in PRINTED.items():
    rows = []
    for weights, printed in table.items():
        limits = soft_limits(TARGETS, weights, rho_min=(1e-5, 1e-5))
        result = mopf.solve(case, VOLTAGE, subject_to=limits)
        rows.append((weights, (result.value(VOLTAGE), *(x.value for x in result.limits)), printed))
    console.print(comparison(title, ["wP", "wQ"], QUANTITIES, rows))
