"""Reading a report's folder as its user would."""

import csv

HOSTILE_NAMES = (
    "=1+1",
    '</script><img src="x" onerror="document.title = 1">',
    'São João, "Sul"',
    "a;=2+2",
    " +3+3",
    "@SUM(A1)",
    "-4+4",
    "two\n=5+5",
)


def read_csv(path, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, delimiter=delimiter))


def column(path, heading):
    headings, *rows = read_csv(path)
    return [row[headings.index(heading)] for row in rows]


def numbers(path, heading):
    return [float(cell) for cell in column(path, heading)]


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
