"""Two Halpern iterations with L-SARAH, for co-coercive F."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from vfosa.baselines.base import Baseline, Memory
from vfosa.estimators import SARAH, Draw
from vfosa.support.arrays import Array, squared_norm


class VrHalpern(Baseline):
    """Cai, Alacaoglu and Diakonikolas's method for finite sums."""

    def start(self, x0: Array, xi0: Array | None = None) -> Memory:
        """Keeps x⁰."""
        return Memory(0, x0, None, (x0,))

    def step(self, state: Memory, draw: Draw) -> Memory:
        k, x, (x0,) = state.k, state.x, state.kept
        v, weight = self.estimator.estimate(self.F, k, x, state.estimate, draw), 2 / (k + 4)
        return Memory(k + 1, self.T(weight * x0 + (1 - weight) * x - self.eta * v.value, self.eta), v, (x0,))


@dataclass(frozen=True)
class StochasticHalpern(Baseline):
    """Cai, Song, Guzmán and Diakonikolas's method for T = 0, which aims at a residual of ``eps``.

    Its batch size depends on the iterates, so each step is handed the generator and draws for itself.
    """

    eps: float

    def draws(self, rng: np.random.Generator, replicates: int) -> Iterator[Any]:
        return repeat(rng)

    def start(self, x0: Array, xi0: Array | None = None) -> Memory:
        """Keeps x⁰."""
        return Memory(0, x0, None, (x0,))

    def step(self, state: Memory, draw: Any) -> Memory:
        F, k, x, (x0,) = self.F, state.k, state.x, state.kept
        p = min(1, 2 / (k + 1))
        moved = 0 if state.estimate is None else squared_norm(x - state.estimate.x).max()
        sizes = (8 * F.L**2 * moved / (p * self.eps) ** 2, 8 * F.variance / (p * self.eps**2))
        batch, mega = (max(1, math.ceil(size)) for size in sizes)
        # On a finite sum, a full pass is exact and costs less than a batch of over n/2 at two points.
        whole = F.n is not None and 2 * batch >= F.n
        estimator = SARAH(batch=1, prob=1) if whole else SARAH(batch=batch, prob=p, mega=mega)
        v = estimator.estimate(F, k, x, state.estimate, estimator.draw(F, k, draw, len(x)))
        return Memory(k + 1, x0 / (k + 2) + (k + 1) / (k + 2) * (x - self.eta * v.value), v, (x0,))
