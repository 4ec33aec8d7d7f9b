"""Random draws, as data.

An estimator step is a function of its draw. Sampling draws gives the solver, and enumerating them
gives exact expectations.
"""

from dataclasses import dataclass
from typing import Any

from vfosa.operators.batches import Batch
from vfosa.support.arrays import Array


@dataclass(frozen=True)
class Draw:
    """All the randomness of one step.

    Args:
        coin: Which replicates refresh.
        batch: S_k.
        second: The mega-batch, HSGD's second batch or SAGA's refresh batch. Where a mega-batch is None, the full mean
            stands for it.

    Examples:
        >>> import numpy as np, vfosa
        >>> F, rng = vfosa.instances.generate("affine").problem.F, np.random.default_rng(0)
        >>> draw = vfosa.estimators.Draw(coin=rng.random(3) < 0.1, batch=F.sample(rng, 3, 8))
        >>> draw.batch.data.shape
        (3, 8)
    """

    coin: Array | None = None
    batch: Batch | None = None
    second: Batch | None = None

    def __getitem__(self, replicates: Any) -> "Draw":
        parts: list[Any] = [self.coin, self.batch, self.second]
        return Draw(*(None if part is None else part[replicates] for part in parts))
