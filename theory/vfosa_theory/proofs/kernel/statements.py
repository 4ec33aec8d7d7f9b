"""What can be stated, and substitution. A statement about random quantities holds almost surely."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import sympy

from vfosa_theory.proofs.kernel.signs import Range, Region
from vfosa_theory.proofs.kernel.terms import (
    Expr,
    Given,
    Inner,
    Mean,
    Name,
    ProofError,
    Vector,
    is_number,
    name_of,
    scalar,
    unknowns,
    vector,
)

j = sympy.Symbol("j")
"""The index that a statement about a whole sequence runs over. Nothing else may bind it."""


@dataclass(frozen=True)
class Compare:
    left: Expr
    sign: Literal["≤", "<", "="]
    right: Expr

    def __post_init__(self) -> None:
        if self.sign not in ("≤", "<", "="):
            raise ProofError(f"{self.sign} is not one of ≤, < and =")
        object.__setattr__(self, "left", scalar(self.left))
        object.__setattr__(self, "right", scalar(self.right))


@dataclass(frozen=True)
class Predicate:
    """The kernel knows nothing of it, except that it respects equality."""

    id: str
    latex: str
    takes: str
    """A letter for each argument: k for a number, v for a vector."""

    def __call__(self, *arguments: Any) -> "Holds":
        terms = ((vector if kind == "v" else scalar)(a) for kind, a in zip(self.takes, arguments, strict=True))
        return Holds(self, tuple(terms))


@dataclass(frozen=True)
class Holds:
    predicate: Predicate
    arguments: tuple[Expr, ...]


same = Predicate("same", "%0 = %1", "vv")
Binder: TypeAlias = Range | Name
Labelled: TypeAlias = tuple[tuple[str, "Formula"], ...]


@dataclass(frozen=True)
class ForAll:
    """For all values of the binders that meet the premises, the conclusions hold."""

    binders: tuple[Binder, ...]
    premises: Labelled
    conclusions: Labelled


Formula: TypeAlias = Compare | Holds | ForAll
Values: TypeAlias = Mapping[Any, Any]
"""Numbers for symbols, and for each name a term, or a function of its arguments."""


def bound(binder: Binder) -> Any:
    return binder.symbol if isinstance(binder, Range) else binder


def limits_of(limits: Range, value: Expr) -> list[Compare]:
    low = [] if limits.low is None else [Compare(limits.low, "≤" if limits.ends[0] == "[" else "<", value)]
    return low + ([] if limits.high is None else [Compare(value, "≤" if limits.ends[1] == "]" else "<", limits.high)])


def terms_of(formula: Formula) -> Iterator[Expr]:
    if isinstance(formula, ForAll):
        yield from (end for binder in formula.binders if isinstance(binder, Range) for end in binder.limits)
        yield from (term for _, part in (*formula.premises, *formula.conclusions) for term in terms_of(part))
    else:
        yield from (formula.left, formula.right) if isinstance(formula, Compare) else formula.arguments


def free(formula: Formula) -> set[Any]:
    if not isinstance(formula, ForAll):
        found = set().union(*map(unknowns, terms_of(formula)))
        return found - {j} if isinstance(formula, Holds) else found
    found = set().union(*(free(part) for _, part in (*formula.premises, *formula.conclusions)))
    for binder in reversed(formula.binders):
        found = found - {bound(binder)} | set().union(*map(unknowns, getattr(binder, "limits", ())))
    return found


class Substitution:
    """It is simultaneous, keeps sorts, and refuses to let a binder capture what it puts in.

    SymPy cancels y against 1/y, even where y may be 0. So ``cancelled`` keeps each such y, with the ranges that are
    bound around it, for a proof that it is not 0.
    """

    def __init__(self, values: Values) -> None:
        self.values: dict[Any, tuple[list[Expr], Expr]] = {}
        self._brought: set[Any] = set()
        self._around: Region = ()
        self.cancelled: set[tuple[Expr, Region]] = set()
        for key, value in values.items():
            kinds = getattr(key, "takes", "")
            holes = [Name("hole", "", "vector")() if kind == "v" else sympy.Dummy() for kind in kinds]
            sort = getattr(key, "sort", "number")
            term = (vector if sort == "vector" else scalar)(value(*holes) if holes else value)
            if sort == "number" and not is_number(term):
                raise ProofError(f"{getattr(key, 'id', key)} cannot be random")
            for part in sympy.preorder_traversal(term):
                plain = part.is_Rational or part.is_Symbol or part.is_Add or part.is_Mul or name_of(part)
                if not (plain or (part.is_Pow and part.exp.is_Integer) or part.func in (Inner, Mean, Given)):
                    raise ProofError(f"{part} may not be a real number")
            places = [hole.term if isinstance(hole, Vector) else hole for hole in holes]
            self.values[key] = places, term
            self._brought |= unknowns(term)

    def term(self, term: Expr) -> Expr:
        key = name_of(term) or term
        arguments = [self.term(argument) for argument in term.args]
        if key in self.values:
            places, value = self.values[key]
            return self._filled(value, dict(zip(places, arguments, strict=True)))
        return self._rebuilt(term, arguments)

    def _filled(self, term: Expr, holes: dict[Expr, Expr]) -> Expr:
        if term in holes or not holes:
            return holes.get(term, term)
        return self._rebuilt(term, [self._filled(argument, holes) for argument in term.args])

    def _rebuilt(self, term: Expr, arguments: list[Expr]) -> Expr:
        if tuple(arguments) == term.args:
            return term
        if term.is_Pow and arguments[0] == 0 and arguments[1].is_negative:
            raise ProofError("the substitution divides by 0")
        if term.is_Mul:
            powers = [factor.as_base_exp() for part in arguments for factor in sympy.Mul.make_args(part)]
            above, below = ({base for base, power in powers if power.is_negative == wanted} for wanted in (False, True))
            self.cancelled |= {(base, self._around) for base in above & below if not base.is_Rational}
        return term.func(*arguments)

    def limits(self, limits: Range) -> Range:
        low, high = (None if end is None else self.term(end) for end in (limits.low, limits.high))
        return replace(limits, low=low, high=high)

    def parts(self, parts: Labelled) -> Labelled:
        return tuple((label, self(part)) for label, part in parts)

    def __call__(self, formula: Formula) -> Formula:
        if isinstance(formula, Compare):
            return Compare(self.term(formula.left), formula.sign, self.term(formula.right))
        if isinstance(formula, Holds):
            return Holds(formula.predicate, tuple(map(self.term, formula.arguments)))
        if clash := {bound(binder) for binder in formula.binders} & {*self._brought, *self.values}:
            raise ProofError(f"the substitution clashes with the bound variable {clash.pop()}")
        binders = tuple(self.limits(binder) if isinstance(binder, Range) else binder for binder in formula.binders)
        outer, self._around = self._around, (*self._around, *(b for b in binders if isinstance(b, Range)))
        found = ForAll(binders, self.parts(formula.premises), self.parts(formula.conclusions))
        self._around = outer
        return found
