"""How a claim is written down."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from vfosa_theory.proofs.kernel.obligations import Obligation

Steps: TypeAlias = Iterable["Obligation"]
Argument: TypeAlias = Callable[[], Steps]


@dataclass(frozen=True)
class Claim:
    id: str
    statement: str
    """Where it stands in the paper, such as "Lemma 3"."""
    text: str
    formula: str
    """LaTeX."""
    recorded: str
    """The status that a run must reproduce."""
    rests_on: tuple[str, ...] = ()
    argument: Argument | None = None
    repair: str | None = None


CLAIMS: dict[str, Claim] = {}


def _add(claim: Claim) -> None:
    if CLAIMS.setdefault(claim.id, claim) is not claim:
        raise ValueError(f"two claims are called {claim.id}")


def proved(id: str, statement: str, text: str, formula: str, rests_on: str = "") -> Callable[[Argument], None]:
    """Register a claim whose function yields the obligations that make up its proof."""
    return lambda argument: _add(Claim(id, statement, text, formula, "proved", tuple(rests_on.split()), argument))


def refuted(id: str, statement: str, text: str, formula: str, repair: str) -> Callable[[Argument], None]:
    """Register a printed claim whose function yields a witness against it."""
    return lambda argument: _add(Claim(id, statement, text, formula, "refuted", (), argument, repair))


def cited(id: str, statement: str, text: str, formula: str = "", rests_on: str = "") -> None:
    """Register a step that is taken from the literature and not machine-checked."""
    _add(Claim(id, statement, text, formula, "cited", tuple(rests_on.split())))


def unsettled(id: str, statement: str, text: str, formula: str, repair: str) -> None:
    """Register a printed claim that is neither proved nor refuted, with what is proved in its place."""
    _add(Claim(id, statement, text, formula, "open", repair=repair))
