"""The normal form of a term: a combination of quantities, with rational functions of numbers for coefficients.

The quantities are single vectors, their inner products, random numbers, and expectations of these. No two are ever
multiplied, so an identity between normal forms holds in every dimension and on every probability space.
"""

import operator
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

import sympy

from vfosa_theory.proofs.kernel.signs import SignProver
from vfosa_theory.proofs.kernel.terms import Expr, Given, Inner, Mean, ProofError, name_of

Form: TypeAlias = dict[Expr, Any]
ONE = sympy.S.One
_times, _plus = (lru_cache(maxsize=2**14, typed=True)(operation) for operation in (operator.mul, operator.add))
"""Each costs a greatest common divisor, and proofs repeat them."""


def numbers_in(term: Expr) -> set[Expr]:
    """The symbols and the values of sequences that its coefficients depend on."""
    if (name := name_of(term)) is not None:
        return numbers_in(term.args[-1]) if name.body else {term} if name.sort == "number" else set()
    parts = term.args[1:] if term.func == Given else term.args
    return {term} if term.is_Symbol else set().union(*map(numbers_in, parts))


def is_vector(key: Expr) -> bool:
    return getattr(name_of(key), "sort", None) == "vector"


@lru_cache(maxsize=2**12)
def product_key(u: Expr, v: Expr) -> Expr:
    return Inner(*sorted((u, v), key=str))


def combined(pieces: Iterable[tuple[Any, Form]]) -> Form:
    total: Form = {}
    for weight, form in pieces:
        for key, value in form.items():
            term = value if weight == 1 else weight if value == 1 else -value if weight == -1 else _times(weight, value)
            total[key] = _plus(total[key], term) if key in total else term
    return {key: value for key, value in total.items() if value}


class Reader:
    """``rules`` replace single vectors. Each divisor that it meets is kept, for a proof that it is not 0."""

    def __init__(self, prover: SignProver, rules: Mapping[Expr, Expr]) -> None:
        self.prover, self._rules, self.one = prover, rules, prover.field.one
        self.divisors: set[Any] = set()
        self._read: dict[Expr, Form] = {}

    def scalar(self, term: Expr) -> Form:
        if any(map(is_vector, form := self._form(term))):
            raise ProofError("a vector stands where a number belongs")
        return form

    def vector(self, term: Expr) -> Form:
        if not all(map(is_vector, form := self._form(term))):
            raise ProofError("a number stands where a vector belongs")
        return form

    def number(self, term: Expr) -> Any:
        if set(form := self._form(term)) - {ONE}:
            raise ProofError(f"{term} is not a plain number")
        return form.get(ONE, 0 * self.one)

    def times(self, first: Form, second: Form) -> Form:
        plain, other = sorted((first, second), key=lambda form: bool(set(form) - {ONE}))
        if set(plain) - {ONE}:
            raise ProofError("two quantities are multiplied, of which neither is a plain number")
        return combined((value, other) for value in plain.values())

    def _form(self, term: Expr) -> Form:
        if term not in self._read:
            self._read[term] = self._expand(term)
        return self._read[term]

    def _expand(self, term: Expr) -> Form:
        one, name = self.one, name_of(term)
        if term.is_Rational or term in self.prover.variables:
            return combined([(self.prover.read(term), {ONE: one})])
        if name is not None and name.sort != "number" and name.body is None:
            return self.vector(self._rules[term]) if term in self._rules else {term: one}
        if name is not None and name.body is not None:
            return self._form(term.args[-1])
        if term.is_Add:
            return combined((one, self._form(part)) for part in term.args)
        if term.is_Mul:
            return self.times(self._form(term.args[0]), self._form(sympy.Mul(*term.args[1:], evaluate=False)))
        if term.is_Pow and term.exp.is_Integer:
            base = self.number(term.base)
            if term.exp < 0:
                self.divisors.add(base)
            return combined([(base ** int(term.exp), {ONE: one})])
        if term.func == Inner:
            left, right = map(self.vector, term.args)
            return combined((a * b, {product_key(u, v): one}) for u, a in left.items() for v, b in right.items())
        if term.func in (Mean, Given):
            return combined((a, {_averaged(term, key): one}) for key, a in self.scalar(term.args[-1]).items())
        raise ProofError(f"{term} cannot be read")


def _averaged(mean: Expr, key: Expr) -> Expr:
    """An expectation leaves numbers alone, and a total one absorbs a conditional one."""
    if key == ONE or key.func == Mean:
        return key
    return _averaged(mean, key.args[1]) if (mean.func, key.func) == (Mean, Given) else mean.func(*mean.args[:-1], key)
