"""This checkout against another, such as an earlier release, side by side in one run.

    python -m benchmarks.releases CHECKOUT [--only WORD]

CHECKOUT is a folder with its core built in place. Each has its own process, and they take turns.
"""

import argparse
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

ROUNDS, LEAST_SECONDS = 5, 0.2
JOBS = [
    *(
        f"solve {name}"
        for name in ("14_ieee", "118_ieee", "1354_pegase", "2869_pegase", "9241_pegase")
    ),
    *(f"warm {name}" for name in ("118_ieee", "1354_pegase")),
    *(f"front {name}" for name in ("118_ieee", "1354_pegase")),
    *(f"secure {name}" for name in ("24_ieee_rts", "118_ieee", "588_sdet")),
]


def prepare(job: str) -> Callable[[], object]:
    import mopf
    from benchmarks.peers.grids import pglib

    kind, name = job.split()
    case = pglib(name)
    start, lighter = mopf.solve(case), case.with_loads(0.99)
    security = mopf.Security(redispatch=0.1, voltage_band=0.02, skip_unsurvivable=True)
    return {
        "solve": lambda: mopf.solve(case),
        "warm": lambda: mopf.solve(lighter, start=start),
        "front": lambda: mopf.pareto(case, [mopf.Cost(), mopf.Loss()], points=100),
        "secure": lambda: mopf.solve(case, security=security),
    }[kind]


def serve() -> None:
    """Answer each job on the standard input with the least seconds that it took."""
    warnings.simplefilter("ignore")
    for job in sys.stdin:
        work, times = prepare(job), list[float]()
        while sum(times) < LEAST_SECONDS:
            begun = time.perf_counter()
            work()
            times.append(time.perf_counter() - begun)
        print(min(times), flush=True)


def main() -> None:
    from benchmarks.table import Table

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--only", default="", help="the jobs whose name has this word")
    arguments, here = parser.parse_args(), Path(__file__).resolve()
    command = [sys.executable, "-c", f"import runpy; runpy.run_path({str(here)!r})['serve']()"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    servers = [
        subprocess.Popen(command, cwd=folder, **pipes)
        for folder in (arguments.checkout, here.parents[1])
    ]

    def seconds(server: subprocess.Popen, job: str) -> float:
        print(job, file=server.stdin)
        return float(server.stdout.readline())

    table = Table(
        "Least of five rounds",
        {"job": "", "other, ms": ".1f", "this, ms": ".1f", "this / other": ".2f"},
    )
    for job in (job for job in JOBS if arguments.only in job):
        rounds = [[seconds(server, job) for server in servers] for _ in range(ROUNDS)]
        other, own = map(min, zip(*rounds, strict=True))
        table.add(job, 1e3 * other, 1e3 * own, own / other)
    for server in servers:
        server.communicate()


if __name__ == "__main__":
    main()
