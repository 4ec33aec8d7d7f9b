"""The steps that the kernel recorded, as Coq tactics."""

import itertools
import re
from collections.abc import Iterable
from typing import Any

import sympy

from vfosa_theory.proofs.coq.printer import Printer, divisors, is_defined
from vfosa_theory.proofs.coq.signs import Facts, Library
from vfosa_theory.proofs.kernel.algebra import Certificate
from vfosa_theory.proofs.kernel.linear import ONE, Form, numbers_in
from vfosa_theory.proofs.kernel.scope import Scope, Step, Theorem
from vfosa_theory.proofs.kernel.signs import Range, Region
from vfosa_theory.proofs.kernel.statements import (
    Compare,
    ForAll,
    Formula,
    Substitution,
    bound,
    limits_of,
    same,
    terms_of,
)
from vfosa_theory.proofs.kernel.terms import Expr

Piece = tuple[str, str]
"""The name of a hypothesis, and the tactics that make it."""


def coq_name(id: str) -> str:
    return re.sub(r"\W", "_", id)


def _divisors(formulas: Iterable[Formula]) -> set[Expr]:
    return {divisor for formula in formulas for term in terms_of(formula) for divisor in divisors(term)}


def _is_limit(formula: Formula) -> bool:
    """Whether it bounds a single number. Those facts stay in view when signs are wanted."""
    sides = (formula.left, formula.right) if isinstance(formula, Compare) else ()
    return any(numbers_in(side) == {side} for side in sides) and not any(side.has(*_QUANTITIES) for side in sides)


_QUANTITIES = (sympy.Function("Inner"), sympy.Function("Mean"))


