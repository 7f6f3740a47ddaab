import json
import shlex
from dataclasses import dataclass

import pytest

from mopf.cli import main


def refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


@dataclass
class Ending:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    for variable in ("COLUMNS", "FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(variable, raising=False)

    def run(line):
        return Ending(main(shlex.split(line)), *capsys.readouterr())

    return run
