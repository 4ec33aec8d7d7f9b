"""The one rule that calculates: a goal is a combination of known facts, plus squares and a non-negative number."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from vfosa_theory.proofs.kernel.linear import ONE, Form, Reader, combined, numbers_in, product_key
from vfosa_theory.proofs.kernel.signs import Range, Region, SignProver
from vfosa_theory.proofs.kernel.statements import Compare, Formula, Holds, same, terms_of
from vfosa_theory.proofs.kernel.terms import Expr, Inner, Mean, ProofError, name_of

prover_of = lru_cache(maxsize=256)(SignProver)


@dataclass(frozen=True)
class Use:
    """One fact, or the product of two, times a weight. A weight of None is chosen so that a quantity cancels."""

    weight: Expr
    facts: tuple[Compare, ...]


@dataclass
class Certificate:
    """What was found, for a second checker."""

    reader: Reader
    weights: list[Any] = field(default_factory=list)
    remainders: list[Form] = field(default_factory=list)
    """What is left of the goal after the facts, and then after each square."""
    squares: list[tuple[Any, Form]] = field(default_factory=list)


def narrowed(region: Region, bounds: Sequence[Compare], terms: Sequence[Expr]) -> Region:
    """The ranges of the numbers in ``terms``. Each of ``bounds`` has a number on one side, and sets one end for it."""
    ranges = {limits.symbol: limits for limits in region}
    for fact in bounds:
        plain = [side for side in (fact.left, fact.right) if numbers_in(side) == {side}]
        if not plain:
            raise ProofError("a bound must have a single number on one side")
        order = [*ranges, *(side for side in plain if side not in ranges)]
        number = max(plain, key=order.index)
        limits, closed = ranges.get(number, Range(number)), fact.sign != "<"
        if number == fact.right or fact.sign == "=":
            low = fact.left if number == fact.right else fact.right
            limits = replace(limits, low=low, ends="(["[closed] + limits.ends[1])
        if number == fact.left or fact.sign == "=":
            high = fact.right if number == fact.left else fact.left
            limits = replace(limits, high=high, ends=limits.ends[0] + ")]"[closed])
        ranges[number] = limits
    needed = set().union(*map(numbers_in, terms))
    for limits in reversed(ranges.values()):
        if limits.symbol in needed:
            needed.update(*map(numbers_in, limits.limits))
    unbounded = sorted(needed - set(ranges), key=str)
    return (*map(Range, unbounded), *(limits for limits in ranges.values() if limits.symbol in needed))


def _reader(region: Region, bounds: Sequence[Compare], rules: Sequence[Holds], terms: list[Expr]) -> Reader:
    replaced = {rule.arguments[0]: rule.arguments[-1] for rule in rules}
    if any(rule.predicate != same or getattr(name_of(rule.arguments[0]), "body", 0) is not None for rule in rules):
        raise ProofError("only an equation with a single vector on its left can rewrite")
    reader = Reader(prover_of(narrowed(region, bounds, [*terms, *replaced.values()])), replaced)
    for limits in reader.prover.region:
        for end in limits.limits:
            reader.number(end)
    return reader


def _require(reader: Reader, value: Any, signs: set[int], complaint: str) -> None:
    if not reader.prover.signs(value) <= signs:
        raise ProofError(complaint)


def _gap(reader: Reader, fact: Compare) -> Form:
    return combined([(reader.one, reader.scalar(fact.right)), (-reader.one, reader.scalar(fact.left))])


def follows(
    goal: Compare,
    region: Region,
    uses: Sequence[Use],
    rules: Sequence[Holds],
    bounds: Sequence[Compare],
    order: Sequence[Expr],
) -> Certificate:
    facts: list[Formula] = [goal, *(fact for use in uses for fact in use.facts)]
    terms = [*(term for fact in facts for term in terms_of(fact)), *(u.weight for u in uses if u.weight is not None)]
    found = Certificate(reader := _reader(region, bounds, rules, terms))
    forms = [_gap(reader, use.facts[0]) for use in uses]
    forms = [reader.times(f, _gap(reader, u.facts[1])) if u.facts[1:] else f for f, u in zip(forms, uses, strict=True)]
    found.weights = [None if use.weight is None else reader.number(use.weight) for use in uses]
    given = [(-weight, form) for weight, form in zip(found.weights, forms, strict=True) if weight is not None]
    rest = combined([(reader.one, _gap(reader, goal)), *given])
    unweighted = [place for place, use in enumerate(uses) if use.weight is None]
    while unweighted:
        form = forms[place := unweighted.pop(0)]
        own = [key for key in form if not any(key in forms[later] for later in unweighted)] or list(form)
        key = min(own, key=lambda key: (key == ONE, key.has(Inner), str(key)), default=None)
        found.weights[place] = weight = 0 * reader.one if key is None else rest.get(key, 0) / form[key]
        rest = combined([(reader.one, rest), (-weight, form)])
    strict = False
    for place, (weight, use) in enumerate(zip(found.weights, uses, strict=True), 1):
        signs = {fact.sign for fact in use.facts}
        if "=" in signs:
            _require(reader, reader.one * weight.denom, {-1, 1}, f"the weight of fact {place} may be undefined")
        else:
            _require(reader, weight, {0} if goal.sign == "=" else {0, 1}, f"fact {place} may have the wrong sign")
        strict |= signs == {"<"} and reader.prover.signs(weight) == {1}
    found.remainders.append(rest)
    if goal.sign != "=":
        rest = _take_squares(found, order)
    if left := set(rest) - {ONE}:
        raise ProofError(f"a remainder is left in {min(map(str, left))}")
    needed = {0} if goal.sign == "=" else {1} if goal.sign == "<" and not strict else {0, 1}
    _require(reader, rest.get(ONE, 0 * reader.one), needed, "no proof was found for the sign of what is left")
    _require_defined(reader)
    return found


def _take_squares(found: Certificate, order: Sequence[Expr]) -> Form:
    """Complete one square for each vector, first among plain inner products and then among their expectations."""
    reader, rest = found.reader, found.remainders[0]
    for wrap in (lambda key: key, Mean):
        present = {v for key in rest for product in key.atoms(Inner) if key == wrap(product) for v in product.args}
        vectors = [*(v for v in order if v in present), *sorted(present - set(order), key=str)]
        for u in vectors:
            row = {v: rest[key] / (1 + (u != v)) for v in vectors if (key := wrap(product_key(u, v))) in rest}
            if not row:
                continue
            if u not in row or not reader.prover.signs(pivot := row[u]) <= {0, 1}:
                raise ProofError(f"the square in {u} cannot be completed")
            found.squares.append((pivot, root := {v: value / pivot for v, value in row.items()}))
            reader.divisors.update(reader.one * value.denom for value in root.values())
            square = ((-row[v] * root[w], {wrap(product_key(v, w)): reader.one}) for v in row for w in row)
            found.remainders.append(rest := combined([(reader.one, rest), *square]))
    return rest


def _require_defined(reader: Reader) -> None:
    for divisor in reader.divisors:
        _require(reader, divisor, {-1, 1}, "a denominator may vanish")


def alike(goal: Holds, fact: Holds, region: Region, rules: Sequence[Holds], bounds: Sequence[Compare]) -> Certificate:
    """Whether the two apply one predicate to equal arguments."""
    reader = _reader(region, bounds, rules, [*goal.arguments, *fact.arguments])
    if goal.predicate != fact.predicate:
        raise ProofError("the predicates differ")
    for kind, *pair in zip(goal.predicate.takes, goal.arguments, fact.arguments, strict=True):
        first, second = map(reader.vector if kind == "v" else reader.scalar, pair)
        if combined([(reader.one, first), (-reader.one, second)]):
            raise ProofError(f"the arguments of {goal.predicate.id} differ")
    _require_defined(reader)
    return Certificate(reader)
