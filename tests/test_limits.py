"""Counts and sizes beyond reason end in a clear error, and not in exhausted memory."""

import json
import struct
import subprocess
import sys
import threading
import zipfile
import zlib

import pytest

import mopf
from mopf.cli import main

MIB = 2**20
CASE = mopf.load_case("four_bus")
SMOOTH, COUNTED = [mopf.Cost(), mopf.Loss()], [mopf.Loss(), mopf.ControlAction()]

LOAD_UNDER_A_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000, 1_500_000_000))
import mopf
try:
    getattr(mopf, sys.argv[1])(sys.argv[2])
except mopf.CaseError as error:
    print(error)
"""


def deflated_zeros(mebibytes):
    """A raw deflate stream. After a full flush each block stands alone, and can be repeated."""
    stream = zlib.compressobj(wbits=-15)
    block = stream.compress(bytes(MIB)) + stream.flush(zlib.Z_FULL_FLUSH)
    return block * mebibytes + stream.flush()


def write_front_of_2_gib(folder, stated):
    """The archive is written as stored, and its directory then made to say deflated."""
    path = folder / "front.mopf"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("front.json", deflated_zeros(2048))
        member = archive.getinfo("front.json")
        member.compress_type, member.file_size = zipfile.ZIP_DEFLATED, stated
    assert path.stat().st_size < 2.2e6


@pytest.fixture
def refusal(monkeypatch):
    """What a function of mopf says of a file, in a process that may take 1.5 GB."""
    if sys.platform != "linux":
        pytest.skip("the address space cannot be capped")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    command = [sys.executable, "-c", LOAD_UNDER_A_CAP]
    return lambda function, path: subprocess.check_output([*command, function, path], text=True)


@pytest.mark.parametrize(("stated", "cause"), [(2**31, "limit of 128 MiB"), (99, "damaged")])
def test_a_small_front_that_unpacks_to_2_gib(tmp_path, refusal, stated, cause):
    write_front_of_2_gib(tmp_path, stated)
    assert cause in refusal("load_front", tmp_path)


def test_a_small_mat_file_that_unpacks_to_2_gib(tmp_path, refusal):
    packed = b"\x78\x9c" + deflated_zeros(2048)
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"
    (tmp_path / "a.mat").write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)
    assert "limit of 512 MiB" in refusal("load_case", tmp_path / "a.mat")


def test_a_front_that_uses_one_array_over_and_over(tmp_path):
    copies = {"list": [{"array": ["|u1", [MIB], 0]}] * 2048}
    structure = {"format": "mopf front", "version": 1, "objects": [], "front": copies}
    with zipfile.ZipFile(tmp_path / "front.mopf", "w") as archive:
        archive.writestr("front.json", json.dumps(structure))
        archive.writestr("arrays.bin", bytes(MIB))
    with pytest.raises(mopf.CaseError, match="limit of 128 MiB"):
        mopf.load_front(tmp_path)


def test_too_many_points_on_the_command_line(capsys):
    assert main(["pareto", "ieee30", "cost", "loss", "--points", "100000000"]) == 2
    assert "points is 100000000, above the limit of 100,000" in capsys.readouterr().err


@pytest.mark.parametrize("indices", [SMOOTH, COUNTED])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"points": 100_001}, "limit of 100,000"),
        ({"workers": -3}, "workers must be a count"),
        ({"executor": "cluster"}, "executor must be"),
        ({"workers": 2, "executor": "cluster"}, "not both"),
        ({"max_iterations": -1}, "max_iterations must be a count"),
    ],
)
def test_every_front_checks_its_counts(indices, options, cause):
    with pytest.raises(mopf.CaseError, match=cause):
        mopf.pareto(CASE, indices, **options)


def test_threads_are_limited_whatever_the_workers(monkeypatch):
    def count_threads(*_):
        counts.append(len(set(threading.enumerate()) - before))

    monkeypatch.setattr("mopf._workers.MOST_THREADS", 2)
    monkeypatch.setattr("mopf._workers.cores", lambda: 1)
    before, counts = set(threading.enumerate()), []
    mopf.pareto(mopf.load_case("ieee30"), SMOOTH, workers=10**9, progress=count_threads)
    assert max(counts) == 1


@pytest.mark.parametrize("study", [mopf.solve, mopf.power_flow])
def test_any_number_of_iterations_may_be_allowed(study):
    assert study(CASE, max_iterations=10**30).vm == pytest.approx(study(CASE).vm)
