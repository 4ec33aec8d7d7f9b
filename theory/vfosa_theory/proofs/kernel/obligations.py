"""The things a claim can ask the prover to check. `failure` returns None only for a complete proof."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import sympy

from vfosa_theory.proofs.kernel.signs import Region, SignProver
from vfosa_theory.proofs.kernel.terms import Expr


class Obligation(Protocol):
    def failure(self) -> str | None: ...


def _refuse_floats(*expressions: Expr) -> None:
    if any(sympy.sympify(expression).has(sympy.Float) for expression in expressions):
        raise ValueError("a proof cannot use floating-point numbers")


def _undefined(prover: SignProver, *expressions: Expr) -> str | None:
    """Name a denominator that may vanish in the region."""
    powers = {power for expression in expressions for power in sympy.sympify(expression).atoms(sympy.Pow)}
    for power in powers:
        if power.exp.is_negative and 0 in prover.signs(prover.read(power.base)):
            return f"the denominator {power.base} may vanish"
    return None


@dataclass(frozen=True)
class Equal:
    """Two rational functions are the same."""

    left: Expr
    right: Expr

    def failure(self) -> str | None:
        difference = sympy.sympify(self.left - self.right)
        _refuse_floats(self.left, self.right)
        symbols = sorted(difference.free_symbols, key=str) or [sympy.Dummy()]
        return None if sympy.field(symbols, sympy.QQ)[0](difference) == 0 else "the two sides differ"


@dataclass(frozen=True)
class AtMost:
    """small ≤ large, or small < large if ``strict``, everywhere in the region."""

    small: Expr
    large: Expr
    region: Region
    strict: bool = False

    def failure(self) -> str | None:
        prover = SignProver(self.region)
        gap = prover.read(self.large) - prover.read(self.small)
        if not prover.signs(gap) <= ({1} if self.strict else {0, 1}):
            return f"no proof was found that {self.small} is {'below' if self.strict else 'at most'} {self.large}"
        return _undefined(prover, self.small, self.large)


@dataclass(frozen=True)
class Follows:
    """goal ≥ 0 in every dimension, as a non-negative combination of hypotheses and squares.

    A product of two ``vectors`` stands for their inner product, so an identity between quadratic forms
    in these symbols is an identity between inner products in any dimension. ``amounts`` are non-negative
    quantities and ``free`` ones have any sign; both appear linearly. ``given`` pairs each hypothesis
    h ≥ 0 with its weight, and ``zero`` does the same for hypotheses h = 0. What is left of the goal is
    written as a sum of squares, one for each vector in order.
    """

    goal: Expr
    region: Region
    vectors: Sequence[Any] = ()
    amounts: Sequence[Any] = ()
    free: Sequence[Any] = ()
    given: Sequence[tuple[Expr, Expr]] = ()
    zero: Sequence[tuple[Expr, Expr]] = ()
    squares: Sequence[tuple[Expr, Expr]] = ()
    """Pairs of a weight and a vector whose squared norm is taken off first."""

    def failure(self) -> str | None:
        prover = SignProver(self.region)
        ring = sympy.ring([*self.vectors, *self.amounts, *self.free], prover.field.to_domain())[0]
        facts = [*self.given, *((weight, vector**2) for weight, vector in self.squares)]
        pieces = [self.goal, *(part for pair in (*facts, *self.zero) for part in pair)]
        _refuse_floats(*pieces)
        for _, vector in self.squares:
            pieces.append(vector)
            ring(sympy.sympify(vector))  # raises unless it is a polynomial, so that no root hides in its square
        forms = [ring(sympy.sympify(form)) for form in (self.goal, *(fact for _, fact in (*facts, *self.zero)))]
        count = len(self.vectors)
        if any((sum(m[:count]), sum(m[count:])) not in ((2, 0), (0, 1)) for form in forms for m in form):
            raise ValueError("each term must be one inner product or one scalar quantity")

        weights = [prover.read(weight) for weight, _ in (*facts, *self.zero)]
        rest = forms[0] - sum((form * weight for weight, form in zip(weights, forms[1:], strict=True)), ring.zero)
        needed = list(zip((f"the weight of {fact}" for _, fact in facts), weights, strict=False))
        for vector in ring.gens[:count]:
            pivot = rest.coeff(vector**2)
            needed.append((f"the weight of the square in {vector}", pivot))
            if rest.diff(vector) != vector * (2 * pivot):
                if prover.signs(pivot) != {1}:
                    return f"the square in {vector} cannot be completed"
                rest -= rest.diff(vector) ** 2 * (1 / (4 * pivot))
            else:
                rest -= vector**2 * pivot
        for amount in ring.gens[count : count + len(self.amounts)]:
            needed.append((f"the weight of {amount}", rest.coeff(amount)))
            rest -= amount * rest.coeff(amount)
        if rest != 0:
            return f"a remainder is left in {rest.as_expr().free_symbols & set(ring.symbols)}"
        for name, weight in needed:
            if not prover.signs(weight) <= {0, 1}:
                return f"{name} may be negative"
        return _undefined(prover, *pieces)


@dataclass(frozen=True)
class Witness:
    """Exact values at which a claimed ``left ≤ right`` (or ``=``, or ``<``) is false.

    The sides may be expressions, which are evaluated at ``point``. It must lie in ``region``, and all
    ``premises`` must be true there.
    """

    setting: str
    left: Expr
    relation: str
    right: Expr
    point: dict[Any, Expr] = field(default_factory=dict)
    region: Region = ()
    premises: Sequence[Any] = ()

    def _at_point(self, expression: Expr) -> Any:
        return sympy.sympify(expression).xreplace({key: sympy.sympify(value) for key, value in self.point.items()})

    def failure(self) -> str | None:
        left, right = self._at_point(self.left), self._at_point(self.right)
        if not (left.is_Rational and right.is_Rational):
            return "the witness does not evaluate to exact numbers"
        if not all(limits.contains(self.point) for limits in self.region):
            return "the witness lies outside the claim's range"
        if any(self._at_point(premise) is not sympy.true for premise in self.premises):
            return "the witness does not meet the claim's premises"
        claimed = {"≤": left <= right, "<": left < right, "=": left == right}[self.relation]
        return "the claim is true at the witness" if claimed else None

    def __str__(self) -> str:
        sides = [self._at_point(side) for side in (self.left, self.right)]
        left, right = (str(side) if len(str(side)) < 14 else f"about {float(side):.6g}" for side in sides)
        return f"{self.setting}: it would need {left} {self.relation} {right}."
