"""Lemmas on the signs of polynomials.

A polynomial is expanded in the distances of its last variable from the ends of its range (Bernstein), with
coefficients whose factors have lemmas of their own.
"""

from dataclasses import dataclass, field
from math import comb

import sympy

from vfosa_theory.proofs.coq.printer import Printer, divisors, factored, unfolded
from vfosa_theory.proofs.kernel.algebra import narrowed, prover_of
from vfosa_theory.proofs.kernel.signs import Range, Region, Signs
from vfosa_theory.proofs.kernel.statements import limits_of
from vfosa_theory.proofs.kernel.terms import Expr

_MOST_ELEVATION = 60


def signs_of(term: Expr, region: Region) -> Signs:
    prover = prover_of(narrowed(region, (), [term]))
    return prover.signs(prover.read(term))


@dataclass
class Library:
    lemmas: list[str] = field(default_factory=list)
    _names: dict[tuple[Expr, Region], str] = field(default_factory=dict)

    def lemma(self, polynomial: Expr, region: Region) -> str:
        """The name of one that says 0 < polynomial, or 0 ≤ if that is all that holds."""
        if (polynomial, region) not in self._names:
            printer = Printer()
            printer.names = {limits.symbol: f"v{i}" for i, limits in enumerate(region)}
            facts, last = Facts(self, printer, region), region[-1]
            ends = (end for limits in region for end in limits.limits)
            facts.defined(divisor for end in ends for divisor in divisors(end))
            expansion = _expansion(polynomial, last, facts)
            limits = [printer.formula(limit) for limits in region for limit in limits_of(limits, limits.symbol)]
            less = "<" if signs_of(polynomial, region) == {1} else "<="
            distances = [
                f"pose proof (gap_{'lt' if limit.sign == '<' else 'le'} {printer.number(limit.left)} "
                f"{printer.number(limit.right)} ltac:(assumption))."
                for limit in limits_of(last, last.symbol)
            ]
            if last.ends == "[]" and less == "<":  # one of the two distances is positive
                x, low, high = map(printer.number, (last.symbol, *last.limits))
                width = facts.signed(last.high - last.low)
                distances.append(
                    f"assert (0 < {high} - {low}) by (apply (Rlt_le_trans _ {width}); [positive | right; numbers])."
                )
                distances.append(f"destruct (Rle_lt_dec ({high} - {x}) 0); [assert (0 < {x} - {low}) by lra|];")
            name = self._names[polynomial, region] = f"sign_{len(self._names)}"
            self.lemmas.append(
                f"Lemma {name} ({' '.join(printer.names.values())} : R) : {' -> '.join(limits)} -> "
                f"0 {less} {printer.number(polynomial)}.\nProof. intros. {' '.join([*facts.lines, *distances])}\n"
                f"  (apply (R{'lt_le' if less == '<' else 'le'}_trans _ ({expansion or 0})); "
                "[positive | first [right; numbers | lra]]). Qed."
            )
        return self._names[polynomial, region]


def _expansion(polynomial: Expr, last: Range, facts: "Facts") -> str:
    x, number, u = last.symbol, facts.printer.number, sympy.Dummy()
    low, high = (None if end is None else unfolded(end) for end in (last.low, last.high))
    if low is None or high is None:
        shifted = sympy.Poly(polynomial.xreplace({x: high - u if low is None else low + u}), u).all_coeffs()[::-1]
        terms = [(c, (0, i) if low is None else (i, 0)) for i, c in enumerate(shifted)]
    else:
        shifted = sympy.Poly(polynomial.xreplace({x: low + (high - low) * u}), u).all_coeffs()[::-1]
        for degree in range(len(shifted) - 1, len(shifted) + _MOST_ELEVATION):
            sums = [sum(a * comb(degree - p, i - p) for p, a in enumerate(shifted[: i + 1])) for i in range(degree + 1)]
            if all(signs_of(sympy.S(c), facts.region) <= {0, 1} for c in sums):
                break
        terms = [(c / (high - low) ** degree, (i, degree - i)) for i, c in enumerate(sums)]
    distances = [
        f"({number(x)} - {low is not None and number(last.low)})",
        f"({high is not None and number(last.high)} - {number(x)})",
    ]

    def is_strict(c: Expr, powers: tuple[int, int]) -> bool:
        return signs_of(c, facts.region) == {1} and all(
            not p or end in "()" for p, end in zip(powers, last.ends, strict=True)
        )

    terms = sorted((term for term in terms if sympy.cancel(term[0]) != 0), key=lambda term: not is_strict(*term))
    return " + ".join(
        " * ".join([facts.signed(c), *(f"{d} ^ {p}" for d, p in zip(distances, powers, strict=True) if p)])
        for c, powers in terms
    )


@dataclass
class Facts:
    """The signs that one goal needs, as ``lines`` that assert them."""

    library: Library
    printer: Printer
    region: Region
    lines: dict[str, None] = field(default_factory=dict)

    def _orient(self, polynomial: Expr) -> int:
        """±1, so that this multiple is known not to be negative; or 0."""
        signs = signs_of(polynomial, self.region)
        sign = 1 if signs <= {0, 1} else -1 if signs <= {0, -1} else 0
        if sign:
            oriented = sympy.expand(sign * polynomial)
            region = tuple(Range(r.symbol, r.low, r.high, r.ends) for r in narrowed(self.region, (), [oriented]))
            arguments = " ".join(self.printer.number(limits.symbol) for limits in region)
            claim = f"0 {'<=' if 0 in signs else '<'} {self.printer.number(oriented)}"
            name = self.library.lemma(oriented, region)
            self.lines[f"assert ({claim}) by (apply ({name} {arguments}); first [assumption | lra])."] = None
        return sign

    def defined(self, polynomials: object) -> None:
        for polynomial in sorted(set(polynomials), key=str):  # type: ignore[call-overload]
            for part in dict.fromkeys([polynomial, *(factor for factor, _ in factored(polynomial)[1])]):
                if not part.is_number:
                    self._orient(sympy.expand(unfolded(part)))

    def signed(self, term: Expr, only_divisors: bool = False) -> str:
        """A product whose factors are each positive, or squares."""
        constant, factors = factored(sympy.S(term))
        parts = []
        for factor, power in factors:
            sign = self._orient(factor) if power < 0 or not only_divisors else 0
            text = self.printer.power(sympy.expand((sign or 1) * factor), power)
            parts.append(text if sign or power % 2 or power == 2 else f"({self.printer.power(factor, power // 2)}) ^ 2")
            constant *= (sign or 1) ** abs(power)
        return "(" + " * ".join([f"({constant.p})", f"/ {constant.q}", *parts]) + ")"