class Writer:
    def __init__(self, library: Library, printer: Printer, outer: "Writer | None" = None) -> None:
        self.library, self.printer = library, printer
        self.known: dict[Formula, str] = dict(outer.known) if outer else {}
        self._count: Any = outer._count if outer else itertools.count()
        self.region: Region = ()

    def _fresh(self, formula: Formula | None = None) -> str:
        name = f"H{next(self._count)}"
        if formula is not None:
            self.known[formula] = name
        return name

    def scope(self, scope: Scope) -> str:
        """Steps whose results nothing uses are left out."""
        self.region, statement = scope.region, scope.statement
        binders = [self.printer.binder(binder) for binder in statement.binders]
        given = [*(limit for *_, limits in binders for limit in limits), *(part for _, part in statement.premises)]
        names = [*(name for name, *_ in binders), *map(self._fresh, given)]
        opening = [f"intros {' '.join(names)}."] * bool(names)
        for binder in statement.binders:
            if isinstance(binder, Range) and binder.whole:
                [limit] = limits_of(binder, binder.symbol)
                opening.append(f"pose proof (pos_INR {self.printer.name(binder.symbol)}) as {self._fresh(limit)}.")
        pieces = [piece for step in scope.steps for piece in getattr(self, f"_{step.rule}")(step)]
        *first, last = (self.known[part] for _, part in statement.conclusions)
        lines = [f"exact ({''.join(f'conj {name} (' for name in first)}{last}{')' * len(first)})."]
        needed = set(re.findall(r"H\d+", lines[0]))
        for name, text in reversed(pieces):
            if name in needed:
                lines.append(text)
                needed.update(re.findall(r"H\d+", text))
        return "\n".join([*opening, *reversed(lines)])

    def _assert(self, formula: Formula, proof: str) -> list[Piece]:
        text = self.printer.formula(formula)
        return [(name := self._fresh(formula), f"assert ({name} : {text}).\n{{ {proof} }}")]

    def _focus(self, *names: str) -> str:
        """Large hypotheses would slow `lra` down."""
        limits = [name for formula, name in self.known.items() if _is_limit(formula)]
        return f"clear - {' '.join(dict.fromkeys([*names, *limits, 'T']))}."

    def _square(self, step: Step) -> list[Piece]:
        return self._assert(step.gives[0], "apply inner_nonneg.")

    def _expectation(self, step: Step) -> list[Piece]:
        return self._assert(step.gives[0], f"exact {self.known[step.details['source']]}.")

    def _general(self, step: Step) -> list[Piece]:
        return self._assert(step.gives[0], Writer(self.library, self.printer, self).scope(step.details["scope"]))

    def _induction(self, step: Step) -> list[Piece]:
        goal: Any = step.gives[0]
        pieces, [index], [(_, body)] = [], goal.binders, goal.conclusions
        for scope in step.details["scopes"]:
            pieces += self._assert(scope.statement, Writer(self.library, self.printer, self).scope(scope))
        k, (base, later) = self.printer.name(index.symbol), (name for name, _ in pieces)
        at_0, at_next = (Substitution({index.symbol: at}) for at in (0, index.symbol + 1))
        first = self._convert(at_0(body), base, {at_0.term(d) for d in _divisors([body])}, self.region)
        second = self._convert(
            at_next(body),
            f"({later} {k} before)",
            {at_next.term(d) for d in _divisors([body])},
            (*self.region, index),
            "before",
        )
        proof = (
            f"intro {k}. induction {k} as [|{k} "
            f"before].\n{{ {first} }}\n{{ pose proof (pos_INR {k}) as index. {second} }}"
        )
        return pieces + self._assert(goal, proof.replace("clear - before", "clear - index before"))

    def _convert(self, goal: Formula, fact: str, extra: set[Expr], region: Region, *keep: str) -> str:
        """``goal`` and ``fact`` say the same, one as printed here and one as Coq has substituted."""
        opening = ""
        while isinstance(goal, ForAll):
            if goal.premises or len(goal.conclusions) > 1 or not all(getattr(b, "whole", 0) for b in goal.binders):
                return f"exact {fact}."
            for binder in goal.binders:
                k = self.printer.binder(binder)[0]
                opening, fact = f"intro {k}; pose proof (pos_INR {k}).", f"({fact} {k})"
                region = (*region, binder)  # type: ignore[arg-type]
            goal = goal.conclusions[0][1]
        facts = Facts(self.library, self.printer, region)
        facts.defined(extra | _divisors([goal]))
        inverses = self._inverses(extra - _divisors([goal]))
        focus = self._focus(*keep, *re.findall(r"H\d+", fact))
        return f"{focus} {opening} {' '.join(facts.lines)} convert {fact} ltac:({inverses})."

    def _use(self, step: Step) -> list[Piece]:
        source, put = step.details["source"], step.details["put"]
        general = source.sentence if isinstance(source, Theorem) else source
        head = f"{coq_name(source.id)} H T" if isinstance(source, Theorem) else self.known[source]
        name, arguments = self._fresh(), [self._value(binder, put) for binder in general.binders]
        lines = [f"pose proof ({head} {' '.join(arguments)}) as {name}. cbv beta in {name}."]
        limits = [
            limit
            for binder in general.binders
            if isinstance(binder, Range)
            for limit in limits_of(binder, binder.symbol)
        ]
        indices = {
            limit for b in general.binders if isinstance(b, Range) and b.whole for limit in limits_of(b, b.symbol)
        }
        for own, need in zip([*limits, *(part for _, part in general.premises)], step.details["needs"], strict=True):
            if own not in indices:
                proof = self._convert(need, self.known[need], {put.term(d) for d in _divisors([own])}, self.region)
                lines.append(f"lazymatch type of {name} with ?A -> _ => assert (given : A) end.\n{{ {proof} }}")
                lines.append(f"specialize ({name} given). clear given.")
        pieces, rest = [(name, "\n".join(lines))], name
        for place, ((_, own), result) in enumerate(zip(general.conclusions, step.gives, strict=True), 1):
            fact = rest if place == len(step.gives) else f"(proj1 {rest})"
            pieces += self._assert(
                result, self._convert(result, fact, {put.term(d) for d in _divisors([own])}, self.region)
            )
            rest = f"(proj2 {rest})"
        return pieces

    def _value(self, binder: Any, put: Substitution) -> str:
        places, term = put.values[bound(binder)]
        if isinstance(binder, Range):
            return self.printer.index(term) if binder.whole else self.printer.number(term)
        self.printer.indices.update(place for place in places if place.is_Symbol)
        names = [self.printer.name(place if place.is_Symbol else place.meaning) for place in places]
        body = (self.printer.vector if binder.sort == "vector" else self.printer.number)(term)
        return f"(fun {' '.join(names)} => {body})" if names else body

    def _rules(self, step: Step, *formulas: Formula) -> str:
        names = [self.known[rule] for rule in step.details["rules"]]
        rewrites = ", ".join(f"?(on_{side} _ _ _ {name})" for name in names for side in ("left", "right"))
        defined = any(
            map(is_defined, (part for f in formulas for term in terms_of(f) for part in sympy.preorder_traversal(term)))
        )
        inverses = self._inverses(_divisors(formulas) if defined else set())
        return f"identity ltac:({inverses}{f'; rewrite {rewrites}' * bool(names)})"

    def _inverses(self, polynomials: set[Expr]) -> str:
        """`field` shares only those denominators that are written alike."""
        number, sums = self.printer.number, sorted((d for d in polynomials if d.is_Add), key=str)
        return "; ".join(f"inverse {number(d)} {number(sympy.Pow(d, -1, evaluate=False))}" for d in sums) or "idtac"

    def _facts(self, step: Step, *formulas: Formula) -> Facts:
        facts = Facts(self.library, self.printer, step.details["certificate"].reader.prover.region)
        facts.defined(_divisors([*step.gives, *step.details["rules"], *formulas]))
        return facts

    def _alike(self, step: Step) -> list[Piece]:
        goal: Any = step.gives[0]
        source, used = step.details["source"], [self.known[rule] for rule in step.details["rules"]]
        start = "" if goal.predicate == same else f"apply (same_pair _ T _ _ _ _ {self.known[source]}); "
        focus = self._focus(*used, *re.findall(r"H\d+", start))
        return self._assert(goal, f"{focus} {' '.join(self._facts(step, source).lines)} {start}{self._rules(step)}.")

    def _algebra(self, step: Step) -> list[Piece]:
        goal: Any = step.gives[0]
        found: Certificate = step.details["certificate"]
        cited = [fact for use in step.details["uses"] for fact in use.facts]
        facts, number, variables = self._facts(step, *cited), self.printer.number, found.reader.prover.variables
        back = {generator.as_expr(): symbol for symbol, generator in variables.items()}

        def text(value: Any, signed: bool = False) -> str:
            return facts.signed(value.as_expr().xreplace(back), only_divisors=not signed)

        def combination(form: Form) -> str:
            return (
                "("
                + (" + ".join(f"{text(value, key == ONE)} * {number(key)}" for key, value in form.items()) or "0")
                + ")"
            )

        if goal.sign == "=":
            raise ValueError("equations between numbers cannot be exported")
        less = "<" if goal.sign == "<" else "<="
        lines = [f"assert (rest : 0 {less} {combination(found.remainders[-1])}) by positive."]
        for place, (pivot, root) in reversed(list(enumerate(found.squares))):
            vector = " ⊕ ".join(f"{text(value)} · {number(key)}" for key, value in root.items())
            larger = f"{text(pivot, True)} * ⟨{vector}, {vector}⟩ + {combination(found.remainders[place + 1])}"
            lines.append(
                f"assert (next : 0 <= {combination(found.remainders[place])}) by (apply (le_by 0 ({larger})); "
                "[positive | clear rest; identity idtac]). clear rest. rename next into rest."
            )
        for weight, use in zip(found.weights, step.details["uses"], strict=True):
            names = [self.known[fact] for fact in use.facts]
            gaps = [
                f"(gap_le _ _ {name if f.sign == '≤' else f'(Rlt_le _ _ {name})'})"
                for name, f in zip(names, use.facts, strict=True)
            ]
            if use.facts[0].sign == "=":
                term = f"(gap_eq {text(weight)} _ _ {names[0]})"
            else:
                gap = f"(Rmult_le_pos _ _ {' '.join(gaps)})" if gaps[1:] else gaps[0]
                term = f"(Rmult_le_pos {text(weight, True)} _ ltac:(positive) {gap})"
            lines.append(
                f"apply (fun before => Rplus_{'lt' if less == '<' else 'le'}_le_0_compat _ _ before {term}) in rest."
            )
        used = [self.known[fact] for fact in (*cited, *step.details["rules"], *step.details["bounds"])]
        dropped = " ".join(dict.fromkeys(self.known[fact] for fact in cited if not _is_limit(fact)))
        lines.append(
            f"apply ({'lt' if less == '<' else 'le'}_by _ _ _ _ rest). clear rest {dropped}. "
            f"{self._rules(step, goal, *cited)}."
        )
        return self._assert(goal, "\n".join([self._focus(*used), *facts.lines, *lines]))
