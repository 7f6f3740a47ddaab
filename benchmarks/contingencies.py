"""`contingency_analysis` of every branch, against a loop over `power_flow`, on one thread.

    python -m benchmarks.contingencies                  # 2869_pegase
    python -m benchmarks.contingencies 1354_pegase --power-flow

The difference is the largest between the two states after any outage, in per unit and radians.
"""

import argparse
import time

import numpy as np

import mopf
from benchmarks.peers.grids import pglib


def difference(one: mopf.OperatingPoint, other: mopf.OperatingPoint) -> float:
    bases = {"vm": 1, "va": np.degrees(1)}
    return max(
        np.abs(getattr(one, name) - getattr(other, name)).max() / bases.get(name, one.case.base_mva)
        for name in ("vm", "va", "pg", "qg", "pf", "qf", "pt", "qt")
    )


def power_flow_after(case: mopf.Case, outage: mopf.Outage) -> mopf.OperatingPoint | None:
    try:
        return mopf.power_flow(case.with_outage(branches=[outage.row]))
    except mopf.NotConverged:
        return None


def compare(point: mopf.OperatingPoint) -> str:
    """The loop runs once for its time, and again for its states, which are too many to keep."""
    case, begun = point.to_case(), time.process_time()
    analysis = mopf.contingency_analysis(point, workers=1)
    ours, begun = time.process_time() - begun, time.process_time()
    for outage in analysis.outages:
        power_flow_after(case, outage)
    loop, largest, disagreements = time.process_time() - begun, 0.0, 0
    for outage in analysis.outages:
        state = power_flow_after(case, outage)
        if (state is None) != (outage in analysis.not_converged):
            disagreements += 1
        elif state:
            largest = max(largest, difference(state, analysis.state(outage)))
    return (
        f"{len(analysis.outages)} outages, {len(analysis.violations)} violations, "
        f"{len(analysis.not_converged)} not converged ({disagreements} verdicts differ): "
        f"{ours:.2f} s against {loop:.2f} s, ratio {loop / ours:.1f}, difference {largest:.1e}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("grids", nargs="*", default=["2869_pegase"], help="PGLib names")
    parser.add_argument("--power-flow", action="store_true", help="start there, not at the optimum")
    given = parser.parse_args()
    for name in given.grids:
        point = (mopf.power_flow if given.power_flow else mopf.solve)(pglib(name))
        print(f"{name}: {compare(point)}", flush=True)


if __name__ == "__main__":
    main()
