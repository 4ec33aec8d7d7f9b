"""Expected oracle calls, and the iterations that Theorem 12 needs for an accuracy."""

import math
from fractions import Fraction
from typing import Any

from scipy.special import digamma

from vfosa.estimators import HSGD, SAGA, SARAH, SVRG, Estimator
from vfosa.estimators.sequences import Decaying, Sequence
from vfosa.methods.parameters import Parameters
from vfosa.schedules.corollaries import integer_root
from vfosa.support.arrays import Real


def iterations_for(parameters: Parameters, energy: Real, eps: Fraction) -> int:
    """The least K at which Theorem 12's bound with this constant ``energy`` is at most ε²."""
    square, offset = 2 * energy / (parameters.mu * eps) ** 2, parameters.r - 1
    K = max(0, math.floor(integer_root(square, 2) - offset))
    while (K + offset) ** 2 < square:
        K += 1
    return K


def total(sequence: Sequence, last: int) -> float:
    """The sum of a sequence over k = 1, …, ``last``."""
    if isinstance(sequence, Decaying):
        end = max(0, last if sequence.until is None else min(last, sequence.until))
        floor, scale, shift = float(sequence.floor), float(sequence.scale), float(sequence.shift)
        ones = min(end, max(0, math.floor(scale / (1 - floor) - shift))) if floor < 1 else end
        curve = floor * (end - ones) + scale * float(digamma(end + 1 + shift) - digamma(ones + 1 + shift))
        return ones + curve + (last - end) * float(sequence.after)
    head = last if sequence.settled is None else min(last, sequence.settled)
    return float(sum(sequence(k) for k in range(1, head + 1)) + (last - head) * sequence(last))


def expected_calls(estimator: Estimator, n: int | None, K: int) -> float:
    """The expected oracle calls to reach x^K, for constant batches or any SAGA schedule."""
    if K == 0:
        return 0.0

    def anchor(size: Any) -> float:
        return float(n or 1) if size is None else float(min(size(1), n or math.inf))

    if isinstance(estimator, SAGA):
        return anchor(None) + total(estimator.batch, K - 1) * (1 if estimator.form == "classic" else 2)
    if isinstance(estimator, HSGD):
        second = 0 if estimator.batch_hat is None else anchor(estimator.batch_hat)
        return anchor(estimator.mega) + (K - 1) * (2 * float(estimator.batch(1)) + second)
    if isinstance(estimator, SARAH | SVRG):
        refreshes = total(estimator.prob, K - 1)
        batched = K - 1 - refreshes if isinstance(estimator, SARAH) else K - 1
        return (1 + refreshes) * anchor(estimator.mega) + 2 * float(estimator.batch(1)) * batched
    return K * anchor(None)
