import os

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from pypower.api import case4gs, case9

import mopf
from mopf import CaseWarning
from mopf._files import write_atomically
from tests.formats.cases import DATA, assert_same, needs_octave, octave

numbers = st.floats(-1e14, 1e14)
positive = st.floats(1e-9, 1e14)
upper_limits = st.floats(min_value=0, exclude_min=True)
characters = st.sampled_from("'\"%;]}\n\r\\. \0\ufeff\U0001f50c") | st.integers(0, 0xD7FF).map(chr)
texts = st.lists(characters, max_size=6).map("".join)
field_names = st.sampled_from(["areas", "x_1", "end", "mpc"])
matrices = st.lists(st.tuples(st.floats(), st.floats()), min_size=1, max_size=3).map(np.array)
extra_values = st.recursive(
    st.floats() | texts | matrices | st.lists(texts, max_size=3),
    lambda inner: st.dictionaries(field_names, inner, max_size=2),
    max_leaves=4,
)


@st.composite
def cases(draw):
    def table(count, *columns):
        return [
            [draw(c) if isinstance(c, st.SearchStrategy) else c for c in columns]
            for _ in range(count)
        ]

    def names(count):
        return draw(st.just(()) | st.lists(texts, min_size=count, max_size=count))

    buses = draw(st.lists(st.integers(0, 10**9), min_size=2, max_size=3, unique=True))
    gens, branches, links = draw(st.tuples(*[st.integers(0, 2)] * 3))
    somewhere, lower_limits = st.sampled_from(buses), upper_limits.map(lambda x: -x)
    bus = table(len(buses), 0, st.integers(1, 4), *[numbers] * 9, upper_limits, 0)
    return mopf.Case(
        base_mva=draw(positive),
        bus=[[number, *row[1:]] for number, row in zip(buses, bus, strict=True)],
        gen=table(
            gens, somewhere, 0, numbers, upper_limits, lower_limits, 1, 1, 1, upper_limits, 0
        ),
        branch=table(branches, *buses[:2], *[numbers] * 3, upper_limits, 0, 0, positive, 0, 1),
        gencost=table(gens * draw(st.integers(0, 2)), 2, 0, 0, 2, numbers, numbers),
        dcline=table(links, *buses[:2], 1, *[0] * 6, *[lower_limits, upper_limits] * 3, 0, numbers),
        dclinecost=table(links, 2, 0, 0, 1, numbers),
        tap_control=table(min(branches, 1), 1, 0.9, 1.1, positive),
        shift_control=table(min(branches, 1), 1, -30, positive, 0),
        shunt_control=table(1, somewhere, 0, positive, 0),
        emission=table(gens, *[numbers] * 5),
        bus_name=names(len(buses)),
        gen_name=names(gens),
        branch_name=names(branches),
        flow_limit=draw(st.sampled_from(["apparent", "current", "active"])),
        constant_power_factor=draw(st.booleans()),
        extras=draw(st.dictionaries(field_names, extra_values, max_size=2)),
    )


@pytest.mark.filterwarnings("ignore:MATPOWER has no bus 0", "ignore:fields kept")
@given(case=cases())
def test_save_and_load_give_the_same_case(tmp_path_factory, case):
    for name in ("saved.m", "saved.mat"):
        path = tmp_path_factory.getbasetemp() / name
        case.save(path)
        assert_same(mopf.load_case(path), case)


def test_cell_arrays_and_infinite_limits_are_written_back(tmp_path):
    case = mopf.load_case(DATA / "feeder.m")
    case.save(tmp_path / "saved.m")
    assert "\tInf\t-Inf\t" in (tmp_path / "saved.m").read_text()
    assert_same(mopf.load_case(tmp_path / "saved.m"), case)


def test_scipy_reads_a_saved_mat_file(tmp_path):
    mopf.load_case(case9()).save(tmp_path / "saved.mat")
    mpc = scipy.io.loadmat(tmp_path / "saved.mat", simplify_cells=True)["mpc"]
    np.testing.assert_array_equal(mpc["branch"], case9()["branch"])


@pytest.mark.filterwarnings("ignore:fields kept")
def test_fields_that_matlab_has_no_form_for_are_reported(tmp_path):
    case = mopf.load_case(case9() | {"hook": print, "no name": 1, "kept": [[1, 2]]})
    with pytest.warns(CaseWarning, match="2 fields have no form .*: hook, no name"):
        case.save(tmp_path / "saved.m")
    assert mopf.load_case(tmp_path / "saved.m").extras["kept"].tolist() == [[1, 2]]


@needs_octave
def test_matpower_runs_the_file_that_is_saved(tmp_path):
    names = ["O'Neil 100%", "São João 東", "two\nlines"]
    case = mopf.load_case(case9()).replace(gen_name=names, tap_control=[[1, 0.9, 1.1, 0]])
    files = ["plain.m", "case.m", "mpc.m", "não é-1.mat"]
    for file in files:
        case.save(tmp_path / file)
    with pytest.warns(CaseWarning, match=r"cannot call .* name it case_2024_peak_load\.m"):
        case.save(tmp_path / "2024 peak-load.m")
    files.append((tmp_path / "2024 peak-load.m").rename(tmp_path / "case_2024_peak_load.m").name)
    with pytest.warns(CaseWarning, match="saved as bus 4"):
        mopf.load_case(case4gs()).save(tmp_path / "from_zero.m")
    script = "options = mpoption('verbose', 0, 'out.all', 0, 'exp.use_legacy_core', 1);\n"
    loss = "printf('%.6f|', sum(r.branch(:, 14) + r.branch(:, 16)));"
    for file in files:
        script += f"r = runpf('{file}', options); {loss} printf('%s|', r.gen_name{{:}});\n"
    script += f"r = runpf('from_zero.m', options); {loss}"
    script += "printf('%.2f', runopf('plain.m', options).f);"
    expected = ["4.954702", *names] * len(files) + ["4.809078", "5296.69"]
    assert octave(script, tmp_path).split("|") == expected


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "saved.m"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=r"No space left.*saved\.m"):
        mopf.load_case("four_bus").save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"saved\.m"):
        write_atomically(tmp_path / "absent" / "saved.m", "new")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and permissions")
def test_a_replaced_file_keeps_its_links_and_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_atomically(link, "new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)
