"""One run of one method, observed under both ways of counting epochs.

The paper does not define an epoch. By `calls` it is n oracle calls. By `steps` it is ⌊n/b⌋ iterations, with second
evaluations and refreshes free, as in the author's earlier code.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from vfosa import Problem, Progress
from vfosa.baselines import catalogue
from vfosa.methods import METHODS, Iteration
from vfosa.schedules import make_schedule
from vfosa.solving.driver import drive
from vfosa.solving.solver import build_method
from vfosa.solving.stopping import Limits
from vfosa.support.arrays import Array

COUNTS = {"calls": "epochs of n oracle calls", "steps": "epochs of ⌊n/b⌋ iterations"}
_SHARES = (0, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1)
LAST_MARKS = 3
"""A run's final value is the geometric mean over this many marks, since single iterates are noisy."""


def marks(epochs: int) -> list[int]:
    """The epochs at which a run is observed."""
    return sorted({math.ceil(round(share * epochs, 9)) for share in _SHARES})


def contestant(name: str, problem: Problem, lam: float, step: float | None = None, **sampling: Any) -> Iteration:
    """``name`` is a competitor, or a method and an estimator such as fbs-sarah. ``step`` is for competitors."""
    method, _, estimator = name.partition("-")
    if method not in METHODS:
        return catalogue.build(name, problem, lam=lam, step=step, **sampling)
    return build_method(method, problem, make_schedule("paper", estimator, problem.constants, {"lam": lam, **sampling}))


def track(
    method: Iteration, x0: Array, epochs: int, seed: int, observe: Callable[[Array], dict[str, float]]
) -> dict[str, Any]:
    """For each count, the observations at each mark. After a fault they are missing, and read as NaN.

    ``observe`` gives the residual, which is stored relative to that at ``x0``, and other figures.
    """
    n, places, first = method.F.n or 1, marks(epochs), observe(x0)
    batch = getattr(method.estimator, "batch", lambda k: n)(1)
    seen: dict[str, list[dict[str, float]]] = {count: [first] for count in COUNTS}

    def watch(now: Progress) -> bool:
        observation = None
        for count, spent in (("calls", now.oracle_calls / n), ("steps", now.iteration / (n // batch))):
            while len(seen[count]) < len(places) and spent >= places[len(seen[count])]:
                observation = observation or observe(now.x)
                seen[count].append(observation)
        return all(len(rows) == len(places) for rows in seen.values())

    states = method.iterate(method.start(x0[None]), method.draws(np.random.default_rng([seed, 1]), 1))
    outcome = drive(method, states, Limits(0, math.inf, math.inf, epochs_apart=math.inf), watch, progress=False)
    result: dict[str, Any] = {"finite": outcome.x is not None}
    for count, rows in seen.items():
        result[count] = {key: [row[key] for row in rows] + [math.nan] * (len(places) - len(rows)) for key in first}
        result[count]["residual"] = [value / first["residual"] for value in result[count]["residual"]]
    return result
