"""The commands, and the flags that each takes."""

from __future__ import annotations

import argparse
import re
import shutil
import textwrap
from collections.abc import Callable
from typing import Any, NoReturn

from mopf import __version__
from mopf._choices import (
    FRONT_METHODS,
    INDEX_NAMES,
)
from mopf._spelling import hint
from mopf.cli import flags, values
from mopf.errors import CaseError

EXAMPLES = {
    "solve": [
        "mopf solve ieee57",
        'mopf solve ieee30 --objective "cost + 40 * loss"',
        'mopf solve ieee57 --limit "loss <= 15" --out results',
        "mopf solve ieee57 --objective loss --hold active-power --free taps=0.9:1.1",
        "mopf solve ieee30 --branches-out 20 --set vm_min=0.97",
        "mopf solve ieee30 --reserve-requirement 60 --reserve-cost 2",
    ],
    "schedule": [
        "mopf schedule ieee30_solar sunny_day",
        'mopf schedule ieee30_solar sunny_day --limit "each-step(loss <= 8)" --out day',
    ],
    "pareto": [
        "mopf pareto ieee57 cost loss",
        "mopf pareto ieee30 cost loss emission --points 15 --out front",
        "mopf pareto ieee30 cost loss --points 9 --choose knee --save knee.m",
        "mopf pareto ieee30_solar cost emission --profiles sunny_day --points 5",
    ],
    "show": [
        "mopf show front",
        "mopf show front --choose knee --save knee.m --out knee",
    ],
    "run": ["mopf run study.toml --out results"],
    "diagnose": ["mopf diagnose ieee30 --load-scale 1.6 --save relaxed.m"],
    "power-flow": ["mopf power-flow ieee30 --reactive-limits"],
    "contingencies": [
        "mopf contingencies ieee30",
        "mopf contingencies ieee30 --optimum --generators all --out outages",
    ],
    "info": ["mopf info ieee57"],
    "convert": ["mopf convert ieee30 heavy.m --load-scale 1.2"],
}
REMARKS = {
    "solve": [
        "With --profiles, changes to the case come first, so a pd column replaces what "
        "--load-scale gave. What was solved is always printed and written. Results stream into "
        "DIR/batch, and another problem is refused until that folder is removed.",
    ],
    "schedule": ["The objective and the limits are totals, in $, MWh or t."],
    "pareto": [
        "The text plot shows the first two indices. After Ctrl-C the finished points are printed "
        "and written. --out saves the front, which mopf show opens.",
    ],
    "contingencies": [
        "--out writes contingencies.csv and violations.csv beside the tables of the intact grid.",
    ],
}
EXIT_CODES = "exit codes: 0 done, 2 bad input, 3 infeasible, 4 not converged, 130 Ctrl-C"
CHOSEN_CASE = "the case at the compromise, or at the chosen point,"


class _Parser(argparse.ArgumentParser):
    """Raises instead of exiting, so that `--json` can report a misuse too."""

    def __init__(self, **settings: Any) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **settings)

    def error(self, message: str) -> NoReturn:
        raise CaseError(f"{message}\nSee '{self.prog} --help'.")


def parse(argv: list[str]) -> argparse.Namespace:
    """Flags may stand anywhere after the command, even between the indices of a front."""
    program, commands = _parsers()
    if not argv:
        program.error(f"give a command: {', '.join(commands)}")
    name = argv[0]
    if name in commands:
        arguments, unknown = commands[name].parse_known_intermixed_args(argv[1:])
        if unknown:
            commands[name].error(_unrecognised(unknown[0], commands[name]))
        arguments.command = name
        return arguments
    if name.startswith("-"):
        program.parse_known_args([name])
        program.error(f"the command comes first, before {name}")
    program.error(f"no command is called {name!r}; {hint(name, commands)}")


def _unrecognised(word: str, command: argparse.ArgumentParser) -> str:
    if not word.startswith("-"):
        return f"{word!r} is one argument too many; an expression with spaces goes in quotes"
    flag = word.partition("=")[0]
    flags = dict.fromkeys(re.findall(r"\[(--[a-z-]+)", command.format_usage()))
    return f"no flag is called {flag}; {hint(flag, flags)}"


def _parsers() -> tuple[_Parser, dict[str, argparse.ArgumentParser]]:
    program = _Parser(
        prog="mopf",
        description="Multi-objective AC optimal power flow.",
        epilog=_examples([EXAMPLES[name][0] for name in ("solve", "pareto", "run")], EXIT_CODES),
    )
    program.add_argument("--version", action="version", version=f"mopf {__version__}")
    commands = program.add_subparsers(title="commands", metavar="COMMAND")
    for name, (summary, declare) in _COMMANDS.items():
        takes_indices = name in ("solve", "schedule", "pareto")
        remarks = REMARKS.get(name, []) + [f"indices: {', '.join(INDEX_NAMES)}"] * takes_indices
        description = f"{summary[0].upper()}{summary[1:]}."
        epilog = _examples(EXAMPLES[name], *remarks)
        declare(commands.add_parser(name, help=summary, description=description, epilog=epilog))
    return program, dict(commands.choices)


def _examples(lines: list[str], *remarks: str) -> str:
    width = max(shutil.get_terminal_size().columns - 2, 40)
    examples = "\n  ".join(["examples:" if len(lines) > 1 else "example:", *lines])
    filled = (
        textwrap.fill(remark, width, subsequent_indent="  ", break_on_hyphens=False)
        for remark in remarks
    )
    return "\n\n".join([examples, *filled])


