"""What L-SVRG and L-SARAH share: a coin that now and then calls for a full or mega-batch."""

from dataclasses import dataclass

import numpy as np

from vfosa.estimators.base import Estimator, anchor_variance, draw_anchor, validate_sampling
from vfosa.estimators.sampling import Draw
from vfosa.estimators.sequences import SequenceLike, probability
from vfosa.operators import Operator
from vfosa.support.arrays import Real
from vfosa.support.validation import InputError, whole


@dataclass(frozen=True, kw_only=True)
class Loopless(Estimator):
    batch: SequenceLike
    """b_k."""
    prob: SequenceLike
    """p_k, the chance of a refresh."""
    mega: SequenceLike = None
    """n_k, the size of a refresh; None for the full mean."""
    replace: bool = True

    def __post_init__(self) -> None:
        self._read(batch=whole, prob=probability, mega=whole)

    def validate(self, n: int | None) -> None:
        validate_sampling(self.batch, self.replace, n)
        if n is None and self.mega is None:
            raise InputError("the expectation setting has no full mean, so a mega-batch size (mega) is needed")

    def draw(self, F: Operator, k: int, rng: np.random.Generator, replicates: int) -> Draw:
        if k == 0:
            return Draw(second=draw_anchor(F, self.mega, k, rng, replicates, self.replace))
        coin = rng.random(replicates) < float(self.prob(k))
        batch = F.sample(rng, replicates, self.batch(k), self.replace)
        mega = draw_anchor(F, self.mega, k, rng, replicates, self.replace) if coin.any() else None
        return Draw(coin, batch, mega)

    def sigma2(self, k: int, n: int | None, variance: Real) -> Real:
        # Step 0 always takes a mega-batch, so the paper's factor p_0 does not belong there.
        return (self.prob(k) if k else 1) * anchor_variance(self.mega, k, n, variance)
