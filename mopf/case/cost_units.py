"""The units that a cost file states, as factors to $, MW and hours. Any currency counts as $."""

from __future__ import annotations

import math
import re
import unicodedata
import warnings

from mopf.errors import CaseError, CaseWarning

_MEGAWATTS = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_CURRENCY = r"(?:[A-Z]{0,3}[$€£¥₹]|[A-Z]{3}|(?i:usd|eur|euros?|dollars?))"
_MONEY = {
    rf"(?:[kK]|1000 ?){_CURRENCY}": 1e3,
    rf"M ?{_CURRENCY}": 1e6,
    r"(?i:(?:us|eur|euro|[$€])? ?(?:¢|c|cts?|cents?)|p|pence|c€)": 0.01,
    rf"{_CURRENCY}?": 1.0,
}
_COST_UNITS = ("$/h", "$/MWh", "$/MW^2h")  # by the exponent of power


def to_megawatts(column: str, unit: str) -> float:
    """What turns a power in `unit` into MW."""
    if found := re.fullmatch("([kmg]?)w", unit.lower()):
        return _MEGAWATTS[found[1]]
    if re.fullmatch(r"%|p\.?u\.?|[kmg]?(wh|va)", unit.lower()):
        raise _refusal(column, unit, "MW")
    _warn(column, unit, "MW")
    return 1.0


def to_dollars(column: str, unit: str, exponent: int) -> float:
    """What turns a number in `unit` into $/h for each MW to the `exponent`."""
    text = re.sub(r"(?i)\bper\b", "/", unicodedata.normalize("NFKC", unit))
    money, _, divisor = (part.strip() for part in text.partition("/"))
    worth = next((x for pattern, x in _MONEY.items() if re.fullmatch(pattern, money)), None)
    powers = _powers(divisor)
    if powers is None or (len(powers) != exponent and set(powers) - {1.0}):
        raise _refusal(column, unit, _COST_UNITS[exponent])
    if worth is None:
        _warn(column, unit, f"$/{divisor}" if divisor else _COST_UNITS[exponent])
    elif divisor and len(powers) != exponent:
        _warn(column, unit, f"{money}{_COST_UNITS[exponent][1:]}")
    return (worth or 1.0) / math.prod(powers)


def _powers(divisor: str) -> list[float] | None:
    """Each unit of power in a product of such units and hours, in MW. None for any other text."""
    text = re.sub(r"hours?|hrs?|[-h\s^*/.·()\[\]]", "", divisor.lower())
    if not re.fullmatch("([kmg]?w2?){0,2}", text):
        return None
    found = re.findall("([kmg]?)w(2?)", text)
    return [_MEGAWATTS[prefix] for prefix, exponent in found for _ in range(int(exponent or 1))]


def _refusal(column: str, unit: str, wanted: str) -> CaseError:
    return CaseError(f"{column} is in {unit:.40}, which cannot be converted; give it in {wanted}")


def _warn(column: str, unit: str, taken: str) -> None:
    message = f"the file has {column} in {unit!r:.40}, which is read as {taken:.40}"
    warnings.warn(message, CaseWarning, stacklevel=7)
