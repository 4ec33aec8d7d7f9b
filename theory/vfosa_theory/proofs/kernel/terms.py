"""Typed terms: numbers, random numbers, vectors, inner products, expectations and sequences.

Inner products and expectations stay inert, so SymPy only ever does arithmetic on real numbers and linear combinations.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import sympy

Expr: TypeAlias = Any
"""A SymPy expression or an exact number. SymPy has no type information."""
Inner, Mean, Given = (sympy.Function(name) for name in ("Inner", "Mean", "Given"))


class ProofError(Exception):
    """A step that the kernel does not accept."""


def scalar(value: Any) -> Expr:
    if isinstance(value, Vector):
        raise ProofError("a vector stands where a number belongs")
    term = sympy.sympify(value, strict=True)
    if term.has(sympy.Float):
        raise ProofError("a proof cannot use floating-point numbers")
    return term


@dataclass(frozen=True)
class Vector:
    """An element of a real inner-product space. It may be random."""

    term: Expr

    def __add__(self, other: "Vector") -> "Vector":
        return Vector(self.term + vector(other))

    def __sub__(self, other: "Vector") -> "Vector":
        return Vector(self.term - vector(other))

    def __mul__(self, factor: Expr) -> "Vector":
        return Vector(scalar(factor) * self.term)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Expr) -> "Vector":
        return Vector(self.term / scalar(divisor))

    def __neg__(self) -> "Vector":
        return Vector(-self.term)


ZERO = Vector(sympy.S.Zero)


def vector(value: Any) -> Expr:
    if not isinstance(value, Vector):
        raise ProofError("a number stands where a vector belongs")
    return value.term


def inner(u: Vector, v: Vector) -> Expr:
    return Inner(vector(u), vector(v))


def norm2(v: Vector) -> Expr:
    return inner(v, v)


def E(term: Expr) -> Expr:
    return Mean(scalar(term))


def E_at(k: Expr, term: Expr) -> Expr:
    """The expectation given all that is known before step k's draw."""
    return Given(number(k), scalar(term))


@dataclass(frozen=True, eq=False)
class Name:
    """A sequence, an operator or a single unknown; or, with a ``body``, an abbreviation."""

    id: str
    latex: str
    """With %0, %1, … for its arguments."""
    sort: Literal["number", "random", "vector"]
    takes: str = ""
    """A letter for each argument: k for a number, v for a vector."""
    body: Callable[..., Any] | None = None
    fixed: bool = False
    """Whether it is one particular function, such as the logarithm, which no statement binds."""

    @cached_property
    def head(self) -> Any:
        """The underscore keeps SymPy from taking it for a function of its own, such as Lambda."""
        return sympy.Function(f"{self.id}_", meaning=self)

    def __call__(self, *arguments: Any) -> Any:
        """An abbreviation carries its meaning as a last argument, so that substitutions reach into it."""
        terms = [(vector if kind == "v" else scalar)(a) for kind, a in zip(self.takes, arguments, strict=True)]
        if self.body is None:
            # Else a function of something random would pass for a number.
            for kind, term in zip(self.takes, terms, strict=True):
                if kind == "k" or self.sort == "number":
                    number(term)
        else:
            terms.append((vector if self.sort == "vector" else scalar)(self.body(*arguments)))
        return Vector(self.head(*terms)) if self.sort == "vector" else self.head(*terms)

    def arguments(self, term: Expr) -> list[Any]:
        return [Vector(a) if kind == "v" else a for kind, a in zip(self.takes, term.args, strict=False)]


def name_of(term: Expr) -> Name | None:
    name: Name | None = getattr(term, "meaning", None)
    return name


def unknowns(term: Expr) -> set[Any]:
    """The symbols and names in it, abbreviations apart."""
    names = (name_of(part) for part in term.atoms(sympy.Function))
    return {*term.free_symbols, *(name for name in names if name is not None and name.body is None and not name.fixed)}


def is_number(term: Expr) -> bool:
    """Whether it is neither random nor a vector."""
    if (name := name_of(term)) is not None:
        return is_number(term.args[-1]) if name.body else name.sort == "number"
    return bool(term.func == Mean) or (not isinstance(term, sympy.Function) and all(map(is_number, term.args)))


def number(value: Any) -> Expr:
    if not is_number(term := scalar(value)):
        raise ProofError(f"{term} cannot be random")
    return term
