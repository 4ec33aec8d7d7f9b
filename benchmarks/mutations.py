"""False edits of the ledger's statements, made systematically: python benchmarks/mutations.py [COUNT]

An edit survives if the kernel accepts the old proof for it. Those that cannot be true are counted; the others, such as
a hypothesis that the proof never needed, are listed for a reader to judge.
"""

import random
import sys
from collections import Counter
from dataclasses import replace

from vfosa_theory.proofs.kernel.scope import check
from vfosa_theory.proofs.kernel.signs import Range
from vfosa_theory.proofs.kernel.statements import Compare, ForAll, Holds, same
from vfosa_theory.proofs.kernel.terms import ProofError
from vfosa_theory.proofs.paper.contents import all_claims


def _with(parts, place, new):
    return (*parts[:place], *([] if new is None else [(parts[place][0], new)]), *parts[place + 1 :])


def _conclusions(formula):
    """Each edit contradicts the original, so it is false wherever the hypotheses can be met."""
    if isinstance(formula, Compare):
        yield Compare(formula.right, "<", formula.left)
    elif isinstance(formula, ForAll):
        for place, (_, part) in enumerate(formula.conclusions):
            for new in _conclusions(part):
                yield replace(formula, conclusions=_with(formula.conclusions, place, new))


def _stronger(formula):
    if isinstance(formula, Compare) and formula.right != 0:
        yield replace(formula, right=formula.right / 1000)
    elif isinstance(formula, Holds) and formula.predicate != same and formula.predicate.takes == "k":
        yield replace(formula, arguments=(formula.arguments[0] + 1,))
    elif isinstance(formula, ForAll):
        for place, (_, part) in enumerate(formula.conclusions):
            for new in _stronger(part):
                yield replace(formula, conclusions=_with(formula.conclusions, place, new))


def edits(statement):
    """The kind of each edit, what it changes, and the new statement."""
    yield from (("negated", i, new) for i, new in enumerate(_conclusions(statement)))
    yield from (("stronger", i, new) for i, new in enumerate(_stronger(statement)))
    for place, (label, _) in enumerate(statement.premises):
        yield "no hypothesis", label, replace(statement, premises=_with(statement.premises, place, None))
    for place, binder in enumerate(statement.binders):
        if isinstance(binder, Range):
            ends = {
                "low": None if binder.low is None else binder.low - 9,
                "high": None if binder.high is None else binder.high + 9,
            }
            wider = [("wider", replace(binder, **{end: value})) for end, value in ends.items() if value is not None]
            empty = [("empty", replace(binder, high=binder.low - 1))] if binder.low is not None else []
            for kind, new in wider + empty:
                binders = (*statement.binders[:place], new, *statement.binders[place + 1 :])
                yield kind, binder.symbol, replace(statement, binders=binders)


def sample(count, seed=0):
    proved = [claim for claim in all_claims().values() if claim.recorded == "proved"]
    found = [(claim, *edit) for claim in proved for edit in edits(claim.sentence)]
    return random.Random(seed).sample(found, min(count, len(found)))


def survives(claim, statement):
    try:
        check(statement, claim.argument)
    except (ProofError, KeyError, ZeroDivisionError):
        return False
    return True


if __name__ == "__main__":
    tried, alive = Counter(), Counter()
    for claim, kind, what, statement in sample(int(sys.argv[1]) if sys.argv[1:] else 10**6):
        tried[kind] += 1
        if survives(claim, statement):
            alive[kind] += 1
            print("survives:", claim.id, kind, what, flush=True)
    print("\n".join(f"{kind}: {alive[kind]} of {count} survive" for kind, count in tried.items()))
