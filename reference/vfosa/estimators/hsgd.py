"""The hybrid estimator HSGD, with STORM as its shared-batch case (Lemma 8)."""

from dataclasses import dataclass

import numpy as np

from vfosa.estimators.base import (
    Estimate,
    Estimator,
    anchor,
    anchor_variance,
    draw_anchor,
    validate_sampling,
)
from vfosa.estimators.sampling import Draw
from vfosa.estimators.sequences import HybridWeight, SequenceLike, weight
from vfosa.operators import Operator
from vfosa.support.arrays import Array, Real
from vfosa.support.validation import InputError, whole


@dataclass(frozen=True, kw_only=True)
class HSGD(Estimator):
    """F̃^k = (1 − τ_k)[F̃^{k−1} + F(x^k, S_k) − F(x^{k−1}, S_k)] + τ_k F̄x^k."""

    name = "hsgd"
    batch: SequenceLike
    """b_k."""
    tau: SequenceLike
    batch_hat: SequenceLike = None
    """b̂_k, the size of an independent batch for F̄x^k; None to reuse S_k, which is STORM."""
    mega: SequenceLike = None
    """n₀, the size of the first batch; None for the full mean."""
    replace: bool = True

    def __post_init__(self) -> None:
        self._read(batch=whole, tau=weight, batch_hat=whole, mega=whole)

    def validate(self, n: int | None) -> None:
        validate_sampling(self.batch, self.replace, n)
        if n is None and self.mega is None:
            raise InputError("the expectation setting has no full mean, so a first batch size (mega) is needed")

    def draw(self, F: Operator, k: int, rng: np.random.Generator, replicates: int) -> Draw:
        if k == 0:
            return Draw(second=draw_anchor(F, self.mega, k, rng, replicates, self.replace))
        batch = F.sample(rng, replicates, self.batch(k), self.replace)
        return Draw(batch=batch, second=draw_anchor(F, self.batch_hat, k, rng, replicates, self.replace))

    def update(self, F: Operator, k: int, x: Array, previous: Estimate, draw: Draw) -> Estimate:
        assert draw.batch is not None
        tau, calls = float(self.tau(k)), previous.calls + 2 * draw.batch.size
        if self.batch_hat is None:
            return Estimate((1 - tau) * previous.value + F.combination(x, previous.x, tau - 1, draw.batch), x, calls)
        unbiased, cost = anchor(F, x, draw.second)
        value = (1 - tau) * (previous.value + F.difference(x, previous.x, draw.batch)) + tau * unbiased
        return Estimate(value, x, calls + cost)

    def _memory(self, k: Real) -> Real:
        return self.tau.memory(k) if isinstance(self.tau, HybridWeight) else (1 - self.tau(k)) ** 2

    def kappa(self, k: Real, n: int | None) -> Real:
        return 1 - self._memory(k)

    def Theta(self, k: Real, n: int | None) -> Real:
        return (2 if self.batch_hat is None else 1) * self._memory(k) / self.batch(k)

    def sigma2(self, k: int, n: int | None, variance: Real) -> Real:
        if k == 0:
            return anchor_variance(self.mega, k, n, variance)
        if self.batch_hat is None:
            return 2 * self.tau(k) ** 2 * variance / self.batch(k)
        return self.tau(k) ** 2 * anchor_variance(self.batch_hat, k, n, variance)
