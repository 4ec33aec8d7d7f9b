"""Terms and statements in Coq's syntax. Abbreviations are written out, and expectations are left out."""

import re
from functools import cache
from typing import Any

import sympy

from vfosa_theory.proofs.kernel.linear import is_vector
from vfosa_theory.proofs.kernel.signs import Range
from vfosa_theory.proofs.kernel.statements import Binder, Compare, ForAll, Formula, Holds, limits_of, same
from vfosa_theory.proofs.kernel.terms import Expr, Given, Inner, Mean, Name, name_of

_TAKEN = {
    "V",
    "gain",
    "Psi",
    "same",
    "known",
    "H",
    "T",
    "R",
    "S",
    "O",
    "I",
    "INR",
    "zero",
    "add",
    "scale",
    "inner",
    "line",
    "before",
    "if",
    "in",
    "at",
}
_SORTS = {"number": "R", "random": "R", "vector": "H"}


def unfolded(term: Expr) -> Expr:
    return term.replace(lambda part: getattr(name_of(part), "body", None), lambda part: part.args[-1])


@cache
def factored(term: Expr) -> tuple[Expr, tuple[tuple[Expr, int], ...]]:
    """A number as a constant and powers of irreducible polynomials."""
    constant, factors = sympy.factor(unfolded(term)).as_coeff_Mul()
    return constant, tuple(part.as_base_exp() for part in sympy.Mul.make_args(factors) if part != 1)


def divisors(term: Expr) -> set[Expr]:
    """The polynomials that its printed form divides by."""
    inverted = [power.base for power in term.atoms(sympy.Pow) if power.exp < 0]
    return {factor for base in inverted for factor, power in factored(base)[1] if power > 0}


@cache
def in_general(name: Name) -> tuple[list[Any], Expr]:
    """Arguments for an abbreviation, and its meaning at them."""
    arguments = [
        Name(f"v{i}", "", "vector")() if kind == "v" else sympy.Symbol("t") for i, kind in enumerate(name.takes)
    ]
    return arguments, name(*arguments).args[-1]


def parameters_of(name: Name) -> list[Expr]:
    arguments, meaning = in_general(name)
    return sorted(meaning.free_symbols - set(arguments), key=str)


def is_defined(term: Expr) -> bool:
    """Quadratic forms stay definitions, so that steps which only pass them on need not look inside."""
    name = name_of(term)
    return name is not None and name.body is not None and re.fullmatch("k?v+", name.takes) is not None


def _holds_vector(term: Expr) -> bool:
    return is_vector(term) or ((term.is_Add or term.is_Mul) and any(map(_holds_vector, term.args)))


class Printer:
    def __init__(self) -> None:
        self.names: dict[Any, str] = {}
        self.indices: set[Expr] = set()
        self.defined: set[Name] = set()

    def name(self, key: Any) -> str:
        if key not in self.names:
            name = re.sub(r"[^\w']", "_", str(getattr(key, "id", key)), flags=re.ASCII)
            while name in _TAKEN or name in self.names.values():
                name += "_"
            self.names[key] = name
        return self.names[key]

    def index(self, term: Expr) -> str:
        steps, rest = sympy.expand(term).as_coeff_Add()
        if steps < 0 or (rest != 0 and rest not in self.indices):
            raise ValueError(f"{term} is no natural number")
        return "(S " * int(steps) + ("O" if rest == 0 else self.name(rest)) + ")" * int(steps)

    def vector(self, term: Expr) -> str:
        if term == 0:
            return "(@zero H)"
        if term.is_Add:
            return "(" + " ⊕ ".join(map(self.vector, term.args)) + ")"
        if term.is_Mul:
            [last] = [part for part in term.args if _holds_vector(part)]
            return f"({self.number(sympy.Mul(*(part for part in term.args if part != last)))} · {self.vector(last)})"
        return self.number(term)

    def number(self, term: Expr) -> str:
        if term in self.names or term.is_Symbol:
            return f"(INR {self.name(term)})" if term in self.indices else self.name(term)
        if term.is_Rational:
            return str(term) if term.q == 1 and term >= 0 else f"({term})"
        if (name := name_of(term)) is not None:
            if is_defined(term):
                return self._defined(name, term)
            if name.body is not None:
                return (self.vector if name.sort == "vector" else self.number)(term.args[-1])
            parts = [
                (self.vector if kind == "v" else self.index)(a) for kind, a in zip(name.takes, term.args, strict=True)
            ]
            return f"({' '.join([self.name(name), *parts])})" if parts else self.name(name)
        if term.is_Add or term.is_Mul:
            return "(" + (" + " if term.is_Add else " * ").join(map(self.number, term.args)) + ")"
        if term.is_Pow and term.exp > 0:
            return f"({self.number(term.base)} ^ {term.exp})"
        if term.is_Pow:
            constant, factors = factored(term.base)
            parts = [self.number(constant**term.exp)] * (constant != 1)
            return "(" + " * ".join([*parts, *(self.power(f, power * term.exp) for f, power in factors)]) + ")"
        if term.func == Inner:
            return f"⟨{self.vector(term.args[0])}, {self.vector(term.args[1])}⟩"
        assert term.func in (Mean, Given)
        return self.number(term.args[-1])

    def _defined(self, name: Name, term: Expr) -> str:
        self.defined.add(name)
        numbers = [*parameters_of(name), *(sympy.expand(unfolded(a)) for a in term.args[: name.takes.count("k")])]
        vectors = term.args[name.takes.count("k") : -1]
        return f"({' '.join([name.id, 'H', *map(self.number, numbers), *map(self.vector, vectors)])})"

    def power(self, polynomial: Expr, power: int) -> str:
        text = f"(/ {self.number(polynomial)})" if power < 0 else self.number(polynomial)
        return text + (f" ^ {abs(power)}" if abs(power) > 1 else "")

    def binder(self, binder: Binder) -> tuple[str, str, list[Compare]]:
        """Its name, its type, and the limits that it comes with."""
        if not isinstance(binder, Range):
            kinds = ["H" if kind == "v" else "nat" for kind in binder.takes]
            return self.name(binder), " -> ".join([*kinds, _SORTS[binder.sort]]), []
        if not binder.whole:
            return self.name(binder.symbol), "R", limits_of(binder, binder.symbol)
        if binder != Range(binder.symbol, 0, ends="[)", whole=True):
            raise ValueError("only the integers from 0 can be exported")
        self.indices.add(binder.symbol)
        return self.name(binder.symbol), "nat", []

    def formula(self, formula: Formula, gap: str = " ") -> str:
        if isinstance(formula, Compare):
            return f"{self.number(formula.left)} {formula.sign.replace('≤', '<=')} {self.number(formula.right)}"
        if isinstance(formula, Holds):
            first, second = map(self.vector, formula.arguments)
            return f"{first} = {second}" if formula.predicate == same else f"{formula.predicate.id} {first} {second}"
        return self._general(formula, gap)

    def _general(self, formula: ForAll, gap: str) -> str:
        binders = [self.binder(binder) for binder in formula.binders]
        lines = ["forall " + " ".join(f"({name} : {kind})" for name, kind, _ in binders) + ","] * bool(binders)
        lines += [f"{self.formula(limit)} ->" for *_, limits in binders for limit in limits]
        noted = gap != " "
        lines += [f"(* {label} *) " * noted + f"({self.formula(part)}) ->" for label, part in formula.premises]
        return gap.join([*lines, f" /\\{gap}".join(f"({self.formula(part)})" for _, part in formula.conclusions)])
