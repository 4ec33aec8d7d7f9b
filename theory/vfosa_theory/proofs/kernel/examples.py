"""Statements at exact values: that a region is not empty, and that a witness makes a statement false."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import sympy

from vfosa_theory.proofs.kernel.linear import ONE, Reader
from vfosa_theory.proofs.kernel.signs import Range, Region, SignProver
from vfosa_theory.proofs.kernel.statements import Compare, ForAll, Substitution, Values, bound, free, limits_of
from vfosa_theory.proofs.kernel.terms import Expr, Name, ProofError, name_of, norm2

UNIT = Name("unit", r"\mathbf 1", "vector")()
"""A witness lives on the real line, so its vectors are multiples of this."""
_MOST_TRIES = 100


def value_of(term: Expr) -> Expr:
    """Also of floors and logarithms, where SymPy finds them to be rational."""
    term = term.replace(lambda part: getattr(name_of(part), "body", None), lambda part: part.args[-1])
    reader = Reader(SignProver(()), {})
    form = reader.scalar(term)
    if set(form) - {ONE, norm2(UNIT)}:
        raise ProofError(f"{term} is not an exact number")
    return sum((value.as_expr() for value in form.values()), sympy.S.Zero)


def is_true(formula: Any) -> bool:
    if not isinstance(formula, Compare):
        raise ProofError("only comparisons can be evaluated")
    gap = value_of(formula.right) - value_of(formula.left)
    return bool({"≤": gap >= 0, "<": gap > 0, "=": gap == 0}[formula.sign])


def _points(region: Region, point: dict[Any, Expr], budget: Iterator[int]) -> Iterator[dict[Any, Expr]]:
    if not region:
        yield point
        return
    if next(budget, None) is None:
        return
    try:
        limits = Substitution(point).limits(region[0])
        low, high = (None if end is None else value_of(end) for end in (limits.low, limits.high))
    except (ProofError, ZeroDivisionError):
        return
    if low is None or high is None:
        tries = [(high or 0) - size if low is None else low + size for size in (1, 1000, sympy.Rational(1, 1000))]
    else:
        tries = [low + (high - low) * sympy.Rational(share, 100) for share in (50, 1, 99)]
    for value in map(sympy.ceiling, tries) if limits.whole else tries:
        if all(map(is_true, limits_of(limits, value))):
            yield from _points(region[1:], point | {limits.symbol: value}, budget)


def require_inhabited(statement: ForAll, outer: Region = ()) -> None:
    """Its ranges, and those of every conclusion, hold a point."""
    region = (*outer, *(binder for binder in statement.binders if isinstance(binder, Range)))
    if region != outer and next(_points(region, {}, iter(range(_MOST_TRIES))), None) is None:
        raise ProofError("no point was found in its region")
    for _, conclusion in statement.conclusions:
        if isinstance(conclusion, ForAll):
            require_inhabited(conclusion, region)


@dataclass(frozen=True)
class Witness:
    """Values for all binders of a statement, at which its premises are true and the conclusion ``breaks`` is false."""

    values: Values
    breaks: str = ""

    def check(self, statement: ForAll) -> Compare:
        """The false comparison of two exact numbers."""
        if free(statement) or set(self.values) != set(map(bound, statement.binders)):
            raise ProofError("a witness must give a value to each variable of its statement, and to no other")
        if any(getattr(binder, "fixed", False) for binder in statement.binders):
            raise ProofError("a fixed function cannot be bound")
        put = Substitution(self.values)
        for binder in statement.binders:
            if isinstance(binder, Range):
                value = value_of(put.term(binder.symbol))
                if not all(map(is_true, limits_of(put.limits(binder), value))) or (binder.whole and value.q != 1):
                    raise ProofError(f"the witness lies outside the range of {binder.symbol}")
        for label, premise in put.parts(statement.premises):
            if not is_true(premise):
                raise ProofError(f"the witness does not meet the hypothesis {label}")
        broken: Any = put(dict(statement.conclusions)[self.breaks])
        if is_true(broken):
            raise ProofError("the statement is true at the witness")
        return Compare(value_of(broken.left), broken.sign, value_of(broken.right))
