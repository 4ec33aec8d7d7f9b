"""Every possible draw of a step, with its probability.

The estimator's own `draw` is run twice against a stand-in for the generator: once to see which coins
and batches it asks for, and once to hand it all their combinations, one per replicate.
"""

import copy
import math
from itertools import permutations, product
from typing import Any

import numpy as np

from vfosa.estimators import Batch, Draw, Estimator
from vfosa.operators import FiniteSum, Operator
from vfosa.support.arrays import Array

MOST_OUTCOMES = 20_000


class Discrete(Operator):
    """A finite sum seen as an expectation, so that the expectation setting can be enumerated."""

    def __init__(self, support: FiniteSum) -> None:
        self.support, self.dim, self.L = support, support.dim, support.L

    def __call__(self, x: Array) -> Array:
        return self.support(x)

    def sample(self, rng: np.random.Generator, replicates: int, size: int, replace: bool = True) -> Batch:
        return self.support.sample(rng, replicates, size)

    def mean(self, x: Array, batch: Batch) -> Array:
        return self.support.mean(x, batch)

    def mean_square_difference(self, x: Array, y: Array) -> Array:
        return self.support.mean_square_difference(x, y)


def support_of(F: Operator) -> FiniteSum | None:
    return F.support if isinstance(F, Discrete) else F if isinstance(F, FiniteSum) else None


class _NotEnumerable(Exception):
    pass


class _Script:
    """Stands in for a generator. It knows ``rng.random(replicates) < p`` and ``F.sample``, and nothing else."""

    def __init__(self, answers: list[Array] | None = None) -> None:
        self.requests: list[tuple[Any, ...]] = []
        self._answers = answers

    def _answer(self, request: tuple[Any, ...], example: Array) -> Array:
        self.requests.append(request)
        return example if self._answers is None else self._answers[len(self.requests) - 1]

    def random(self, replicates: int) -> "_Uniform":
        return _Uniform(self)

    def sample(self, rng: Any, replicates: int, size: int, replace: bool = True) -> Batch:
        if size > math.log2(MOST_OUTCOMES):
            raise _NotEnumerable
        return Batch(size, self._answer((size, replace), np.arange(size)[None] * (not replace)))


class _Uniform:
    def __init__(self, script: _Script) -> None:
        self._script = script

    def __lt__(self, p: float) -> Array:
        return self._script._answer((float(p),), np.array([True]))


def _ask(estimator: Estimator, F: Operator, k: int, script: Any, replicates: int) -> Draw:
    watched: Any = copy.copy(F)
    watched.sample = script.sample
    return estimator.draw(watched, k, script, replicates)


def all_draws(estimator: Estimator, F: Operator, k: int) -> tuple[Draw, Array] | None:
    """All draws and their probabilities, or None if they are too many or not made of coins and batches."""
    support, first = support_of(F), _Script()
    try:
        draw = _ask(estimator, F, k, first, 1)
        if not first.requests:
            # A draw that asked for nothing is certain, unless it got its randomness from elsewhere.
            return (draw, np.ones(1)) if draw == Draw() else None
        choices = [_choices(request, support) for request in first.requests]
        counts = [len(chances) for _, chances in choices]
        if math.prod(counts) > MOST_OUTCOMES:
            return None
        picks = np.indices(counts).reshape(len(counts), -1)
        second = _Script([values[pick] for (values, _), pick in zip(choices, picks, strict=True)])
        draw = _ask(estimator, F, k, second, picks.shape[1])
    except (_NotEnumerable, AttributeError, TypeError, IndexError):
        return None
    weights = np.prod([chances[pick] for (_, chances), pick in zip(choices, picks, strict=True)], axis=0)
    return (draw, weights) if second.requests == first.requests else None


def _choices(request: tuple[Any, ...], support: FiniteSum | None) -> tuple[Array, Array]:
    if len(request) == 1:
        p = min(1, max(0, request[0]))
        return np.array([True, False]), np.array([p, 1 - p])
    size, replace = request
    if support is None or (support.n**size if replace else math.perm(support.n, size)) > MOST_OUTCOMES:
        raise _NotEnumerable
    batches = np.array(
        list(product(range(support.n), repeat=size) if replace else permutations(range(support.n), size))
    )
    return batches, np.full(len(batches), 1 / len(batches))
