"""The verdict on a resolvent alone."""

import numpy as np

from vfosa.support.arrays import Array
from vfosa_gate.candidates.answers import Runs
from vfosa_gate.cases.edits import resolvent
from vfosa_gate.judging.mistakes import RESOLVENT_MISTAKES
from vfosa_gate.judging.replay import Mismatch


def errors(runs: Runs, values: Array) -> Array:
    """At each point, relative to the largest number that enters it."""
    case = runs.case
    others = 1 if case.T["kind"] == "simplex" else case.lam * np.abs(case.T.get("s", 0)).max()
    sizes = np.maximum(np.abs(np.array(case.points)).max(axis=1), others)
    sizes = np.where(sizes > 0, sizes, case.lam * case.T.get("weight", 1)) * np.sqrt(values.shape[1])
    relative: Array = np.abs(runs.traces[0] - values).max(axis=1) / sizes
    return np.nan_to_num(relative, nan=np.inf, posinf=np.inf)


def compare(runs: Runs, tolerance: float) -> tuple[Mismatch | None, float]:
    """The first wrong value, and the largest error."""
    values = resolvent(runs.case.T)(runs.case.points, runs.case.lam)
    found = errors(runs, values)
    k = int((found > tolerance).argmax())
    return Mismatch(0, k, values[k], float(found[k]), None) if found[k] > tolerance else None, float(found.max())


def explain_resolvent(runs: Runs, tolerance: float) -> str | None:
    case = runs.case
    for kinds, words, rule in RESOLVENT_MISTAKES.values():
        if (
            case.T["kind"] in kinds
            and (errors(runs, rule(resolvent(case.T), np.array(case.points), case.lam)) <= tolerance).all()
        ):
            return words
    return None
