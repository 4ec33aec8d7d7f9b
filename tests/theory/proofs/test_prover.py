import random
from dataclasses import replace
from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from vfosa_theory.proofs.kernel.obligations import AtMost, Equal, Follows, Witness
from vfosa_theory.proofs.kernel.signs import Range, SignProver

x, y, a, b, amount = sympy.symbols("x y a b amount")
Q = sympy.Rational
UNIT, CLOSED = (Range(x, 0, 1),), (Range(x, 0, 1, "[]"),)


@pytest.mark.parametrize(
    "obligation",
    [
        AtMost(x**2, x, CLOSED),
        AtMost(x**2, x, UNIT, strict=True),
        AtMost(x, x**2 + 1, (Range(x, 0),)),
        AtMost(y, 1 / x, (Range(x, 0), Range(y, 0, 1 / (x + 1), "[]")), strict=True),
        AtMost(0, (x - y) ** 2, (Range(x, -1), Range(y, -1))),
        Equal((x**2 - 1) / (x - 1), x + 1),
        Follows(x * a**2 + b**2 / x - 2 * a * b, UNIT, [a, b]),
        Follows(amount - a**2, UNIT, [a], [amount], given=[(1, x * amount - a**2)]),
        Follows(a**2 + 2 * a * b, (), [a, b], zero=[(2, a * b)]),
        Witness("", x, "≤", x**2, {x: Q(1, 2)}, UNIT),
    ],
)
def test_true_claims_are_accepted(obligation):
    assert obligation.failure() is None


@pytest.mark.parametrize(
    "obligation",
    [
        AtMost(x**2, x, (Range(x, 0, 1 + Q(1, 10**30)),)),
        AtMost(x**2, x, CLOSED, strict=True),
        AtMost(0, (x - Q(1, 3)) ** 2, UNIT, strict=True),
        AtMost(Q(1, 10**20), (x - Q(1, 3)) ** 2, UNIT),
        AtMost(0, 1 / x, CLOSED),
        AtMost(0, 1 / (2 * x - 1) ** 2, UNIT),
        AtMost(0, (x**2 - 1) / (x - 1), CLOSED),
        AtMost(0, y, (Range(x, -1, 1), Range(y, 1 / x))),
        AtMost(0, x * y, (Range(x, -1, 1), Range(y, 0))),
        Equal(x / (x + 1), x / (x + 1) + Q(1, 10**40)),
        Follows(x * a**2 + b**2 / x - Q(201, 100) * a * b, UNIT, [a, b]),
        Follows(a * b, (), [a, b]),
        Follows(-(a**2), (), [a], squares=[(-1, a)]),
        Follows(-amount, (), amounts=[amount], given=[(-1, amount)]),
        Follows(-amount, (), amounts=[amount]),
        Follows(amount, (), free=[amount]),
        Follows(x * a**2 + 2 * a * b + 9 * b**2, CLOSED, [a, b]),
        Witness("", x**2, "≤", x, {x: Q(1, 2)}),
        Witness("", x**2, "≤", x, {x: 2}, UNIT),
        Witness("", x**2, "≤", x, {x: 2}, premises=[x < 1]),
        Witness("", x**2, "≤", x, {x: 2.5}),
        Witness("", x**2, "≤", y, {x: 2}),
    ],
)
def test_false_claims_and_bad_witnesses_are_rejected(obligation):
    assert obligation.failure() is not None


@pytest.mark.parametrize(
    "obligation",
    [
        AtMost(0, 0.1 * x, UNIT),
        Equal(0.5 * x, x / 4),
        AtMost(0, y, UNIT),
        AtMost(0, x, (Range(x, y), Range(y, 0))),
        Follows(a**4, (), [a]),
        Follows(a**2 * b**2 - (a * b) ** 2 + a, (), [a, b]),
    ],
)
def test_ill_formed_obligations_raise(obligation):
    with pytest.raises(ValueError):
        obligation.failure()


@given(st.lists(st.integers(-3, 6), min_size=9, max_size=9), st.sampled_from(["()", "[]", "(]"]))
def test_every_sign_that_a_polynomial_takes_is_among_those_reported(coefficients, ends):
    def polynomial(x, y):
        return sum(c * x ** (i // 3) * y ** (i % 3) for i, c in enumerate(coefficients))

    prover = SignProver((Range(x, -Q(1, 2), 2, ends), Range(y, x, 3 / (x + 1) + x, ends)))
    signs = prover.signs(prover.read(polynomial(x, y)))
    shares = [Fraction(i, 12) for i in range(ends[0] == "(", 12 + (ends[1] == "]"))]
    for u in (Fraction(-1, 2) + share * Fraction(5, 2) for share in shares):
        for value in (polynomial(u, u + share * 3 / (u + 1)) for share in shares):
            assert (value > 0) - (value < 0) in signs


def test_the_ledgers_vector_proofs_fail_when_one_coefficient_is_nudged():
    """Adding a cross term with a fresh vector makes any of them false."""
    from vfosa_theory.proofs.paper.contents import all_claims

    steps = [
        s for c in all_claims().values() if c.argument for s in c.argument() if isinstance(s, Follows) and s.vectors
    ]
    assert len(steps) > 30
    fresh = sympy.Symbol("fresh")
    for step in random.Random(0).sample(steps, 12):
        nudged = replace(step, goal=step.goal + step.vectors[0] * fresh / 1000, vectors=[*step.vectors, fresh])
        assert nudged.failure() is not None


def test_roots_and_floats_cannot_hide_in_an_obligation():
    for hidden in (
        Follows((x - 1) * a**2, UNIT, [a], squares=[(1, sympy.sqrt(x - 1) * a)]),
        Follows(a * b, UNIT, [a, b], squares=[(1, sympy.sqrt(a * b))]),
        Equal(x / 3, 0.3333333333333333 * x),
    ):
        with pytest.raises(ValueError):
            hidden.failure()
    assert Witness("", 1, "≤", x / y, {x: 0, y: 0}).failure() is not None
