"""The `mopf` command."""

from mopf.cli.program import main

__all__ = ["main"]
