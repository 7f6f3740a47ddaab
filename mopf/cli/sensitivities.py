"""The sensitivities that a solve was asked for: in its JSON, its folder and the terminal."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain

import numpy as np
from rich.console import RenderableType

from mopf._typing import Floats, Ints
from mopf.case import Case
from mopf.case.elements import row_count
from mopf.cli.answer import Answer
from mopf.cli.layout import figure, table
from mopf.model.parameters import TABLES
from mopf.study_files.sensitivities import Sensitivity
from mopf.tables import Column, Table
from mopf.terms import QUANTITIES

Found = Mapping[Sensitivity, Floats]

TABLE_OF = {**QUANTITIES, "loading": "branch", "reserve_price": "gen"}  # the rest follow the buses
NOUNS = {"gen": "generator", "dcline": "DC line"}
LARGEST_SHOWN = 5
LONGEST_NAME = 60  # of an index, in a file's name


def added_to(answer: Answer, case: Case, found: Found) -> Answer:
    listed = [{"of": one.name, "to": one.to, "values": values} for one, values in found.items()]
    return replace(
        answer,
        document=lambda: answer.document() | {"sensitivities": listed},
        view=lambda: chain(answer.view(), _views(case, found)),
    )


def tables(case: Case, found: Found) -> list[Table]:
    """A row for each row of `to`, and a column for each entry of `of`."""
    made: dict[str, Table] = {}
    for place, (asked, values) in enumerate(found.items(), 1):
        of = re.sub(r"\W+", "_", asked.name)[:LONGEST_NAME].strip("_")
        name = f"sensitivity_{of}_to_{asked.to}"
        name += f"_{place}" * (name in made)
        columns = map(Column, _entries(case, asked, values), np.atleast_2d(values))
        made[name] = Table(name, (Column(*_elements(case, TABLES[asked.to])), *columns))
    return list(made.values())


def _elements(case: Case, name: str) -> tuple[str, Ints]:
    if name == "area":
        return name, case.areas.astype(np.intp)
    numbers = case.bus_numbers if name == "bus" else np.arange(1, row_count(case, name) + 1)
    return NOUNS.get(name, name), numbers


def _entries(case: Case, asked: Sensitivity, values: Floats) -> list[str]:
    if values.ndim == 1:
        return [asked.name]
    noun, numbers = _elements(case, TABLE_OF.get(asked.name, "bus"))
    return [f"{asked.name} of {noun} {number}" for number in numbers.tolist()]


def _views(case: Case, found: Found) -> Iterator[RenderableType]:
    for asked, values in found.items():
        entries, (noun, numbers) = _entries(case, asked, values), _elements(case, TABLES[asked.to])
        size = np.nan_to_num(np.abs(values.ravel()), nan=-1)
        largest = np.argsort(-size, kind="stable")[: min(LARGEST_SHOWN, (size >= 0).sum())]
        rows = [
            (entries[k // len(numbers)], f"{noun} {numbers[k % len(numbers)]}", figure(value, 4))
            for k, value in zip(largest, values.ravel()[largest], strict=True)
        ]
        remark = f"the largest {len(rows)} of {values.size:,}" if len(rows) < values.size else ""
        title = f"Sensitivity of {asked.name} to {asked.to}"
        yield table(title, ("<of", f"<to {asked.to} of", "derivative"), rows, remark)
