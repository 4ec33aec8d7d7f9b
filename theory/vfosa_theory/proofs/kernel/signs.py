"""The sign of a rational function over a whole region, in exact arithmetic.

A region gives each variable a range, whose ends may depend on earlier variables. The inside of each
range is mapped onto a positive variable, and closed ends are substituted. A polynomial in positive
variables whose coefficients share one sign has that sign. The test is sound but not complete.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy

from vfosa_theory.proofs.kernel.terms import Expr, ProofError, name_of, number

Signs = frozenset[int]
UNKNOWN: Signs = frozenset({-1, 0, 1})
_POLYA_ROUNDS = 12


@dataclass(frozen=True)
class Range:
    """``symbol`` lies between ``low`` and ``high``, either of which may be missing."""

    symbol: Any
    low: Expr = None
    high: Expr = None
    ends: str = "()"
    whole: bool = False
    """Whether it is an integer."""

    def __post_init__(self) -> None:
        if self.ends not in ("()", "[)", "(]", "[]"):
            raise ProofError(f"{self.ends} are not the ends of a range")
        for end in ("low", "high"):
            if getattr(self, end) is not None:
                object.__setattr__(self, end, number(getattr(self, end)))

    @property
    def limits(self) -> list[Expr]:
        return [end for end in (self.low, self.high) if end is not None]


Region = tuple[Range, ...]


def _product(first: Signs, second: Signs) -> Signs:
    return frozenset(a * b for a in first for b in second)


@lru_cache(maxsize=2**12)
def _factors(polynomial: Any) -> Any:
    return polynomial.factor_list()


class SignProver:
    def __init__(self, region: Region) -> None:
        self.region, self.variables = region, {}
        self.field, *generators = sympy.field(sympy.symbols(f"v:{len(region) + 1}"), sympy.ZZ)
        self._cases = []
        for limits, generator in zip(region, generators, strict=False):
            self._cases.append(self._substitutions(limits, generator))
            self.variables[limits.symbol] = generator
        self._known: dict[tuple[Any, int], Signs] = {}

    def read(self, term: Expr) -> Any:
        """A range's end as a ratio of polynomials in the earlier variables."""
        if term in self.variables:
            return self.variables[term]
        if term.is_Rational:
            return self.field(term)
        if (name := name_of(term)) is not None and name.body is not None:
            return self.read(term.args[-1])
        if term.is_Pow and term.exp.is_Integer:
            return self.read(term.base) ** int(term.exp)
        if not (term.is_Add or term.is_Mul):
            raise ProofError(f"{term} cannot be read as a number that is introduced earlier")
        found = self.read(term.args[0])
        for part in term.args[1:]:
            found = found + self.read(part) if term.is_Add else found * self.read(part)
        return found

    def _substitutions(self, limits: Range, x: Any) -> list[Any]:
        low, high = (None if end is None else self.read(end) for end in (limits.low, limits.high))
        if low is None and high is None:
            return []
        inside = low + x if high is None else high - x if low is None else (low + high * x) / (1 + x)
        ends = zip((low, high), limits.ends, strict=True)
        return [inside, *(end for end, bracket in ends if bracket in "[]" and end is not None)]

    def signs(self, fraction: Any) -> Signs:
        """A set that holds every sign the function takes; all three if it may be undefined."""
        top, bottom = (self._factored(part, len(self._cases)) for part in (fraction.numer, fraction.denom))
        return UNKNOWN if 0 in bottom else _product(top, bottom)

    def _factored(self, polynomial: Any, left: int) -> Signs:
        constant, factors = _factors(polynomial)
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
        signs: Signs = frozenset() if self._cases[left - 1] else UNKNOWN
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
