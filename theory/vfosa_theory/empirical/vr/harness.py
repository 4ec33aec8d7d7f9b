"""`check_vr`: does an estimator have the constants that it states?"""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from vfosa import Problem
from vfosa.estimators import Estimator
from vfosa.estimators.base import sized
from vfosa.operators import Affine, Operator
from vfosa.schedules import make_schedule
from vfosa.solving.solver import build_method
from vfosa.support.arrays import Array
from vfosa.support.validation import InputError, finite_array, in_range, whole
from vfosa_theory.empirical.vr.branching import TOLERANCE, Frozen, Sides, enumerated, sampled, take
from vfosa_theory.empirical.vr.outcomes import all_draws
from vfosa_theory.results import Check, worst

RUN_STEPS = (0, 1, 2, 3, 5, 12, 40)
SEARCH_STEPS = (1, 2, 3, 4)
_POPULATION, _GENERATIONS, _SEARCH_ROWS = 32, 24, 16_000


def small_sum(seed: int = 0, n: int = 4, spread: float = 2) -> Affine:
    """A sum that is small enough to enumerate, by default with components that differ widely."""
    rng = np.random.default_rng(seed)
    scatter = rng.standard_normal((n, 2, 2))
    return Affine(np.eye(2) + spread * (scatter - scatter.mean(axis=0)), rng.standard_normal((n, 2)))


def _follow(F: Operator, estimator: Estimator, paths: Array, seed: int) -> Frozen:
    """Run the estimator along each path, all on the same draws, and freeze it at the last point."""
    rng, previous, everyone = np.random.default_rng(seed), None, np.zeros(len(paths), dtype=int)
    for k in range(paths.shape[1] - 1):
        previous = estimator.estimate(F, k, paths[:, k], previous, estimator.draw(F, k, rng, 1)[everyone])
    return Frozen(F, estimator, paths.shape[1] - 1, paths[:, -1], previous)


def _run_states(problem: Problem, estimator: Estimator, x0: Array, rng: np.random.Generator) -> Iterator[Frozen]:
    """States from VFOSA+, with a β small enough that poor estimators do not make it overflow."""
    schedule = make_schedule("certified", estimator, problem.constants, {"beta": 1 / (8 * problem.constants.L)})
    method = build_method("fbs", problem, schedule)
    for state in islice(method.iterate(method.start(x0[None]), method.draws(rng, 1)), RUN_STEPS[-1] + 1):
        if state.k in RUN_STEPS:
            yield Frozen(problem.F, estimator, state.k, state.x, take(state.estimate, np.zeros(1, dtype=int)))


def _shaped_paths(x0: Array, k: int, count: int, rng: np.random.Generator) -> Array:
    """Random paths, among them ones that stop, that go straight on, and that take a tiny last step."""
    steps = rng.standard_normal((count, k + 1, len(x0))) * 10 ** rng.uniform(-1, 1, (count, k + 1, 1))
    steps[0::4, -1] = 0
    steps[1::4, 2:] = steps[1::4, 1:2] * rng.random((len(steps[1::4]), k - 1, 1))
    steps[2::4, -1] /= 100
    return np.asarray(x0 + steps.cumsum(axis=1))


