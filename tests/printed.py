"""Compares what the manual shows with what is printed."""

import re
from decimal import Decimal

NUMBER = re.compile(r"(?<![\w.])-?\d+(?:,\d{3}(?!\d))*(?:\.\d+)?(?:e[-+]?\d+)?")


def rounds_to(shown, printed):
    """To the last digit shown, or for a number with decimals to the solver's tolerance of 1e-6."""
    wanted, found = (Decimal(text.replace(",", "")) for text in (shown, printed))
    half_a_digit = Decimal("0.5").scaleb(wanted.as_tuple().exponent)
    return abs(found - wanted) <= max(half_a_digit, abs(wanted) / 10**6 * ("." in shown))


def has_numbers(numbers, printed):
    """In this order, among others."""
    found = iter(NUMBER.findall(printed))
    return all(any(rounds_to(shown, one) for one in found) for shown in numbers)


def shows(shown, printed):
    """Word for word and number for number, where `...` stands for any text."""
    parts = [NUMBER.split(" ".join(part.split())) for part in shown.split("...")]
    pattern = ".*".join(f"({NUMBER.pattern})".join(map(re.escape, part)) for part in parts)
    found = re.fullmatch(pattern, " ".join(printed.split()))
    numbers = NUMBER.findall(shown.replace("...", " "))
    return bool(found) and all(map(rounds_to, numbers, found.groups()))
