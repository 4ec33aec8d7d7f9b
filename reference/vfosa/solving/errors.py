"""How far a point is from a solution, judged without units. A small residual may only mean small units, or a flat F."""

import math
from typing import Any

import numpy as np

from vfosa.operators import FiniteSum, Operator
from vfosa.operators.batches import Batch
from vfosa.problems import Problem
from vfosa.solving.scales import MOST_PROBES, PROBE, probed_curvatures, values_at
from vfosa.support.arrays import Array

ROUND_OFF, _FLATTEST, _MOST_ENTRIES = 1e-14, 1e-11, 10**7
_NEWTON = 100
"""Newton's step may be this many times as long as a forward-backward step may."""


def local_error(problem: Problem, lam: float, x0: Array, x: Array, enough: float) -> float:
    """The length of a step that is sized by the slopes of F at x, as a share of ‖x‖.

    If a forward-backward step is no longer than ``enough``, Newton's step has its say too.
    """
    F, T = problem.F, problem.T
    size, Fx = max(float(np.abs(x).max()), 1e-6 * float(np.abs(x0).max())), F(x[None])[0]
    moves = PROBE * (size or 1) * np.random.default_rng(0).uniform(0.5, 1, (2, len(x)))
    moves[1] *= np.random.default_rng(1).choice([-1, 1], len(x))
    slopes = np.nan_to_num(np.abs(values_at(F, x + moves) - Fx), nan=0, posinf=0).max(axis=0) / (PROBE * (size or 1))
    steps: Any = 1 / np.maximum(slopes, (slopes.max() or 1 / lam) * (1e-30 if T.separable else 1e-4))
    steps = steps if T.separable else lam if T.rho else float(steps.max())
    moved = float(np.abs(x - T.resolve(x - steps * Fx, steps)).max())
    error = moved / size if size else math.inf if moved > ROUND_OFF * lam * np.abs(Fx).max() + 1e-15 * lam else 0.0
    if error > enough:
        lost = np.abs([x, T.resolve(x - lam * Fx, lam)]).max() <= 1000 * lam * round_off_in(F, x)
        return 0.0 if lost else error  # a solution at 0 has no size to compare with
    if T.separable and size:
        own = F.curvatures()
        curvatures = probed_curvatures(F, x, Fx) if own is None else own
        steps = steps if curvatures is None else np.max(steps * curvatures) / curvatures
    return max(error, _newton(problem, x, Fx, steps, size) / _NEWTON) if size else error


def round_off_in(F: Operator, x: Array) -> float:
    """About what is left of Fx where its components cancel, judged from a few of them."""
    if not isinstance(F, FiniteSum) or F.n == 1:
        return 0.0
    few = Batch.of(np.linspace(0, F.n - 1, min(F.n, 5)).astype(int)[:, None])
    return ROUND_OFF * float(np.median(np.abs(F.mean(np.tile(x, (len(few.data), 1)), few)).max(axis=1)))


def _newton(problem: Problem, x: Array, Fx: Array, steps: Any, size: float) -> float:
    """The length of Newton's step on a Krylov space. It finds the weak directions that no axis shows."""
    scales = np.sqrt(np.broadcast_to(steps, x.shape))
    reach = max(float(np.linalg.norm(x / scales)), size / scales.max())

    def residual(point: Array, value: Array) -> Array:
        return np.asarray((point - problem.T.resolve(point - steps * value, steps)) / scales / reach)

    own, length = residual(x, Fx), PROBE / 10
    if not np.linalg.norm(own) > ROUND_OFF:
        return 0.0
    basis, images = own[None] / np.linalg.norm(own), []
    for _ in range(min(len(x), MOST_PROBES, _MOST_ENTRIES // len(x))):
        points = x + length * reach * scales * np.array([basis[-1], -basis[-1]])
        if not np.isfinite(values := values_at(problem.F, points)).all():
            break
        ahead, behind = map(residual, points, values)
        images.append(new := (ahead - behind) / (2 * length))
        for _ in range(2):
            new = new - (basis @ new) @ basis
        if np.linalg.norm(new) <= _FLATTEST:
            break
        basis = np.vstack([basis, new / np.linalg.norm(new)])
    if not images:
        return 0.0
    left, slopes, _ = np.linalg.svd(np.array(images).T, full_matrices=False)
    # Along a line of solutions there is no slope, and nothing but round-off to remove.
    parts = left.T @ own
    parts[np.abs(parts) <= ROUND_OFF] = 0
    return float(np.linalg.norm(parts / np.maximum(slopes, _FLATTEST)))


def fades_away(problem: Problem, x0: Array, x: Array) -> bool:
    """Whether F is as good as 0 at x and beyond only because it decays towards underflow, as exp(−x) does."""

    def size(share: float) -> float:
        return float(np.abs(values_at(problem.F, (x0 + share * (x - x0))[None])).max())

    first, inner, outer = size(0), 0.0, 1.5
    if not max(size(1), size(outer)) < ROUND_OFF * first:
        return False
    for _ in range(60):
        middle = (inner + outer) / 2
        if 0 < (found := size(middle)) < 1e-25 * first:
            return True
        inner, outer = (middle, outer) if found else (inner, middle)
    return False
