"""Totals over a schedule in words. The user's own indices have the unit of one hour."""

from __future__ import annotations

from mopf.indices import Limit, SoftLimit
from mopf.indices.base import EachStep
from mopf.schedules.totals import total_unit


def over_time(unit: str) -> str:
    """What has no unit, such as a weighted sum, has none as a total."""
    return unit and total_unit(unit)


def limit_unit(limit: Limit | SoftLimit | EachStep) -> str:
    return limit.index.unit if isinstance(limit, EachStep) else over_time(limit.index.unit)


def limit_text(limit: Limit | SoftLimit | EachStep) -> str:
    """Such as "loss <= 150 MWh in total"."""
    if isinstance(limit, Limit):
        return f"{str(limit).removesuffix(limit.index.unit)}{limit_unit(limit)} in total"
    return str(limit) if isinstance(limit, EachStep) else f"total {limit}"
