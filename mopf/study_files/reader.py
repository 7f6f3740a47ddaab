"""From a TOML file to the study that it states."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mopf._choices import FREE_GROUPS
from mopf._files import decode, errors_naming, read_bytes
from mopf.case import Case, edits
from mopf.case.profiles import Profiles
from mopf.errors import CaseError
from mopf.formats.bundled import named, unknown
from mopf.formats.profiles import load_profiles
from mopf.indices import Cost
from mopf.opf.draws import Starts
from mopf.report.bulk import Bulk
from mopf.results.outages import Security
from mopf.study_files import parameter, schema
from mopf.study_files.changes import Changes
from mopf.study_files.studies import (
    BatchStudy,
    ContingencyStudy,
    FrontStudy,
    ScheduleStudy,
    SingleStudy,
    Study,
    SweepStudy,
)

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

Document = Mapping[str, Any]

_SLIPS = {
    r'"[^"]*\\': "in a path write / for \\, or use 'single quotes'",
    "\N{NO-BREAK SPACE}": "the line has a no-break space; type a plain one",
    "[\u2018\u2019\u201c\u201d]": "the quotes must be straight ones",
    r"^[^\[\"]*= *-?\d+,\d": "a number takes a decimal point, not a comma",
    r"= *(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"^ *\w+ *= *\[? *[A-Za-z$]": "text goes in quotes",
    r"^ *function\b": "if it is a grid, use mopf solve",
}


def read_study(
    path: str | os.PathLike[str],
    on_case_file: Callable[[Path], object] = lambda path: None,
    **solver: object,
) -> Study:
    """Everything is checked and every case is loaded before anything is solved.

    `on_case_file` gets each path before it is read. Other keywords replace those of [solver].
    """
    path = Path(os.path.expanduser(path))
    with errors_naming(path):
        document = _parse(decode(read_bytes(path)))
        schema.check_version(document)
        if solver and isinstance(written := document.get("solver", {}), dict):
            document = {**document, "solver": written | solver}
        if "sensitivities" in document and document.keys() & {"front", "sweep"}:
            raise CaseError("sensitivities are for a single solve, not for a [front] or a [sweep]")
        _output(document)
        if "contingencies" in document:
            for key in ("[front]", "[sweep]", "profiles", "sensitivities"):
                if key.strip("[]") in document:
                    raise CaseError(f"a study has [contingencies] or {key}, not both")
        cases = _Cases(path.parent, on_case_file)
        return _sweep(document, cases) if "sweep" in document else _study(document, cases)


def read_output(path: str | os.PathLike[str]) -> tuple[dict[str, Any], str]:
    """The file's [output], and whether it is of a "front", a "sweep" or another "study"."""
    path = Path(os.path.expanduser(path))
    with errors_naming(path):
        return _output(_parse(decode(read_bytes(path))))


def _output(document: Document) -> tuple[dict[str, Any], str]:
    output = schema.checked_table("output", document.get("output", {}))
    kind = next((kind for kind in ("front", "sweep") if kind in document), "study")
    with errors_naming("output.points"):
        Bulk(points=output.get("points")).check_for(kind)
    return output, kind


def _parse(text: str) -> Document:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise CaseError("its lists are nested too deeply") from None
    except ValueError as error:
        raise CaseError(_syntax_error(str(error), text)) from None


def _syntax_error(message: str, text: str) -> str:
    place = re.search(r" \(at (line (\d+), column \d+)\)", message)
    if not place:
        return f"this is not valid TOML: {message}"
    line = text.split("\n")[int(place[2]) - 1]
    advice = next((f"; {fix}" for slip, fix in _SLIPS.items() if re.search(slip, line)), "")
    return f"{place[1]}: this is not valid TOML: {message[: place.start()]}{advice}"


def _study(document: Document, cases: _Cases) -> Study:
    given = schema.checked(document)
    if "case" not in given:
        raise CaseError('a study names its case, as in case = "ieee57" or case = "grid.m"')
    options = dict(given.get("solver", {}))
    if "security" in given:
        options["security"] = Security(**given["security"])
    if given.get("controls", {}).get("discrete"):
        options["discrete"] = True
    _check_steps(given)
    _check_starts(given)
    options |= given.get("schedule", {})
    if "front" in given:
        return _front(given, options, cases)
    objective, asked = given.get("objective", Cost()), given.get("sensitivities", ())
    case, options = cases.changed(given), options | given.get("batch", {})
    study = SingleStudy(case, objective, given.get("limits", ()), options, asked)
    if "contingencies" in given:
        return _contingencies(given, study)
    if "profiles" not in given:
        return study
    if asked:
        raise CaseError("sensitivities are for a single solve, not for profiles")
    kind = ScheduleStudy if "schedule" in given else BatchStudy
    return kind(study, cases.profiles(given, case))


def _check_steps(given: Document) -> None:
    """Profiles are a batch by themselves, and a schedule with a [schedule] or a [front]."""
    for table in ("batch", "schedule"):
        if table in given and "profiles" not in given:
            raise CaseError(f'[{table}] needs the steps to solve, as in profiles = "day.csv"')
    is_tied = "profiles" in given and ("schedule" in given or "front" in given)
    if is_tied and "batch" in given:
        raise CaseError("[batch] is for independent steps, not for a [schedule] or a [front]")
    for key, heading in (("storage", "[[storage]]"), ("ramps", "[ramps]")):
        if key in given and not is_tied:
            raise CaseError(f"{heading} needs profiles, with a [schedule] or a [front]")


