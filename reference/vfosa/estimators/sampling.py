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

    ``coin`` says which replicates refresh, ``batch`` is S_k, and ``second`` is the mega-batch, HSGD's
    second batch or SAGA's refresh batch. Where a mega-batch is None, the full mean stands for it.
    """

    coin: Array | None = None
    batch: Batch | None = None
    second: Batch | None = None

    def __getitem__(self, replicates: Any) -> "Draw":
        parts: list[Any] = [self.coin, self.batch, self.second]
        return Draw(*(None if part is None else part[replicates] for part in parts))
