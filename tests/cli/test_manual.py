"""The commands and studies in the manual and in `--help` run as written."""

import re
from pathlib import Path

import pytest

from mopf.cli.arguments import EXAMPLES
from mopf.cli.commands import COMMANDS
from mopf.study_files import schema
from mopf.study_files.catalogue import INDICES

DOCS = Path(__file__).parents[2] / "docs"
COMMAND_PAGE = (DOCS / "command-line.md").read_text(encoding="utf-8")
STUDY_PAGE = (DOCS / "study-files.md").read_text(encoding="utf-8")


def blocks(language, page):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


STUDIES = blocks("toml", STUDY_PAGE)
LINES = "".join(blocks("sh", COMMAND_PAGE + STUDY_PAGE)).splitlines()


@pytest.mark.parametrize("line", sorted({*LINES, *(x for xs in EXAMPLES.values() for x in xs)}))
def test_command(run, line):
    Path("study.toml").write_text(STUDIES[0])
    ending = run(line.removeprefix("mopf "))
    assert ending.code == (3 if "relaxed.m" in line else 0), ending.err


@pytest.mark.parametrize("text", STUDIES, ids=range(len(STUDIES)))
def test_study(run, text):
    Path("study.toml").write_text(text)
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