def _search(
    F: Operator, estimator: Estimator, x0: Array, k: int, rng: np.random.Generator
) -> Iterator[tuple[Array, Sides]]:
    """Evolve paths of k + 1 points towards the largest ratio in each inequality."""
    outcomes = all_draws(estimator, F, k)
    assert outcomes is not None
    count = min(_POPULATION, max(4, _SEARCH_ROWS // len(outcomes[1])))
    for side in ("first", "second"):
        seed, paths = int(rng.integers(2**32)), _shaped_paths(x0, k, count, rng)
        for generation in range(_GENERATIONS):
            sides = enumerated(_follow(F, estimator, paths, seed), *outcomes)
            ratios = getattr(sides, side)
            yield paths, sides
            if sides.status == "failed" or np.ptp(ratios) < 1e-9:
                break
            steps = np.diff(paths[np.argsort(-ratios)[np.arange(count) % 3]], axis=1, prepend=0)
            size = np.abs(steps).max(axis=2, keepdims=True) + np.abs(steps).mean() / 20
            steps[1:] += 0.85**generation * size[1:] * rng.standard_normal(steps[1:].shape)
            paths = steps.cumsum(axis=1)


def check_vr(
    estimator: Estimator,
    problem: Problem | None = None,
    *,
    x0: Any = None,
    seed: int = 0,
    level: float = 1e-4,
) -> Check:
    """Test both inequalities of Definition 4, given the past, on states from a run and on searched-for ones.

    Expectations are enumerated where there are few draws, and sampled otherwise. ``level`` is the chance that
    sampling refutes true constants. Without a ``problem``, two sums are used: four components that differ widely,
    where variance shows, and six that are nearly alike, where bias shows.
    """
    seed, level = whole("seed", seed, 0), float(in_range("level", level, 0, 1))
    problems = [Problem(small_sum(seed)), Problem(small_sum(seed, 6, 0.1))] if problem is None else [problem]
    found = [entry for each in problems for entry in _examine(estimator, each, x0, seed, level / len(problems))]
    return _summary(estimator, found)


def _examine(estimator: Estimator, problem: Problem, x0: Any, seed: int, level: float) -> list[tuple[int, Any, Sides]]:
    """The step, the iterates if they were searched for, and the two sides, for each group of states."""
    F, rng = problem.F, np.random.default_rng(seed)
    if not F.knows_mean:
        raise InputError("the VR check needs the exact mean of F")
    estimator = sized(estimator, F.n)
    start = np.ones(F.dim) if x0 is None else finite_array("x0", x0, (F.dim,))
    level /= len(RUN_STEPS) + 3 * len(SEARCH_STEPS)

    def judge(frozen: Frozen) -> Sides:
        outcomes = all_draws(estimator, F, frozen.k)
        return sampled(frozen, rng, level) if outcomes is None else enumerated(frozen, *outcomes)

    found = [(frozen.k, None, judge(frozen)) for frozen in _run_states(problem, estimator, start, rng)]
    searched: list[tuple[int, Any, Sides]] = []
    for k in SEARCH_STEPS:
        if all_draws(estimator, F, k) is not None:
            searched += [(k, paths, sides) for paths, sides in _search(F, estimator, start, k, rng)]
        else:
            shaped = _shaped_paths(start, k, 3, rng)[:, None]
            searched += [(k, path, judge(_follow(F, estimator, path, int(rng.integers(2**32))))) for path in shaped]
    return [*found, *searched]


def _summary(estimator: Estimator, found: list[tuple[int, Any, Sides]]) -> Check:
    status = worst(sides.status for _, _, sides in found)
    first, second, bias = (
        max(float(getattr(s, side).max()) for _, _, s in found) for side in ("first", "second", "bias")
    )
    states = sum(len(sides.first) for _, _, sides in found)
    figures: dict[str, Any] = {"first_ratio": first, "second_ratio": second, "bias": bias, "states": states}
    message = (
        f"Over {states:,} states, E‖error‖² reaches {first:.3g} of EΔ_k, "
        f"and EΔ_k reaches {second:.3g} of its allowance. "
        f"The squared bias is at most {bias:.0%} of E‖error‖²."
    )
    if status == "failed":
        k, paths, sides = next(entry for entry in found if entry[2].status == "failed")
        row = int(np.maximum(sides.first, sides.second).argmax())
        which = "first" if sides.first[row] > sides.second[row] else "second"
        figures["witness"] = {
            "k": k,
            "inequality": which,
            "iterates": None if paths is None else paths[row].tolist(),
        }
        message = f"The {which} inequality fails at k = {k}. {message}"
    exact = all(sides.exact for _, _, sides in found)
    evidence = "exact on these states" if exact else f"statistical, to within {TOLERANCE:.0%}"
    return Check(f"vr.{estimator.name}", status, evidence, message, figures)
