"""Working out the status of each claim, afresh on every run."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from vfosa.support.progress import long_call
from vfosa.support.validation import InputError, one_of
from vfosa_theory.proofs.paper.contents import all_claims
from vfosa_theory.results import Check, verdict

if TYPE_CHECKING:
    from vfosa_theory.proofs.paper.claims import Claim


@dataclass(frozen=True)
class Entry:
    claim: "Claim"
    status: str
    """proved, refuted, cited or open."""
    evidence: str
    chain: tuple[str, ...]
    """Every claim that this one rests on, directly or not, foundations first."""
    cited: tuple[str, ...]
    """The part of the chain that is not machine-checked."""

    @property
    def as_recorded(self) -> bool:
        return self.status == self.claim.recorded


def select(names: Iterable[str], claims: Mapping[str, "Claim"]) -> list[str]:
    """The ids that ``names`` stand for: an id, the part before its dot, or a statement like "Lemma 3"."""
    chosen: list[str] = []
    for name in names:
        key = name.lower().replace(" ", "")
        found = [
            id
            for id, claim in claims.items()
            if key in (id.lower(), id.split(".")[0], claim.statement.lower().replace(" ", ""))
        ]
        if not found:
            try:
                one_of("", name, claims)
            except InputError as error:
                hint = str(error).partition("Did you mean")
                raise InputError(f"no claim is called {name[:40]!r}. {hint[1]}{hint[2]}".strip()) from None
        chosen += found
    return chosen


def prove(*names: str, claims: Mapping[str, "Claim"] | None = None) -> list[Entry]:
    """Check claims, together with all that their proofs use, and their repairs.

    Args:
        *names: Ids such as "lemma3.G", or statements such as "Theorem 12". By default, all claims.
        claims: Another ledger than the paper's, for tests.

    Returns:
        An `Entry` for each, foundations first.

    Examples:
        >>> [(entry.claim.id, entry.status) for entry in prove("lemma3.nonexpansive")]
        [('lemma3.yosida', 'proved'), ('lemma3.nonexpansive', 'proved')]
    """
    try:
        ledger = all_claims() if claims is None else claims
    except Exception as error:
        return [_unstated(name, error) for name in names or ("ledger",)]
    entries: dict[str, Entry] = {}

    def visit(id: str, path: tuple[str, ...]) -> Entry:
        if id in path:
            raise ValueError(f"{id} rests on itself")
        if id not in entries:
            claim = ledger[id]
            status, evidence, used = _attempt(claim, ledger)
            supports = [visit(other, (*path, id)) for other in used]
            if weak := [entry for entry in supports if entry.status not in ("proved", "cited")]:
                status, evidence = "open", f"It rests on {weak[0].claim.id}, which is {weak[0].status}."
            if status == "refuted" and not (claim.repair and visit(claim.repair, (*path, id)).status == "proved"):
                status, evidence = "open", "It has a witness, but no repair that is proved."
            chain = tuple(dict.fromkeys(other for entry in supports for other in (*entry.chain, entry.claim.id)))
            cited = tuple(other for other in chain if entries[other].status == "cited")
            entries[id] = Entry(replace(claim, rests_on=used), status, evidence, chain, cited)
        return entries[id]

    wanted = select(names, ledger) if names else list(ledger)
    with long_call() as (show, _):
        for place, id in enumerate(wanted):
            show(place / len(wanted), id)
            visit(id, ())
    for id in wanted:
        entries.setdefault(id, Entry(ledger[id], "open", "The check was interrupted.", (), ()))
    return [entries[id] for id in ledger if id in entries]


def as_check(entries: list[Entry]) -> Check:
    """One verdict on them all, for a report."""
    counts, wrong = Counter(entry.status for entry in entries), [e.claim.id for e in entries if not e.as_recorded]
    message = ", ".join(f"{counts[status]} {status}" for status in ("proved", "refuted", "cited", "open")) + "."
    message += f" Not as recorded: {', '.join(wrong)}." if wrong else " Every claim has its recorded status."
    claims = [
        {"id": e.claim.id, "statement": e.claim.statement, "status": e.status, "grade": e.claim.grade}
        | {"rests_on": e.claim.rests_on, "text": e.claim.text if e.claim.grade == "matters" else None}
        for e in entries
    ]
    return Check(
        "ledger",
        verdict(wrong, entries),
        "proved for all values, where it says so",
        message,
        {**counts, "claims": claims},
    )


def _unstated(name: str, error: Exception) -> Entry:
    """Statements are made by running the solver on symbols. If that fails, nothing is proved."""
    from vfosa_theory.proofs.paper.claims import Claim, for_all

    claim = Claim(name, for_all(then={}), name, "It could not be stated.", "proved", None)
    return Entry(claim, "open", f"The solver's code does not run on symbols: {error}.", (), ())


def _attempt(claim: "Claim", ledger: Mapping[str, "Claim"]) -> tuple[str, str, tuple[str, ...]]:
    """The status if its supports hold, the evidence, and those supports. Whatever falls short is open."""
    from vfosa_theory.proofs.kernel.scope import check
    from vfosa_theory.proofs.kernel.terms import ProofError

    if claim.recorded == "cited":
        return "cited", "Not machine-checked.", ()
    try:
        if claim.witnesses:
            return "refuted", " ".join(_in_words(w.values, w.check(claim.sentence)) for w in claim.witnesses), ()
        proof = check(claim.sentence, claim.argument)
    except (ProofError, KeyError, ValueError, TypeError, ArithmeticError, RecursionError) as error:
        return "open", f"The kernel refuses it: {error}.", ()
    if strangers := [id for id, used in proof.used.items() if id not in ledger or ledger[id].sentence != used.sentence]:
        return "open", f"It uses a statement that the ledger does not hold under the name {strangers[0]}.", ()
    return "proved", "The kernel accepts every step.", tuple(proof.used)


def _in_words(values: Mapping[Any, Any], false: Any) -> str:
    import sympy

    def number(value: Any) -> str:
        plain = str(value.term if hasattr(value, "term") else value).replace("unit_()", "1")
        return plain if len(plain) < 14 else f"about {float(value):.6g}"

    names = (sympy.pretty(sympy.Symbol(str(getattr(key, "id", key))), use_unicode=True) for key in values)
    point = ", ".join(f"{name} = {number(value)}" for name, value in zip(names, values.values(), strict=True))
    return f"At {point} it would need {number(false.left)} {false.sign} {number(false.right)}."
