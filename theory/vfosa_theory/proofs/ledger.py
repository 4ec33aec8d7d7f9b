"""Working out the status of each claim, afresh on every run."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from vfosa.support.validation import InputError, one_of
from vfosa_theory.proofs.paper.contents import all_claims
from vfosa_theory.proofs.paper.registry import Claim


@dataclass(frozen=True)
class Entry:
    claim: Claim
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


def select(names: Iterable[str], claims: Mapping[str, Claim]) -> list[str]:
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


def prove(*names: str, claims: Mapping[str, Claim] | None = None) -> list[Entry]:
    """Check the named claims, by default all, together with what they rest on and their repairs."""
    claims = all_claims() if claims is None else claims
    entries: dict[str, Entry] = {}

    def visit(id: str, path: tuple[str, ...]) -> Entry:
        if id in path:
            raise ValueError(f"{id} rests on itself")
        if id not in entries:
            claim = claims[id]
            supports = [visit(other, (*path, id)) for other in claim.rests_on]
            repair = visit(claim.repair, (*path, id)) if claim.repair else None
            chain = tuple(dict.fromkeys(other for entry in supports for other in (*entry.chain, entry.claim.id)))
            cited = tuple(other for other in chain if entries[other].status == "cited")
            entries[id] = Entry(claim, *_judge(claim, supports, repair), chain, cited)
        return entries[id]

    for id in select(names, claims) if names else claims:
        visit(id, ())
    return [entries[id] for id in claims if id in entries]


def _judge(claim: Claim, supports: list[Entry], repair: Entry | None) -> tuple[str, str]:
    """The status and its evidence. Whatever falls short of a proof or a refutation is open."""
    from vfosa_theory.proofs.kernel.obligations import Witness

    for support in supports:
        if support.status not in ("proved", "cited"):
            return "open", f"It rests on {support.claim.id}, which is {support.status}."
    if claim.argument is None:
        return (
            ("cited", "Not machine-checked.")
            if claim.recorded == "cited"
            else ("open", "No proof or witness is known.")
        )
    try:
        steps = list(claim.argument())
        failures = (f"Step {i}: {why}." for i, step in enumerate(steps, 1) if (why := step.failure()) is not None)
        failure = next(failures, None if steps else "It has no steps.")
    except (ValueError, TypeError, ArithmeticError) as error:
        return "open", f"Its steps cannot be evaluated: {error}."
    if failure is not None:
        return "open", failure
    witnesses = [str(step) for step in steps if isinstance(step, Witness)]
    if not witnesses:
        return "proved", f"{len(steps)} exact step{'s' * (len(steps) > 1)}."
    if repair is None or repair.status != "proved":
        return "open", "It has a witness, but no repair that is proved."
    return "refuted", " ".join(witnesses)
