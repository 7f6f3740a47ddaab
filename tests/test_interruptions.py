"""A signal or a failing disk leaves the old files or the new ones, and what was solved is kept."""

import errno
import json
import os
import shlex
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

import mopf
from mopf.cli import main
from mopf.report import write_report
from tests.checks import matpower
from tests.report.reading import snapshot

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

TERMINATED_AT_A_RENAME = """
import itertools, os, signal, sys
import mopf
from mopf.report import write_report

def replace(source, target, calls=itertools.count(1), real=os.replace):
    if next(calls) == int(sys.argv[3]):
        signal.raise_signal(signal.SIGTERM)
    real(source, target)

front, folder = mopf.load_front(sys.argv[1]), sys.argv[2]
os.replace = replace
"""
WRITERS = {
    "write_report(front, folder)": 14,
    "front.save(folder)": 1,
    "front.case.save(f'{folder}/grid.m')": 1,
}


@pytest.fixture(scope="module")
def fronts():
    indices = [mopf.Cost(), mopf.Loss()]
    return [mopf.pareto(mopf.load_case(name), indices, points=3) for name in ("ieee30", "ieee57")]


def write(statement, front, folder):
    folder.mkdir(exist_ok=True)
    exec(statement, {"write_report": write_report, "front": front, "folder": folder})


@contextmanager
def files_limited_to(size):
    """Writes fail part of the way, as on a full disk."""
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@posix
@pytest.mark.parametrize(("statement", "rename"), WRITERS.items())
def test_sigterm_waits_for_the_new_files(fronts, tmp_path, statement, rename):
    saved, used, fresh = tmp_path / "saved", tmp_path / "used", tmp_path / "fresh"
    fronts[1].save(saved)
    write(statement, fronts[0], used)
    write(statement, mopf.load_front(saved), fresh)
    command = [sys.executable, "-c", TERMINATED_AT_A_RENAME + statement, saved, used, str(rename)]
    assert subprocess.run(command, check=False).returncode == -signal.SIGTERM
    assert snapshot(used) == snapshot(fresh)


def test_writing_keeps_a_handler_and_works_in_any_thread(fronts, tmp_path):
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        fronts[0].save(tmp_path)
    finally:
        assert signal.signal(signal.SIGTERM, earlier) is signal.default_int_handler
    with ThreadPoolExecutor() as pool:
        pool.submit(fronts[1].save, tmp_path).result()
    assert (mopf.load_front(tmp_path).values == fronts[1].values).all()


@posix
@pytest.mark.parametrize("statement", WRITERS)
def test_a_failed_write_names_the_path_and_leaves_the_old_files(fronts, tmp_path, statement):
    write(statement, fronts[0], tmp_path)
    before = snapshot(tmp_path)
    with pytest.raises(OSError, match="too large") as caught, files_limited_to(1000):
        write(statement, fronts[1], tmp_path)
    assert caught.value.filename.startswith(str(tmp_path)) and ".mopf-" not in str(caught.value)
    assert snapshot(tmp_path) == before


@pytest.fixture
def spare(tmp_path, monkeypatch):
    """The folder for temporary files, inside the current one."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "spare"))
    (tmp_path / "spare").mkdir()
    return tmp_path / "spare"


def test_a_front_that_meets_a_full_disk_is_written_elsewhere(spare, monkeypatch, capsys):
    def replace(source, target, real=os.replace):
        if spare not in target.absolute().parents:
            raise OSError(errno.ENOSPC, "No space left on device")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    assert main(shlex.split("pareto ieee30 cost loss --points 3 --out front --save best.m")) == 2
    out, err = capsys.readouterr()
    (report,), (case,) = spare.glob("*/front/report.html"), spare.glob("*/best.m")
    assert f"cannot write front: No space left on device; wrote {report} instead" in err
    assert f"best.m: No space left on device; wrote {case} instead" in err
    assert "compromise" in out and os.listdir() == ["spare"]
    assert mopf.load_front(report.parent).utopia[0] == pytest.approx(800.4111, rel=1e-6)


@posix
def test_the_answer_is_printed_when_no_disk_has_room(spare, capsys):
    with files_limited_to(1000):
        assert main(shlex.split("solve ieee30 --out results --json")) == 2
    answer = json.loads(capsys.readouterr().out)
    assert answer["error"] == "cannot write results: File too large"
    assert answer["objective"] == pytest.approx(800.4111, rel=1e-6)
    assert os.listdir() == ["spare"] and not os.listdir(spare)


@posix
def test_a_read_only_disk_is_named_before_the_work(spare, monkeypatch, capsys):
    monkeypatch.setattr(os, "access", lambda *_: False)
    monkeypatch.setattr(os, "statvfs", lambda _: SimpleNamespace(f_flag=os.ST_RDONLY))
    assert main(shlex.split("solve ieee30 --out results")) == 2
    out, err = capsys.readouterr()
    assert not out and "cannot write results: a read-only file system" in err


@pytest.mark.parametrize("finished", [0, 1, 3])
def test_ctrl_c_keeps_the_points_of_a_front_of_control_actions(tmp_path, finished):
    def interrupt(done, _):
        if done == finished:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        mopf.pareto(matpower("case9"), [mopf.Cost(), mopf.ControlAction()], progress=interrupt)
    assert isinstance(caught.value, mopf.FrontInterrupted) == bool(finished)
    if finished:
        write_report(caught.value.front, tmp_path)
        front = mopf.load_front(tmp_path)
        assert front.message == "interrupted" and min(finished, 2) <= len(front) <= finished
        assert front.utopia[0] == pytest.approx(5296.686, rel=1e-5)
