"""Expected oracle calls, and the iterations that Theorem 12 needs for an accuracy."""

import math
from fractions import Fraction

import numpy as np

from vfosa.estimators.base import Estimator, settings_of, unchecked
from vfosa.estimators.catalogue import is_built_in
from vfosa.estimators.sequences import Decaying, Listed
from vfosa.methods.parameters import Parameters
from vfosa.operators import FiniteSum, Operator
from vfosa.operators.batches import Batch
from vfosa.support.arrays import Array
from vfosa.support.reals import integer_root
from vfosa.support.validation import InputError

_REPLICATES, _MEASURED_STEPS, _MEASURED_CALLS = 512, 200, 10**8


def iterations_for(parameters: Parameters[Fraction], energy: Fraction, eps: Fraction) -> int:
    """The least K at which Theorem 12's bound with this constant ``energy`` is at most ε²."""
    square, offset = 2 * energy / (parameters.mu * eps) ** 2, parameters.r - 1
    K = max(0, math.floor(integer_root(square, 2) - offset))
    while (K + offset) ** 2 < square:
        K += 1
    return K


def states_its_calls(estimator: Estimator, n: int | None) -> bool:
    return estimator.expected_calls(1, n) is not None


def expected_calls(estimator: Estimator, n: int | None, K: int) -> float:
    """The expected oracle calls to reach x^K. They are measured if the estimator does not state them."""
    if not states_its_calls(estimator, n):
        return _measured_calls(estimator, n, K)
    sizes = settings_of(estimator)
    listed = {key: size for key, size in sizes.items() if isinstance(size, Listed | Decaying)}
    varying = [size for size in listed.values() if size.settled or isinstance(size, Decaying)]
    others = [size for key, size in sizes.items() if key not in (*listed, "tau") and callable(size)]
    if K < 2 or not is_built_in(estimator) or len(varying) > 1 or others:
        return math.fsum(float(estimator.expected_calls(k, n) or 0) for k in range(K))
    # The calls of a step are linear in the one sequence that varies, so its mean serves for any number of steps.
    means = {key: Listed((size.total(K - 1) / (K - 1),)) for key, size in listed.items()}
    first, later = estimator.expected_calls(0, n), unchecked(estimator, **means).expected_calls(1, n)
    return float((first or 0) + (K - 1) * (later or 0))


class _Identity(Operator):
    """F(x, ξ) = x, which costs nothing to evaluate."""

    dim, L = 1, 1.0

    def __call__(self, x: Array) -> Array:
        return x

    def sample(self, rng: np.random.Generator, replicates: int, size: int, replace: bool = True) -> Batch:
        return Batch(size, np.broadcast_to(0, (replicates, size)))

    def mean(self, x: Array, batch: Batch) -> Array:
        return x


class _IdentitySum(_Identity, FiniteSum):
    def __init__(self, n: int) -> None:
        self.n = n

    def encode(self, rows: Array, x: Array) -> Array:
        return np.broadcast_to(x[:, None], (*rows.shape, 1))


def _measured_calls(estimator: Estimator, n: int | None, K: int) -> float:
    """The mean of its own count on a stand-in for F. Later steps are taken to cost what the last ones measured did."""
    F, rng, x = _IdentitySum(n) if n else _Identity(), np.random.default_rng(0), np.ones((_REPLICATES, 1))
    estimate, totals, drawn = None, [0.0], 0
    for k in range(min(K, _MEASURED_STEPS)):
        draw = estimator.draw(F, k, rng, _REPLICATES)
        estimate = estimator.estimate(F, k, x + k, estimate, draw)
        totals.append(float(np.mean(estimate.calls)))
        if totals[-1] < totals[-2]:
            raise InputError("an estimate's calls must count all steps so far, as in previous.calls + …")
        drawn += _REPLICATES * (draw.batch.size if draw.batch else 0)
        if drawn > _MEASURED_CALLS and k > 3:
            break
    done, settled = len(totals) - 1, max(1, len(totals) // 4)
    return totals[-1] + (K - done) * (totals[-1] - totals[settled]) / (done - settled) if K > done else totals[-1]
