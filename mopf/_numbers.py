"""Numbers, counts and lists in words, to the digits that a person reads."""

from __future__ import annotations

import math
from collections.abc import Sequence

NOISE = 1e-9  # far below any tolerance, so what rounding left of a zero
POWERS = ("MW", "Mvar", "MVA", "MWh", "Mvarh")


def figure(number: float, digits: int = 7) -> str:
    """About that many significant digits, and an exponent only for extreme sizes."""
    if not math.isfinite(number):
        return f"{number:g}"
    if abs(number) < NOISE:
        return "0"
    if not 1e-4 <= abs(number) < 1e12:
        return f"{number:.{min(digits, 5) - 1}e}"
    return fixed(number, max(digits - 1 - math.floor(math.log10(abs(number))), 0))


def figures(numbers: Sequence[float], digits: int = 7) -> list[str]:
    """A column of numbers with the decimals of its largest, unless they differ too much in size."""
    sizes = [abs(number) for number in numbers if math.isfinite(number)]
    largest = max(sizes, default=0)
    if not 1e-3 <= largest < 1e12:
        return [figure(number, digits) for number in numbers]
    decimals = max(digits - 1 - math.floor(math.log10(largest)), 0)
    return [fixed(number, decimals) for number in numbers]


def fixed(number: float, decimals: int = 2) -> str:
    return f"{round(number, decimals) + 0.0:,.{decimals}f}"


def in_unit(number: float, unit: str) -> str:
    """Money to the cent and power to the kW, where that leaves enough digits."""
    if unit in POWERS and (abs(number) >= 0.1 or abs(number) < 1e-5):
        return fixed(number, 3 if abs(number) < 100 else 2)
    if unit == "%":
        return fixed(number, 1)
    return fixed(number) if unit in ("$", "$/h") and abs(number) >= 100 else figure(number, 6)


def amount(number: float, unit: str) -> str:
    return f"{in_unit(number, unit)} {unit}".rstrip()


def price_unit(unit: str, of: str = "MW") -> str:
    """Of one MWh or Mvarh, if the objective of one hour has this unit."""
    return f"{unit[:-2]}/{of}h" if unit.endswith("/h") else unit and f"{unit} per {of}"


def counted(count: int, noun: str) -> str:
    plural = noun + ("es" if noun.endswith(("s", "ch")) else "s")
    return f"{count:,} {noun if count == 1 else plural}"


def some(items: Sequence[object], most: int = 4) -> str:
    """The first few, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more
