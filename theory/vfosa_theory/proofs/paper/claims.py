"""How statements and claims are written down. Nothing here is trusted: it only builds objects for the kernel."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import sympy

from vfosa_theory.proofs.kernel.display import latex
from vfosa_theory.proofs.kernel.examples import Witness
from vfosa_theory.proofs.kernel.scope import Argument, Scope, Theorem
from vfosa_theory.proofs.kernel.signs import Range, Region
from vfosa_theory.proofs.kernel.statements import Binder, Compare, ForAll, Formula, Labelled, Substitution, Values
from vfosa_theory.proofs.kernel.terms import Expr, Name, name_of

Grade: TypeAlias = Literal["matters", "edge", "proof-gap", "slip"]
Parts: TypeAlias = Mapping[str, Formula]
k = sympy.Symbol("k")
Q = sympy.Rational


@dataclass(frozen=True, eq=False)
class Claim(Theorem):
    statement: str
    """Where it stands in the paper, such as "Lemma 3"."""
    text: str
    """A comment for readers. What is claimed is `sentence` alone."""
    recorded: str
    """The status that a run must reproduce."""
    argument: Argument | None = None
    rests_on: tuple[str, ...] = ()
    """Filled in by the ledger, from what the proof used."""
    witnesses: tuple[Witness, ...] = ()
    repair: str | None = None
    grade: Grade | None = None
    lines: str = ""
    """Of the preprint's LaTeX source."""

    @property
    def formula(self) -> str:
        return latex(self.sentence)


def proved(id: str, place: str, text: str, sentence: ForAll) -> Callable[[Argument], Claim]:
    """Turns the function that holds a proof into its claim."""
    return lambda argument: Claim(id, sentence, place, text, "proved", argument)


def by_algebra(id: str, place: str, text: str, sentence: ForAll) -> Claim:
    """A claim whose conclusions need no hypothesis but their ranges."""
    return Claim(id, sentence, place, text, "proved")


def cited(id: str, text: str, sentence: ForAll) -> Claim:
    return Claim(id, sentence, "Classical results", text, "cited")


def refuted(
    id: str, place: str, lines: str, grade: Grade, text: str, sentence: ForAll, *witnesses: Witness, repair: str
) -> Claim:
    return Claim(id, sentence, place, text, "refuted", None, (), witnesses, repair, grade, lines)


def le(small: Expr, large: Expr) -> Compare:
    return Compare(small, "≤", large)


def lt(small: Expr, large: Expr) -> Compare:
    return Compare(small, "<", large)


def eq(left: Expr, right: Expr) -> Compare:
    return Compare(left, "=", right)


def positive(*symbols: Any) -> Region:
    return tuple(Range(symbol, 0) for symbol in symbols)


def at_least(symbol: Any, low: Expr) -> Range:
    return Range(symbol, low, ends="[)")


def index(symbol: Any = k, low: Expr = 0) -> Range:
    return Range(symbol, low, ends="[)", whole=True)


def _labelled(parts: Parts | Sequence[Formula] | Formula) -> Labelled:
    if isinstance(parts, Mapping):
        return tuple(parts.items())
    return tuple((str(i), part) for i, part in enumerate(parts, 1)) if isinstance(parts, Sequence) else (("", parts),)


def for_all(*binders: Any, given: Any = (), then: Any) -> ForAll:
    """A binder may be given as the term that it names. Several parts are labelled 1, 2, … unless they are a dict."""
    named: list[Binder] = []
    for binder in binders:
        term = getattr(binder, "term", binder)
        named.append(binder if isinstance(binder, Range | Name) else name_of(term) or Range(term))
    return ForAll(tuple(named), _labelled(given), _labelled(then))


def each(formula: Formula) -> ForAll:
    """For every integer k ≥ 0."""
    return for_all(index(), then=formula)


def key(term: Any) -> Any:
    """What a dictionary of values calls a symbol, a name, or a term that is a name alone."""
    return name_of(getattr(term, "term", term)) or term


def values(given: Mapping[Any, Any]) -> Values:
    return {key(term): value for term, value in given.items()}


def put(parts: Parts, given: Mapping[Any, Any]) -> dict[str, Formula]:
    return dict(Substitution(values(given)).parts(tuple(parts.items())))


def use(p: Scope, source: Any, given: Mapping[Any, Any] | None = None, **arguments: Any) -> Any:
    """`Scope.apply`, which here returns a single conclusion by itself."""
    found = p.apply(source, values(given or {}), **arguments)
    return found[""] if list(found) == [""] else found


def at(p: Scope, fact: Any, step: Expr = k) -> Any:
    return use(p, fact, {k: step})


def by(*given: Any, **options: Any) -> Argument:
    """The argument that derives the only goal from these facts."""
    return lambda p: p.derive("", *given, **options)


def stepwise(*facts: Any, shift: int = 0) -> Argument:
    """The same for a goal about every k, from facts about every k, which may have weights."""

    def argument(p: Scope) -> None:
        listed = [entry if isinstance(entry, tuple) else (None, entry) for entry in facts]
        p.derive("", *((weight, at(p, fact, k + shift)) for weight, fact in listed))

    return argument


def witness(given: Mapping[Any, Any], breaks: str = "") -> Witness:
    return Witness(values(given), breaks)
