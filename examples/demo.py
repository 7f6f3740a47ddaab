"""The dissertation's IEEE 57 study, and the front between cost and loss: `make demo`."""

from dissertation import (
    LEAST_COST_P,
    LEAST_COST_Q,
    VOLTAGE,
    VOLTAGE_AND_TAPS,
    Row,
    comparison,
    soft_limits,
)
from rich.console import Console

import mopf
import mopf.cli

# For P and Q: targets, weights and rho_min. Then the printed voltage deviation and cost.
STUDIES = {
    "voltage alone": ((0, 0), (0, 0), (0, 0), (0.029730, None)),
    "+ cost": ((LEAST_COST_P, 0), (10, 0), (1e-3, 0), (0.03369, None)),
    "+ cost, in P and Q": (
        (LEAST_COST_P, LEAST_COST_Q),
        (10, 10),
        (1e-4, 1.8),
        (0.034478, 144028.17),
    ),
    "+ Q reserve": ((0, "midrange"), (0, 100), (0, 1.3), (0.056628, 165711.03)),
    "+ loss": ((0, 0), (100, 0), (0.01, 0), (0.058170, None)),
    "+ loss and Q reserve": ((0, "midrange"), (100, 100), (0.01, 1.3), (0.055319, None)),
}

console = Console(highlight=False)
case = mopf.load_case("ieee57")

console.rule("[bold]The dissertation's IEEE 57 study", style="cyan")
console.print(
    "\nKeep the voltages near 1 pu, with soft limits on how far active and reactive power stray "
    "from a target, at the weights wP and wQ. The printed values are from A. F. Schiochet, UFSC, "
    "2006, whose program stopped at a tolerance of 1e-3; its last row came from FLUPOT."
)
rows: list[Row] = []
for name, (targets, weights, rho_min, printed) in STUDIES.items():
    result = mopf.solve(case, VOLTAGE_AND_TAPS, subject_to=soft_limits(targets, weights, rho_min))
    rows.append(((name, *weights), (result.value(VOLTAGE), result.value(mopf.Cost())), printed))
cheapest = mopf.solve(case)
rows.append(
    (("cost alone", "", ""), (cheapest.value(VOLTAGE), cheapest.objective), (0.040448, 144014.9))
)
quantities = {"V deviation": ".6f", "cost, $/h": ",.1f"}
console.print(comparison("", ["study", "wP", "wQ"], quantities, rows))

console.rule("[bold]mopf pareto ieee57 cost loss --points 100", style="cyan")
console.line()
if status := mopf.cli.main(["pareto", "ieee57", "cost", "loss", "--points", "100"]):
    raise SystemExit(status)
console.print("\nEvery point is a converged AC optimum. Next: [bold].venv/bin/mopf --help")
