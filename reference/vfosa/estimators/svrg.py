"""Loopless SVRG (Lemma 5, repaired for a mega-batch that is kept until the snapshot moves)."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from vfosa.estimators.base import Estimate, anchor
from vfosa.estimators.loopless import Loopless, LooplessFamily
from vfosa.estimators.sampling import Draw
from vfosa.operators import Operator
from vfosa.support.arrays import Array, squared_norm
from vfosa.support.reals import Real
from vfosa.support.validation import in_range


@dataclass(frozen=True)
class SnapshotEstimate(Estimate):
    snapshot: Array
    """x̃^k."""
    at_snapshot: Array
    """F̄x̃^k."""


@dataclass(frozen=True, kw_only=True)
class SVRG(Loopless):
    """F̃^k = F̄x̃^k + F(x^k, S_k) − F(x̃^k, S_k), where x̃^k moves to x^{k−1} with probability p_k.

    Args:
        batch: b_k, as a number, a list whose last entry repeats, or a function of k.
        prob: p_k, the chance of a refresh, likewise.
        mega: n_k, the size of a refresh; None for the full mean.
        replace: Whether batches are drawn with replacement.
        alpha: Trades κ_k against Θ_k in the analysis. It does not change the iterates.

    Examples:
        >>> import vfosa
        >>> estimator = vfosa.estimators.SVRG(batch=10, prob="1/10")
        >>> print(estimator.kappa(1, n=100), estimator.Theta(1, n=100), estimator.expected_calls(1, n=100))
        1/20 2 30
    """

    name = "svrg"
    batch_at_refresh = True
    alpha: Real = Fraction(1, 2)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "alpha", in_range("alpha", self.alpha, 0, 1))

    def start(self, F: Operator, x: Array, draw: Draw) -> SnapshotEstimate:
        first = super().start(F, x, draw)
        return SnapshotEstimate(first.value, x, first.calls, snapshot=x, at_snapshot=first.value)

    def update(self, F: Operator, k: int, x: Array, previous: SnapshotEstimate, draw: Draw) -> Estimate:
        assert draw.batch is not None
        new = self.move(F, previous, draw)
        value = new.at_snapshot + F.difference(x, new.snapshot, draw.batch)
        return SnapshotEstimate(value, x, new.calls, new.snapshot, new.at_snapshot)

    def move(self, F: Operator, previous: SnapshotEstimate, draw: Draw) -> SnapshotEstimate:
        """Move the snapshot to ``previous.x`` where the coin says so, and count the calls of the whole step."""
        assert draw.coin is not None and draw.batch is not None
        snapshot, at_snapshot = previous.snapshot, previous.at_snapshot
        [moved], calls = draw.coin.nonzero(), previous.calls + 2 * draw.batch.size
        if len(moved):
            snapshot, at_snapshot = snapshot.copy(), at_snapshot.copy()
            snapshot[moved] = points = previous.x.take(moved, 0)
            at_snapshot[moved], cost = anchor(F, points, draw.second and draw.second[moved])
            calls[moved] += cost
        return SnapshotEstimate(previous.value, previous.x, calls, snapshot, at_snapshot)

    def Delta(self, F: Operator, k: int, estimate: SnapshotEstimate) -> Array:
        sampling = F.mean_square_difference(estimate.x, estimate.snapshot) / self.batch(k)
        return np.asarray(sampling + squared_norm(estimate.at_snapshot - F(estimate.snapshot)))

    def gain(self, k: int) -> Real:
        """p_k, less what a shrinking batch takes back."""
        before, b = self.batch(k - 1 if k else k), self.batch(k)
        kept: Real = (1 - self.prob(k)) * (Fraction(1) * before / b if before - b > 0 else 1)
        return 1 - kept

    def kappa(self, k: int, n: int | None) -> Real:
        return self.alpha * self.gain(k)

    def Theta(self, k: int, n: int | None) -> Real:
        b: Real = self.batch(k)
        return 1 / ((1 - self.alpha) * b * self.gain(k))


class SVRGFamily(LooplessFamily):
    name, kind = SVRG.name, SVRG
    speed, shift, cost_exponent, least_m = 2, 9, 2 / 3, 2.01

    def Thetas(self, b: float, prob: Array) -> Array:
        return 2 / (b * prob)
