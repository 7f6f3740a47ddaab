"""--out-format, --out-points and a study's [output]."""

from pathlib import Path

import pytest
from pyarrow import parquet

FRONT = "pareto ieee30 cost loss --points 4 --workers 1"
STUDY = 'version = 1\ncase = "ieee30"\n[output]\nformat = "parquet"\npoints = [1, 3]\n'


def points():
    return {*parquet.read_table("out/buses.parquet")["point"].to_pylist()}


def test_a_point_that_is_not_there_does_not_lose_the_front(run):
    ending = run(f"{FRONT} --out out --out-format parquet --out-points 2-3,7")
    assert (ending.code, points()) == (0, {2, 3})
    assert "there is no point 7: the front has 4" in ending.err


def test_a_flag_goes_before_the_study(run):
    Path("study.toml").write_text(STUDY + '[front]\nindices = ["cost", "loss"]\npoints = 4\n')
    assert (run("run study.toml --out out").code, points()) == (0, {1, 3})
    assert (run("run study.toml --out out --out-points 4").code, points()) == (0, {4})


def test_contingencies_as_parquet(run):
    run("contingencies ieee30 --out out --out-format parquet")
    assert len(parquet.read_table("out/violations.parquet")) > 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{FRONT} --out-points 1", "--out-points needs --out"),
        ("solve ieee30 --out-format parquet", "--out-format needs --out"),
        (f"{FRONT} --out out --out-points 0", "expected points from 1"),
        ("run study.toml --out out", "output.points: points can be chosen only"),
        ("run plain.toml --out out --out-points 1", "--out-points: points can be chosen only"),
    ],
)
def test_refusals(run, line, message):
    Path("study.toml").write_text(STUDY)
    Path("plain.toml").write_text(STUDY.partition("[")[0])
    ending = run(line)
    assert ending.code == 2
    assert message in " ".join(ending.err.split())
    assert not Path("out").exists()
