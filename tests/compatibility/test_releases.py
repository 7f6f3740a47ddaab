"""What worked with a release still works, and the files that it saved open whole."""

import pytest

import mopf
from tests.compatibility import commands, files, names, outcomes, records
from tests.compatibility.snapshot import RELEASES

FOLDERS = sorted(path.parent for path in RELEASES.glob("*/names.json"))
each_release = pytest.mark.parametrize("release", FOLDERS, ids=lambda folder: folder.name)


def each(part, among=None):
    entries = [
        pytest.param(folder, key, recorded, id=f"{folder.name}-{key[:40]}")
        for folder in FOLDERS
        for key, recorded in records.read(folder / f"{part}.json").items()
        if among is None or key in among
    ]
    return pytest.mark.parametrize(("release", "key", "recorded"), entries)


def assert_kept(recorded, now, tolerance=1e-9):
    broken = [*records.differences(recorded, now, tolerance)]
    assert not broken, "\n".join(broken)


def test_the_first_release_is_recorded():
    assert RELEASES / "81fd352" in FOLDERS


@each_release
def test_names_and_signatures(release):
    assert_kept(records.read(release / "names.json"), names.describe())


@each_release
def test_tables_and_keys(release):
    assert_kept(records.read(release / "outcomes.json"), outcomes.describe(release / "files"))


@each("flags")
def test_flags(release, key, recorded):
    assert_kept(recorded, commands.flags(key))


@each("commands")
def test_exit_code_json_and_files(release, key, recorded, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_kept(recorded, commands.ending(key, release / "files"))


@each_release
def test_interrupt(release):
    assert_kept(records.read(release / "interrupt.json"), commands.interrupted())


@each("studies")
def test_a_study_has_the_same_answer(release, key, recorded):
    assert_kept(recorded, files.answer(release / "files" / key), tolerance=1e-5)


@each("contents")
def test_a_saved_file_opens_whole(release, key, recorded):
    interface = records.read(release / "names.json")
    assert_kept(recorded, files.read(release / "files" / key, interface))


@pytest.mark.filterwarnings("ignore::mopf.CaseWarning")
@each("contents")
def test_a_saved_file_loses_nothing_when_saved_again(release, key, recorded, tmp_path):
    load = mopf.load_case if key in files.CASES else mopf.load_front
    load(release / "files" / key).save(tmp_path / key)
    assert_kept(recorded, files.read(tmp_path / key, records.read(release / "names.json")))


@each("contents", among=files.FRONTS)
def test_a_saved_front_can_be_reported_and_solved_from(release, key, recorded, tmp_path):
    front = mopf.load_front(release / "files" / key)
    assert mopf.report.write_report(front, tmp_path / "report").exists()
    start = front.results[0]
    security = start.security and start.security.request
    again = mopf.solve(
        front.case, front.indices[0], subject_to=front.subject_to, security=security, start=start
    )
    assert again.objective == pytest.approx(recorded["values"][0][0], rel=1e-5)
