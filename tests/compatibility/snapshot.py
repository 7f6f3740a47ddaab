"""Record a release: python -m tests.compatibility.snapshot BUILT_CHECKOUT NAME"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from tests.compatibility import records

RELEASES = Path(__file__).resolve().parent / "releases"


def record(checkout, folder):
    sys.path.insert(0, str(checkout))
    import mopf
    from tests.compatibility import commands, files, names, outcomes

    if checkout not in Path(mopf.__file__).parents:
        sys.exit(f"{checkout} has no mopf")
    folder.mkdir(parents=True)
    saved, interface = folder / "files", names.describe()
    files.write(saved)
    parts = {
        "names": interface,
        "flags": {command: commands.flags(command) for command in ["", *commands.COMMANDS]},
        "commands": {
            line: in_empty_folder(commands.ending, line, saved) for line in commands.LINES
        },
        "interrupt": commands.interrupted(),
        "outcomes": outcomes.describe(saved),
        "contents": {x: files.read(saved / x, interface) for x in files.CASES + files.FRONTS},
        "studies": {name: files.answer(saved / name) for name in files.STUDIES},
    }
    for name, part in parts.items():
        records.write(folder / f"{name}.json", part)


def in_empty_folder(function, *arguments):
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            return function(*arguments)
        finally:
            os.chdir(RELEASES)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("name")
    given = parser.parse_args()
    if (RELEASES / given.name).exists():
        parser.error(f"{given.name} is already recorded")
    record(given.checkout.resolve(), RELEASES / given.name)
