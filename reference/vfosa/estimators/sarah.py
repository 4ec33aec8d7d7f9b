"""Loopless SARAH (Lemma 7)."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from vfosa.estimators.base import Estimate, anchor
from vfosa.estimators.loopless import Loopless, LooplessFamily
from vfosa.estimators.sampling import Draw
from vfosa.operators import Operator
from vfosa.support.arrays import Array
from vfosa.support.reals import Real


@dataclass(frozen=True, kw_only=True)
class SARAH(Loopless):
    """F̃^k = F̄x^k with probability p_k, else F̃^{k−1} + F(x^k, S_k) − F(x^{k−1}, S_k).

    Args:
        batch: b_k, as a number, a list whose last entry repeats, or a function of k.
        prob: p_k, the chance of a refresh, likewise.
        mega: n_k, the size of a refresh; None for the full mean.
        replace: Whether batches are drawn with replacement.

    Examples:
        >>> import vfosa
        >>> estimator = vfosa.estimators.SARAH(batch=10, prob="1/10")
        >>> print(estimator.kappa(1, n=100), estimator.Theta(1, n=100), estimator.expected_calls(1, n=100))
        1/10 1/10 28
    """

    name = "sarah"
    batch_at_refresh = False

    def update(self, F: Operator, k: int, x: Array, previous: Estimate, draw: Draw) -> Estimate:
        assert draw.coin is not None and draw.batch is not None
        [fresh], calls = draw.coin.nonzero(), previous.calls + 2 * draw.batch.size
        # If few replicates refresh, picking out the others would cost more than it saves.
        kept = slice(None) if 6 * len(fresh) < len(x) else np.flatnonzero(~draw.coin)
        value = previous.value.copy()
        if len(fresh) < len(x):
            value[kept] = previous.value[kept] + F.difference(x[kept], previous.x[kept], draw.batch[kept])
        if len(fresh):
            value[fresh], cost = anchor(F, x.take(fresh, 0), draw.second and draw.second[fresh])
            calls[fresh] = previous.calls[fresh] + cost
        return Estimate(value, x, calls)

    def kappa(self, k: int, n: int | None) -> Real:
        p: Real = self.prob(k)
        return p

    def Theta(self, k: int, n: int | None) -> Real:
        b: Real = self.batch(k)
        return Fraction(1) / b


class SARAHFamily(LooplessFamily):
    name, kind = SARAH.name, SARAH
    speed, shift, cost_exponent, least_m = 1, 5, 1 / 2, 1.01

    def Thetas(self, b: float, prob: Array) -> Array:
        return np.ones(len(prob)) / b
