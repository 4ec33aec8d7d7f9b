"""The kinds of number, and exact roots. Verdicts are reached on fractions, and the solver runs on floats."""

import math
import numbers
from fractions import Fraction
from typing import TypeAlias, TypeVar

Real: TypeAlias = float | Fraction
Number = TypeVar("Number", float, Fraction)
"""Floats throughout or fractions throughout, so that no float slips into an exact verdict."""
Given: TypeAlias = Real | str
"""A number as a user gives it: 0.5, Fraction(1, 2), "1/2" or "5e-1"."""


def integer_root(value: Real, degree: int) -> int:
    """⌊value^(1/degree)⌋, exactly."""
    low, high = 0, 2 ** (math.floor(value).bit_length() // degree + 1)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if middle**degree <= value else (low, middle)
    return low


def root_above(value: Fraction) -> Fraction:
    """A fraction at least √value and within a millionth of it."""
    scale = 10**6 * (1 + integer_root(1 / value, 2))
    return Fraction(integer_root(value * scale**2, 2) + 1, scale)


def short_decimal(value: float, digits: int = 4) -> Fraction:
    return Fraction(f"{value:.{digits}g}")


def as_float(value: Real) -> float:
    """For arithmetic with arrays. A symbol stays as it is, since the proofs run the estimators on symbols."""
    return float(value) if isinstance(value, numbers.Real) else value
