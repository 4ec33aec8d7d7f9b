"""The rules of inference. A formula is known in a scope only if it is assumed there, or a rule has given it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import sympy

from vfosa_theory.proofs.kernel.algebra import Use, alike, follows
from vfosa_theory.proofs.kernel.examples import require_inhabited
from vfosa_theory.proofs.kernel.signs import Range, Region
from vfosa_theory.proofs.kernel.statements import (
    Compare,
    ForAll,
    Formula,
    Holds,
    Substitution,
    Values,
    bound,
    free,
    j,
    limits_of,
    same,
)
from vfosa_theory.proofs.kernel.terms import E, Expr, Name, ProofError, Vector, norm2, scalar, unknowns

Argument: TypeAlias = Callable[["Scope"], Any]


@dataclass(frozen=True, eq=False)
class Theorem:
    """A statement that proofs may use. Whether it is itself proved is for the ledger to say."""

    id: str
    sentence: ForAll


@dataclass(frozen=True)
class Step:
    rule: str
    gives: tuple[Formula, ...]
    details: dict[str, Any]


class Scope:
    """Inside a statement: its binders are fixed, its premises are known, and its conclusions are to be shown."""

    def __init__(self, statement: ForAll, outer: "Scope | None" = None) -> None:
        self.statement, self.goals = statement, dict(statement.conclusions)
        self.region: Region = outer.region if outer else ()
        self._fixed: set[Any] = set(outer._fixed) if outer else set()
        self._labels: dict[str, Formula] = (outer._labels if outer else {}) | dict(statement.premises)
        self._known: dict[Formula, None] = dict(outer._known) if outer else {}
        self.used: dict[str, Theorem] = outer.used if outer else {}
        self.steps: list[Step] = []
        self._require_closed(free(statement))
        for binder in statement.binders:
            if bound(binder) in {*self._fixed, j} or getattr(binder, "fixed", False):
                raise ProofError(f"{bound(binder)} is in use already")
            self._fixed.add(bound(binder))
            if isinstance(binder, Range):
                if binder.symbol != sympy.Symbol(str(binder.symbol)):
                    raise ProofError(f"{binder.symbol} must be a plain symbol: SymPy would trust its assumptions")
                self.region += (binder,)
                self._known |= dict.fromkeys(limits_of(binder, binder.symbol))
        self._known |= dict.fromkeys(formula for _, formula in statement.premises)

    def __getitem__(self, label: str) -> Any:
        if label not in self._labels:
            raise ProofError(f"there is no hypothesis called {label}")
        return self._labels[label]

    def _require_closed(self, variables: set[Any]) -> None:
        if loose := variables - self._fixed:
            raise ProofError(f"{min(str(getattr(v, 'id', v)) for v in loose)} is not introduced")

    def _fact(self, fact: Any) -> Any:
        formula = self[fact] if isinstance(fact, str) else fact
        if formula not in self._known:
            raise ProofError("it uses a formula that is neither a hypothesis nor proved")
        return formula

    def _learn(self, rule: str, *formulas: Formula, **details: Any) -> Any:
        for formula in formulas:
            self._require_closed(free(formula))
        self._known |= dict.fromkeys(formulas)
        self.steps.append(Step(rule, formulas, details))
        return formulas[0]

    def derive(self, goal: Any, *given: Any, bounds: Sequence[Any] = (), order: Sequence[Vector] = ()) -> Any:
        """By algebra. Each of ``given`` is a fact, (weight, fact) or (weight, fact, fact); equal vectors rewrite.

        A predicate follows from the first of them, and an equation between vectors from rewriting alone.
        """
        goal, limits = self.goals[goal] if isinstance(goal, str) else goal, [self._fact(fact) for fact in bounds]
        listed = [entry if isinstance(entry, tuple) else (None, entry) for entry in given]
        facts = [(weight, *map(self._fact, rest)) for weight, *rest in listed]
        if isinstance(goal, Holds):
            rules = [fact for _, fact in facts]
            source = Holds(same, goal.arguments[:1] * 2) if goal.predicate == same else rules.pop(0)
            found = alike(goal, source, (*self.region, Range(j, 0, ends="[)")), rules, limits)
            return self._learn("alike", goal, source=source, rules=rules, bounds=limits, certificate=found)
        rules = [entry[1] for entry in facts if isinstance(entry[1], Holds)]
        uses = [Use(w if w is None else scalar(w), tuple(rest)) for w, *rest in facts if rest[0] not in rules]
        if any(len(use.facts) > 2 for use in uses):
            raise ProofError("at most two facts can be multiplied")
        if not all(isinstance(f, Compare) for f in (goal, *limits, *(f for use in uses for f in use.facts))):
            raise ProofError("algebra needs comparisons, with no quantifier")
        found = follows(goal, self.region, uses, rules, limits, [v.term for v in order])
        return self._learn("algebra", goal, uses=uses, rules=rules, bounds=limits, certificate=found)

    def square(self, root: Vector) -> Any:
        return self._learn("square", Compare(0, "≤", norm2(root)))

    def expect(self, fact: Any) -> Any:
        """What holds almost surely holds in expectation."""
        known = self._fact(fact)
        return self._learn("expectation", Compare(E(known.left), known.sign, E(known.right)), source=known)

    def show(self, goal: Any, argument: Argument | None = None) -> Any:
        """Prove a formula by ``argument``, within a new scope if it is quantified. What that leaves must be algebra."""
        goal = self.goals[goal] if isinstance(goal, str) else goal
        if goal in self._known:
            return goal
        if isinstance(goal, ForAll):
            return self._learn("general", goal, scope=self._inside(goal, argument))
        if argument is not None:
            argument(self)
        if goal in self._known:
            return goal
        if isinstance(goal, Holds) and goal.predicate != same:
            similar = [f for f in reversed(self._known) if isinstance(f, Holds) and f.predicate == goal.predicate]
            for fact in similar:
                try:
                    return self.derive(goal, fact)
                except ProofError:
                    continue
            raise ProofError(f"nothing known says that {goal.predicate.id} holds of {goal.arguments}")
        return self.derive(goal)

    def _inside(self, statement: ForAll, argument: Argument | None) -> "Scope":
        return Scope(statement, self).finish(argument)

    def finish(self, argument: Argument | None) -> "Scope":
        if argument is not None:
            argument(self)
        for label, goal in self.statement.conclusions:
            self._meet(goal, None, f"the conclusion {label}")
        return self

    def _meet(self, goal: Formula, argument: Argument | None, what: str) -> None:
        try:
            self.show(goal, argument)
        except ProofError as error:
            raise ProofError(f"{what}: {error}") from None

    def apply(self, source: Any, values: Values | None = None, **arguments: Any) -> dict[str, Any]:
        """The conclusions of a theorem or of a known formula, for these values of its binders; by default their own.

        Each range and premise must be met. ``arguments`` show premises by their labels, and are given the premise.
        """
        general = source.sentence if isinstance(source, Theorem) else self._fact(source)
        own = {
            bound(b): b if getattr(b, "takes", "") else b() if isinstance(b, Name) else b.symbol
            for b in general.binders
        }
        if set(values or {}) - set(own):
            raise ProofError("a value is given for something that the statement does not bind")
        put = Substitution(own | dict(values or {}))
        for places, term in put.values.values():
            self._require_closed(unknowns(term) - set().union(*map(unknowns, places)))
        needs: list[Formula] = []
        for binder in general.binders:
            if isinstance(binder, Range):
                value = put.term(binder.symbol)
                if binder.whole and not self._is_whole(value):
                    raise ProofError(f"{value} is not known to be an integer")
                for limit in limits_of(put.limits(binder), value):
                    self._meet(limit, None, f"the range of {binder.symbol}")
                    needs.append(limit)
        for label, premise in put.parts(general.premises):
            how = arguments.get(label)
            self._meet(
                premise,
                how and (how if isinstance(premise, ForAll) else _about(how, premise)),
                f"the hypothesis {label}",
            )
            needs.append(premise)
        if isinstance(source, Theorem) and self.used.setdefault(source.id, source).sentence != source.sentence:
            raise ProofError(f"it uses two statements called {source.id}")
        results = put.parts(general.conclusions)
        self._require_not_zero(put)
        origin = source if isinstance(source, Theorem) else general
        self._learn("use", *(formula for _, formula in results), source=origin, put=put, needs=needs)
        return dict(results)

    def _require_not_zero(self, put: Substitution) -> None:
        for base, around in put.cancelled:
            # An inner variable may have the name of one that is fixed here. Its range must not pass for that one's.
            inner = tuple(limits for limits in around if limits.symbol not in self._fixed)
            mentioned = unknowns(base).union(*(unknowns(end) for limits in inner for end in limits.limits))
            if mentioned & {limits.symbol for limits in around} & self._fixed:
                raise ProofError(f"the substitution cancels {base}, whose variable is bound twice")
            try:
                follows(Compare(0, "<", base**2), (*self.region, *inner), (), (), (), ())
            except ProofError:
                raise ProofError(f"the substitution cancels {base}, which may be 0") from None

    def _is_whole(self, value: Expr) -> bool:
        if value.is_Add or value.is_Mul:
            return all(map(self._is_whole, value.args))
        return bool(value.is_Integer or any(limits.whole and limits.symbol == value for limits in self.region))

    def induction(self, goal: Any, base: Argument | None, step: Argument | None) -> Any:
        """For all integers k ≥ 0: at 0, and at k + 1 from the hypotheses "before" + label, which hold at k."""
        goal = self.goals[goal] if isinstance(goal, str) else goal
        [index] = goal.binders
        if goal.premises or index != Range(index.symbol, 0, ends="[)", whole=True):
            raise ProofError("induction runs over the integers from 0, without premises")
        puts = [Substitution({index.symbol: at}) for at in (0, index.symbol + 1)]
        first, later = (put.parts(goal.conclusions) for put in puts)
        self._require_not_zero(puts[0])
        before = tuple((f"before{label}", formula) for label, formula in goal.conclusions)
        scopes = self._inside(ForAll((), (), first), base), self._inside(ForAll((index,), before, later), step)
        return self._learn("induction", goal, scopes=scopes)

    def cases(self, goal: Any, small: Expr, large: Expr, below: Argument, above: Argument) -> Any:
        """From the hypothesis "case", first small ≤ large and then large < small, for plain numbers."""
        goal, probe = self.goals[goal] if isinstance(goal, str) else goal, sympy.Dummy()
        Substitution({probe: small - large})
        for case, argument in ((Compare(small, "≤", large), below), (Compare(large, "<", small), above)):
            self._inside(ForAll((), (("case", case),), (("", goal),)), argument)
        return self._learn("cases", goal)


def _about(argument: Any, premise: Formula) -> Argument:
    """An argument for a premise without quantifiers sees it as its only goal."""

    def within(scope: Scope) -> None:
        goals, scope.goals = scope.goals, {"": premise}
        try:
            argument(scope)
        finally:
            scope.goals = goals

    return within


def check(statement: ForAll, argument: Argument | None) -> Scope:
    """The finished proof, or a `ProofError`."""
    if not statement.conclusions:
        raise ProofError("it concludes nothing")
    scope = Scope(statement)
    require_inhabited(statement)
    return scope.finish(argument)
