"""The commands and studies in the manual and in `--help` run, and print what is shown."""

import re
from pathlib import Path

import pytest

from mopf.cli.arguments import EXAMPLES
from mopf.cli.commands import COMMANDS
from mopf.expressions.catalogue import INDICES
from mopf.study_files import schema
from tests.printed import shows

DOCS = Path(__file__).parents[2] / "docs"
COMMAND_PAGE = (DOCS / "command-line.md").read_text(encoding="utf-8")
STUDY_PAGE = (DOCS / "study-files.md").read_text(encoding="utf-8")


def blocks(language, page):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


DAY = "load_scale\n0.9\n1\n"
STUDIES = blocks("toml", STUDY_PAGE)
LINES = "".join(blocks("sh", COMMAND_PAGE + STUDY_PAGE)).splitlines()
SESSIONS = [
    session.split("\n", 1)
    for page in sorted([DOCS.parent / "README.md", *DOCS.glob("*.md")])
    for block in blocks("console", page.read_text(encoding="utf-8"))
    for session in block.split("$ mopf ")[1:]
]


@pytest.mark.parametrize("line", sorted({*LINES, *(x for xs in EXAMPLES.values() for x in xs)}))
def test_command(run, line):
    Path("study.toml").write_text(STUDIES[0])
    Path("day.csv").write_text(DAY)
    if line.startswith("mopf show"):
        run("pareto ieee30 cost loss --points 3 --out front")
    ending = run(line.removeprefix("mopf "))
    assert ending.code == (3 if "relaxed.m" in line else 0), ending.err


@pytest.mark.parametrize(("line", "shown"), SESSIONS, ids=[line for line, _ in SESSIONS])
def test_output(run, line, shown):
    printed = run(line).out
    assert shows(shown, printed), printed


@pytest.mark.parametrize(
    ("row", "line"),
    [
        ("`power-flow`", "power-flow four_bus"),
        ("`solve`", "solve four_bus"),
        ("`pareto`", "pareto ieee30 cost loss --points 2"),
        ("`schedule`", "schedule ieee30_solar sunny_day"),
        ("`diagnose`", "diagnose four_bus"),
        ("`info`, `convert`", "info four_bus"),
    ],
)
def test_the_json_keys_in_the_manual_are_printed(run, row, line):
    (cell,) = re.findall(rf"^- {row}: (.*)", COMMAND_PAGE, re.MULTILINE)
    keys = {*re.findall(r"`([a-z_]+)`", cell)} - {*COMMANDS}
    assert keys and keys <= {*run(f"{line} --json").json}


@pytest.mark.parametrize("text", STUDIES, ids=range(len(STUDIES)))
def test_study(run, text):
    Path("study.toml").write_text(text)
    Path("day.csv").write_text(DAY)
    ending = run("run study.toml")
    assert (ending.code, ending.err) == (0, "")


def test_every_index_and_key_is_in_the_manual():
    keys = [*schema.TOP, *(key for table in schema.TABLES.values() for key in table)]
    assert [name for name in INDICES if f"`{name}`" not in COMMAND_PAGE] == []
    assert [key for key in keys if f"`{key}`" not in STUDY_PAGE] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_in_the_manual(run, command):
    flags = re.findall(r"\[(--[a-z-]+)", run(f"{command} --help").out)
    assert flags and [flag for flag in flags if flag not in COMMAND_PAGE] == []
