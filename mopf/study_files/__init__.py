"""Studies stated as text: in a TOML file, or on the command line."""

from mopf.expressions.parser import parse_index, parse_limit
from mopf.study_files.reader import read_study

__all__ = ["parse_index", "parse_limit", "read_study"]
