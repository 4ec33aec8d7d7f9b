"""What all methods share: their ingredients and the endless iteration."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from vfosa.estimators import Draw, Estimate, Estimator
from vfosa.methods.parameters import Parameters
from vfosa.operators import Operator
from vfosa.resolvents import Resolvent
from vfosa.support.arrays import Array


@dataclass(frozen=True)
class State:
    """The iterates at the start of step k, and the estimate F̃^{k−1} that led to them."""

    k: int
    x: Array
    estimate: Estimate | None

    @property
    def calls(self) -> Array:
        """The oracle calls that each replicate spent to reach x^k."""
        return np.zeros(len(self.x)) if self.estimate is None else self.estimate.calls


@dataclass(frozen=True)
class Iteration(ABC):
    F: Operator
    T: Resolvent
    estimator: Estimator

    @abstractmethod
    def start(self, x0: Array, xi0: Array | None = None) -> State:
        """The state at k = 0. Only VFOSA− uses ``xi0`` ∈ T x0."""

    @abstractmethod
    def step(self, state: Any, draw: Draw) -> State:
        """One pass through the loop of the algorithm."""

    @abstractmethod
    def measure(self, state: Any) -> tuple[Array, Array]:
        """The true residual, and the point to report, which is an output of the resolvent."""

    def draws(self, rng: np.random.Generator, replicates: int) -> Iterator[Draw]:
        return (self.estimator.draw(self.F, k, rng, replicates) for k in count())

    def iterate(self, state: State, draws: Iterable[Draw]) -> Iterator[State]:
        """``state`` and its successors, for as long as there are draws."""
        yield state
        for draw in draws:
            state = self.step(state, draw)
            yield state


@dataclass(frozen=True)
class Method(Iteration):
    """VFOSA+ or VFOSA−."""

    parameters: Parameters
