"""The user's data: validated, in file order and engineering units."""

from mopf.case.case import Case

__all__ = ["Case"]
