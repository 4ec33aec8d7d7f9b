"""The sign of a rational function over a whole region, in exact arithmetic.

A region gives each variable a range, whose ends may depend on earlier variables. The inside of each
range is mapped onto a positive variable, and closed ends are substituted. A polynomial in positive
variables whose coefficients share one sign has that sign. The test is sound but not complete.
"""

from dataclasses import dataclass
from typing import Any

import sympy

from vfosa_theory.proofs.kernel.terms import Expr

Signs = frozenset[int]
UNKNOWN: Signs = frozenset({-1, 0, 1})
_POLYA_ROUNDS = 12


@dataclass(frozen=True)
class Range:
    """``symbol`` lies between ``low`` and ``high``, or above ``low`` if there is no ``high``."""

    symbol: Any
    low: Expr
    high: Expr = None
    ends: str = "()"

    def contains(self, point: dict[Any, Expr]) -> bool:
        value, low = point[self.symbol], sympy.sympify(self.low).subs(point)
        if not (value >= low if self.ends[0] == "[" else value > low):
            return False
        high = sympy.oo if self.high is None else sympy.sympify(self.high).subs(point)
        return bool(value <= high if self.ends[1] == "]" else value < high)


Region = tuple[Range, ...]


def _product(first: Signs, second: Signs) -> Signs:
    return frozenset(a * b for a in first for b in second)


class SignProver:
    def __init__(self, region: Region) -> None:
        symbols = [limits.symbol for limits in region]
        for place, limits in enumerate(region):
            for end in (limits.low, limits.high or 0):
                if limits.symbol in symbols[:place] or not sympy.sympify(end).free_symbols <= set(symbols[:place]):
                    raise ValueError(f"the range of {limits.symbol} must be given once, in earlier variables")
        self.field = sympy.field(symbols or [sympy.Dummy()], sympy.QQ)[0]
        self._cases = [self._substitutions(limits) for limits in region]
        self._known: dict[tuple[Any, int], Signs] = {}

    def read(self, expression: Expr) -> Any:
        """``expression`` as a ratio of polynomials in the region's variables."""
        expression = sympy.sympify(expression)
        if expression.has(sympy.Float):
            raise ValueError("a proof cannot use floating-point numbers")
        return self.field(expression)

    def _substitutions(self, limits: Range) -> list[Any]:
        x, low, high = limits.symbol, limits.low, limits.high
        values = [low + x if high is None else (low + high * x) / (1 + x)]
        values += [end for end, bracket in zip((low, high), limits.ends, strict=True) if bracket in "[]"]
        return [self.read(value) for value in values]

    def signs(self, fraction: Any) -> Signs:
        """A set that holds every sign the function takes; all three if it may be undefined."""
        top, bottom = (self._factored(part, len(self._cases)) for part in (fraction.numer, fraction.denom))
        return UNKNOWN if 0 in bottom else _product(top, bottom)

    def _factored(self, polynomial: Any, left: int) -> Signs:
        constant, factors = polynomial.factor_list()
        signs = frozenset({(constant > 0) - (constant < 0)})
        for factor, power in factors:
            own = self._polynomial(factor, left)
            signs = _product(signs, frozenset(sign**power for sign in own))
        return signs

    def _polynomial(self, polynomial: Any, left: int) -> Signs:
        """The signs when the first ``left`` variables lie in their ranges and the rest are positive."""
        if (polynomial, left) not in self._known:
            self._known[polynomial, left] = self._substitute(polynomial, left) if left else _orthant(polynomial)
        return self._known[polynomial, left]

    def _substitute(self, polynomial: Any, left: int) -> Signs:
        x = polynomial.ring.gens[left - 1]
        degree = polynomial.degree(x)
        if degree <= 0:
            return self._polynomial(polynomial, left - 1)
        signs: Signs = frozenset()
        for value in self._cases[left - 1]:
            cleared = polynomial.ring.zero  # the polynomial at x = value, times value.denom ** degree
            for power in range(degree, -1, -1):
                cleared = cleared * value.numer + polynomial.coeff_wrt(x, power) * value.denom ** (degree - power)
            bottom = self._polynomial(value.denom, left - 1)
            if 0 in bottom:
                return UNKNOWN
            signs |= _product(self._polynomial(cleared, left - 1), frozenset(sign**degree for sign in bottom))
        return signs


def _orthant(polynomial: Any) -> Signs:
    """The sign for positive variables. Multiplying by 1 + x keeps it, and can reveal it (Pólya)."""
    for _ in range(_POLYA_ROUNDS):
        signs = frozenset(1 if coefficient > 0 else -1 for coefficient in polynomial.values())
        if len(signs) < 2:
            return signs or frozenset({0})
        for x in polynomial.ring.gens:
            if polynomial.degree(x) > 1:
                polynomial = polynomial * (1 + x)
    return UNKNOWN