def _check_starts(given: Document) -> None:
    solver = given.get("solver", {})
    if "workers" in solver and given.keys() & {"front", "profiles"}:
        raise CaseError("solver.workers is for a single solve: [front] and [batch] have their own")
    for key in ("seed", "workers"):
        if key in solver and "starts" not in solver:
            raise CaseError(f"solver.{key} needs solver.starts")
    if "starts" not in solver:
        return
    if "profiles" in given and "front" not in given:
        kind = "a [schedule]" if "schedule" in given else "a batch of profiles"
        raise CaseError(f"solver.starts is for a solve, a [sweep] or a [front], not for {kind}")
    with errors_naming("[solver]"):
        Starts(solver["starts"])


def _front(given: Document, options: dict[str, Any], cases: _Cases) -> FrontStudy:
    if "objective" in given:
        raise CaseError("a study with a [front] has no objective: its axes are front.indices")
    if "discrete" in options:
        raise CaseError("controls.discrete is for a single solve or a sweep, not for a [front]")
    if "indices" not in given["front"]:
        raise CaseError('[front] needs its axes, as in indices = ["cost", "loss"]')
    indices, case = given["front"].pop("indices"), cases.changed(given)
    if "profiles" in given:
        options["profiles"] = cases.profiles(given, case)
    choice = given["front"].pop("choose", None)
    return FrontStudy(case, indices, given.get("limits", ()), options | given["front"], choice)


def _contingencies(given: Document, study: SingleStudy) -> ContingencyStudy:
    """[solver] is for the optimum if there is one, and otherwise for the power flows."""
    outages = dict(given["contingencies"])
    is_of_optimum, workers = outages.pop("optimum", False), outages.pop("workers", None)
    if is_of_optimum:
        options = {"time_limit": study.options.get("time_limit")}
        return ContingencyStudy(study, Security(**outages), options, workers)
    unused = [key for key in ("objective", "limits", "controls", "reserves") if key in given]
    unused += [key for key in study.options if key not in ("tol", "max_iterations", "time_limit")]
    unused += ["costs"] * ("costs" in given.get("changes", ()))
    if unused:
        raise CaseError(f"{unused[0]} needs optimum = true in [contingencies]")
    return ContingencyStudy(study.case, Security(**outages), study.options, workers)


def _sweep(document: Document, cases: _Cases) -> SweepStudy:
    template = dict(document)
    sweep = schema.checked_table("sweep", template.pop("sweep"))
    name, values = parameter.name_of(sweep), parameter.values_of(sweep)
    if "front" in template:
        raise CaseError("a study has a [front] or a [sweep], not both")
    if "profiles" in template:
        raise CaseError("a study has profiles or a [sweep], not both")
    if parameter.substituted(template, name, "") == template:
        raise CaseError(f"nothing is swept: write ${name}, in quotes, where its value belongs")
    studies = []
    for value in values:
        with errors_naming(f"with {name} = {value}"):
            study = _study(parameter.substituted(template, name, value), cases)
        assert isinstance(study, SingleStudy)
        studies.append(study)
    return SweepStudy(name, values, studies)


class _Cases:
    """The studies of a sweep read a file once, and share a case that they change alike."""

    def __init__(self, folder: Path, on_file: Callable[[Path], object]) -> None:
        self.folder, self.on_file = folder, on_file
        self.loaded: dict[str, Case] = {}
        self.made: dict[str, Case] = {}

    def changed(self, given: Document) -> Case:
        source, changes = given["case"], self._changes(given)
        if source not in self.loaded:
            self.on_file(path := self._locate("case", source, "case"))
            self.loaded[source] = changes.load(path)
        key = repr((source, changes))
        if key not in self.made:
            self.made[key] = changes.applied_to(self.loaded[source])
        return self.made[key]

    def _changes(self, given: Document) -> Changes:
        changes, controls = dict(given.get("changes", {})), given.get("controls", {})
        if "costs" in changes:
            changes["costs"] = self.beside(changes["costs"])
        limits = {name: changes.pop(name) for name in edits.LIMITS if name in changes}
        free = [(group, controls[group]) for group in FREE_GROUPS if group in controls]
        changes["reserves"], changes["ramps"] = given.get("reserves"), given.get("ramps")
        changes["storage"] = given.get("storage", ())
        if "interfaces" in given:
            changes["interfaces"] = keywords = dict(given["interfaces"])
            keywords["interfaces"] = keywords.pop("branches", None)
        return Changes(**changes, limits=limits, free=free, hold=controls.get("hold", ()))

    def profiles(self, given: Document, case: Case) -> Profiles:
        return load_profiles(self._locate("profiles", given["profiles"], "profile"), case)

    def _locate(self, key: str, source: str, kind: str) -> Path:
        path = self.beside(source)
        if found := path if os.path.isfile(path) else named(source, kind):
            return found
        raise CaseError(f"{key}: {path} is {unknown(source, kind)}")

    def beside(self, written: str) -> Path:
        """A path written on Windows holds on other systems too."""
        return self.folder / os.path.expanduser(written.replace("\\", "/"))
