"""Random pandapower nets, each given to mopf and to pandapower's `runpp` and `runopp`.

    python -m benchmarks.pandapower_nets [--count 300] [--seeds SEED ...]

An answer may differ only if a warning names that function, or something that mopf does not model.
The exit status is 1 if one differs without such a warning.
"""

import argparse
import logging
import re
import sys
import warnings
from collections import Counter
from copy import deepcopy

import numpy as np
import pandapower as pp

import mopf
from benchmarks.random_nets import Net, random_net

AGREES, WARNS, DIFFERS, NO_ANSWER = "agrees", "warns", "differs", "pandapower has no answer"
PIPS = {"PDIPM_MAX_IT": 50, "PDIPM_COSTTOL": 1e-8, "PDIPM_COMPTOL": 1e-8}
EXCUSES = {
    "runpp": r"runpp|voltage-dependent|table (?!controller)",
    "runopp": r"runopp|capability curves|table (?!controller)",
}


def compare(net: Net) -> dict[str, str]:
    """The verdict for each of pandapower's two functions."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        case = mopf.load_case(net)
    said = "\n".join(str(w.message) for w in caught if w.category is mopf.CaseWarning)
    verdicts = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, agrees in [("runpp", _same_power_flow), ("runopp", _same_optimum)]:
            solved = _solved(net, name)
            if solved is None:
                verdicts[name] = NO_ANSWER
                continue
            try:
                is_same = agrees(case, solved)
            except (mopf.NotConverged, mopf.Infeasible):
                is_same = False
            is_excused = re.search(EXCUSES[name], said)
            verdicts[name] = AGREES if is_same else WARNS if is_excused else DIFFERS
    return verdicts


def _solved(net: Net, name: str) -> Net | None:
    """`runopp` starts from a power flow, as from a flat start it fails across phase shifts."""
    solved = deepcopy(net)
    try:
        pp.runpp(solved, numba=False)
        if name == "runopp":
            pp.runopp(solved, init="results", numba=False, **PIPS)
    except Exception:  # pandapower fails with many kinds of exception
        return None
    return solved


def _same_power_flow(case: mopf.Case, net: Net) -> bool:
    point, supplied = mopf.power_flow(case), net.res_bus.dropna(subset="vm_pu")
    rows = [case.origin["bus"][index] for index in supplied.index]
    voltages = supplied.vm_pu * np.exp(1j * np.radians(supplied.va_degree))
    errors = [*100 * (point.vm[rows] * np.exp(1j * np.radians(point.va[rows])) - voltages)]
    for table in ("ext_grid", "gen"):
        powers = net[f"res_{table}"].p_mw.fillna(0)
        errors += [point.pg[row] - powers[i] for i, row in case.origin.get(table, {}).items()]
    tables = ("line", "trafo", "trafo3w", "impedance")
    loss = sum(net[f"res_{table}"].pl_mw.sum() for table in tables)
    ties = net.res_switch[net.switch.et == "b"]
    loss += ties.p_from_mw.sum() + ties.p_to_mw.sum()
    loss += (point.pf + point.pt)[list(case.origin.get("xward", {}).values())].sum()
    return np.abs([*errors, point.value(mopf.Loss()) - loss]).max() < 1e-4


def _same_optimum(case: mopf.Case, net: Net) -> bool:
    return np.isclose(mopf.solve(case).objective, net.res_cost, rtol=1e-5, atol=1e-2)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--seeds", type=int, nargs="+")
    arguments = parser.parse_args()
    logging.disable(logging.ERROR)
    tally = Counter()
    for seed in arguments.seeds or range(arguments.count):
        for name, verdict in compare(random_net(seed)).items():
            tally[name, verdict] += 1
            if verdict == DIFFERS:
                print(f"seed {seed} differs from {name}, with no warning", flush=True)
    for (name, verdict), count in sorted(tally.items()):
        print(f"{name:7}{count:5}  {verdict}")
    return int(any(verdict == DIFFERS for _, verdict in tally))


if __name__ == "__main__":
    sys.exit(main())