def _solve(command: argparse.ArgumentParser) -> None:
    flags.add_case(command)
    flags.add_problem(command)
    command.add_argument(
        "--sensitivity",
        action="append",
        default=[],
        metavar="OF:TO",
        help="a derivative of the optimum, as in loss:pd or lmp:rating; may be repeated",
    )
    flags.add_output(command, report=True, saved="the case at the optimum")
    group = command.add_argument_group("many steps")
    group.add_argument(
        "--profiles",
        type=values.path,
        metavar="FILE",
        help="solve once for each row of this CSV or Parquet file of loads, limits and prices; "
        "with --out, the same command goes on where it was cut off",
    )
    flags.add_parquet(group)
    flags.add_starts(command)
    flags.add_workers(command.add_argument_group("sharing out steps or starts"))
    flags.add_changes(command)
    flags.add_security(command)
    flags.add_solver(command)


def _schedule(command: argparse.ArgumentParser) -> None:
    flags.add_case(command)
    command.add_argument(
        "profiles",
        type=values.path,
        metavar="PROFILES",
        help="a CSV or Parquet file with a row for each step, or sunny_day",
    )
    flags.add_problem(command)
    flags.add_output(command, report=True)
    group = command.add_argument_group("schedule")
    flags.add_ends(group)
    flags.add_parquet(group)
    flags.add_storage_and_ramps(command)
    flags.add_changes(command)
    flags.add_solver(command)


def _pareto(command: argparse.ArgumentParser) -> None:
    flags.add_case(command)
    add = command.add_argument
    add("indices", nargs="+", metavar="INDEX", help="two to five indices or weighted sums")
    add("--points", type=int, metavar="N", help="how many points to aim for (default: 50)")
    add("--method", choices=FRONT_METHODS, help="how to place the points (default: even)")
    flags.add_limit(command)
    flags.add_workers(command)
    _choose(command)
    flags.add_output(
        command, report=True, saved="the case at the compromise, or at the chosen point,"
    )
    group = command.add_argument_group("front of schedules")
    group.add_argument(
        "--profiles",
        type=values.path,
        metavar="FILE",
        help="make each point a schedule over these steps, and each index a total",
    )
    flags.add_ends(group)
    flags.add_storage_and_ramps(command)
    flags.add_starts(command)
    flags.add_changes(command)
    flags.add_security(command)
    flags.add_solver(command)


def _show(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "folder",
        type=values.path,
        metavar="FOLDER",
        help="what --out wrote for a front or for solve --profiles, or what Front.save wrote",
    )
    _choose(command)
    flags.add_output(
        command, report=True, saved="the case at the compromise, or at the chosen point,"
    )
    flags.add_parquet(command.add_argument_group("many steps"))


def _choose(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--choose",
        metavar="RULE",
        help="print one point of the front in full, and save it with --save, or as chosen.m with "
        "--out: knee, utopia, fuzzy or its number. utopia=2,1 and fuzzy=2,1 weigh the indices; "
        "worth=40 says how much of the first index a unit of each other is worth",
    )


def _run(command: argparse.ArgumentParser) -> None:
    command.add_argument("study", metavar="STUDY", help="a TOML file")
    _choose(command)
    flags.add_output(command, report=True, saved="the case at the optimum, or at a front's point,")
    flags.add_parquet(command.add_argument_group("many steps"))
    flags.add_time_limit(command.add_argument_group("solver"), "the study file's")


def _diagnose(command: argparse.ArgumentParser) -> None:
    flags.add_case(command)
    flags.add_output(command, saved="the relaxed case, which solves,")
    flags.add_changes(command)
    flags.add_time_limit(command.add_argument_group("solver"))


def _power_flow(command: argparse.ArgumentParser) -> None:
    flags.add_case(command)
    command.add_argument(
        "--reactive-limits",
        action="store_true",
        help="let a voltage go where the generators reach their reactive limits",
    )
    flags.add_output(command, report=True, saved="the solved case")
    flags.add_changes(command, for_optimising=False)
    flags.add_stopping(command.add_argument_group("solver"), "1e-8", 30)


def _contingencies(command: argparse.ArgumentParser) -> None:
    flags.add_case(command)
    add = command.add_argument
    add("--optimum", action="store_true", help="start at the least cost, not at the set points")
    add("--workers", type=int, metavar="N", help="threads to use (default: one for each core)")
    flags.add_outages(command.add_argument_group("outages", argument_default=argparse.SUPPRESS))
    flags.add_output(command, report=True)
    flags.add_changes(command)
    flags.add_stopping(command.add_argument_group("power flows"), "1e-8", 30)


def _info(command: argparse.ArgumentParser) -> None:
    flags.add_case(command)
    flags.add_output(command)
    flags.add_storage_and_ramps(command)
    flags.add_changes(command)


def _convert(command: argparse.ArgumentParser) -> None:
    flags.add_case(command)
    command.add_argument(
        "save", type=values.path, metavar="OUT", help="the MATPOWER file to write, .m or .mat"
    )
    flags.add_output(command)
    flags.add_storage_and_ramps(command)
    flags.add_changes(command)


_COMMANDS: dict[str, tuple[str, Callable[[argparse.ArgumentParser], None]]] = {
    "solve": ("optimise one index, or a weighted sum, under limits", _solve),
    "schedule": ("optimise many steps together, with storage and ramp limits", _schedule),
    "pareto": ("compute the front of two to five indices", _pareto),
    "show": ("open a saved front or batch, with no new solve", _show),
    "run": ("run the study in a TOML file", _run),
    "diagnose": ("say whether a case is feasible, and if not what to relax", _diagnose),
    "power-flow": ("solve the power flow from the case's set points", _power_flow),
    "contingencies": ("solve a power flow after each outage, and rank violations", _contingencies),
    "info": ("say what a case holds", _info),
    "convert": ("write a case as a MATPOWER file", _convert),
}
