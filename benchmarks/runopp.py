"""Every net of `pandapower.networks`, given to `mopf.runopp` and to pandapower's own.

    python -m benchmarks.runopp [--limit 60] [NAME ...]

Times are of the processor, and include conversion and tables. `cost` is mopf's less pandapower's,
as a share. `tables` is the largest difference in any column, as a share of its largest entry:
against `runopp` at tight tolerances, and against `runpp` from the set points that mopf wrote.
Where `runopp` fails from a flat start, it is tried from a power flow, and it gets asymmetric loads
as their sums.

The exit status is 1 if mopf's cost is higher, if it fails where pandapower does not, or if `runpp`
does not reproduce its voltages.
"""

import argparse
import inspect
import logging
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import partial

import numpy as np
import pandapower as pp
import pandapower.networks

import mopf
from benchmarks.net_results import PIPS, differences, replayed, voltage_gap
from benchmarks.random_nets import Net


class OutOfTime(BaseException):
    """No `Exception`, which pandapower might catch."""


def nets(names: list[str]) -> Iterator[tuple[str, Net]]:
    for name, make in inspect.getmembers(pandapower.networks, inspect.isfunction):
        is_own = make.__module__.startswith("pandapower.networks") and name[0] != "_"
        needed = [
            p
            for p in inspect.signature(make).parameters.values()
            if p.default is p.empty and p.kind is p.POSITIONAL_OR_KEYWORD
        ]
        if is_own and not needed and (not names or name in names):
            net = make()
            if isinstance(net, pp.pandapowerNet):
                yield name, net


def timed(run: Callable[[Net], object], net: Net, limit: float) -> tuple[float, object]:
    """The best time of a few runs, and any error. A `limit` of 0 is none."""

    def stop(*_: object) -> None:
        raise OutOfTime

    signal.signal(signal.SIGPROF, stop)
    times: list[float] = []
    while len(times) < 7 and sum(times) < 0.5:
        start = time.process_time()
        signal.setitimer(signal.ITIMER_PROF, limit)
        try:
            run(net)
        except (Exception, OutOfTime) as error:  # pandapower fails with many kinds of exception
            return time.process_time() - start, error
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
        times.append(time.process_time() - start)
    return min(times), None


def balanced(net: Net) -> Net:
    """A copy with plain elements for the asymmetric ones, which `runopp` would leave out."""
    copy = deepcopy(net)
    for table, create in [
        ("asymmetric_load", pp.create_loads),
        ("asymmetric_sgen", pp.create_sgens),
    ]:
        if len(own := net[table]):
            p, q = (own.filter(regex=f"^{x}_[abc]_m").sum(axis=1) * own.scaling for x in "pq")
            create(copy, own.bus.values, p.values, q.values, in_service=own.in_service.values)
            copy[table] = own.iloc[:0]
    return copy


def worst(found: dict[str, float]) -> str:
    name = max(found, key=found.__getitem__)
    return f"{found[name]:.0e}" + (f" ({name})" if found[name] > 1e-3 else "")


def compare(net: Net, limit: float) -> tuple[list[str], bool, float | None]:
    """What there is to say, whether all is well, and the ratio of times if both solve."""
    theirs, ratio = balanced(net), None
    own_time, own_error = timed(mopf.runopp, net, 0)
    peer = partial(pp.runopp, numba=False)
    time_taken, error = timed(peer, theirs, limit)
    said = [f"{1000 * own_time:8.1f} ms"]
    said += [f"runopp: {type(error).__name__}"] * bool(error)
    if error and not own_error:
        peer = partial(peer, init="pf")
        time_taken, error = timed(peer, theirs := balanced(net), limit)
        said.append("again from a power flow" + (f": {type(error).__name__}" if error else ""))
    if own_error:
        lines = [line.strip() for line in str(own_error).splitlines()]
        return [*said, f"mopf: {' / '.join(lines[:3])}"], bool(error), None
    is_well = True
    if not error:
        ratio, gap = time_taken / own_time, net.res_cost - theirs.res_cost
        gap /= max(abs(theirs.res_cost), 1e-3)
        said, is_well = [*said, f"ratio {ratio:5.1f}", f"cost {gap:+.0e}"], gap < 1e-4
        tight, ours = balanced(net), balanced(net)
        if not timed(partial(peer, **PIPS), tight, limit)[1]:
            theirs = tight
        mopf.runopp(ours, tol=1e-9)
        said.append(f"tables {worst(differences(ours, theirs))}")
    try:
        flow = replayed(net)
    except Exception as failure:
        return [*said, f"runpp: {type(failure).__name__}"], False, ratio
    gap = voltage_gap(net, flow)
    said.append(f"runpp {gap:.0e} pu, tables {worst(differences(net, flow, ('lam_p', 'lam_q')))}")
    return said, is_well and gap < 1e-5, ratio


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--limit", type=float, default=60, help="seconds for pandapower")
    arguments = parser.parse_args()
    logging.disable(logging.ERROR)
    warnings.simplefilter("ignore")
    faults, ratios = [], []
    for name, net in nets(arguments.names):
        said, is_well, ratio = compare(net, arguments.limit)
        print(f"{name:42}{len(net.bus):5}", *said, sep="  ", flush=True)
        faults += [name] * (not is_well)
        ratios += [ratio] if ratio and len(net.bus) >= 100 else []
    if ratios:
        print(f"From 100 buses up: ratios from {min(ratios):.0f}, median {np.median(ratios):.0f}")
    print(f"Faults: {', '.join(faults) or 'none'}")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
