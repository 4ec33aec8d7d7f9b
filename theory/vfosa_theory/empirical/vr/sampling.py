"""Deciding at one state whose draws cannot be enumerated.

A refutation rests on a lower bound that is valid for every distribution. A pass cannot, so outcomes that are too rare
to be sampled are looked for on purpose, and one that could matter leaves the verdict open.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from vfosa.estimators import Batch
from vfosa.estimators.rows import arrays, take
from vfosa.support.arrays import Array, blocks
from vfosa_theory.empirical.confidence import lower_bound, upper_bound
from vfosa_theory.empirical.subject import Subject
from vfosa_theory.empirical.vr.outcomes import Law
from vfosa_theory.empirical.vr.search import State
from vfosa_theory.empirical.vr.states import Sides, branch, first, score
from vfosa_theory.results import Status

TOLERANCE = 0.05
"""A sampled inequality passes when its confidence bound is within this share. It may be an equality."""
SAMPLE_SIZES = (2_000, 8_000, 32_000, 128_000, 512_000)
_STRESSED, _RAREST = 4_000, 1e-15
_CHUNK_ENTRIES = 2**19


class _Tilted:
    """A generator that favours rare values, and keeps for each replicate the weight that undoes that.

    In half of the rows of a request, one entry comes from a law that reaches far into both tails.
    """

    def __init__(self, rng: np.random.Generator, count: int) -> None:
        self._rng, self.weights = rng, np.ones(count)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._rng, name)

    def _fits(self, size: Any) -> bool:
        return size is not None and np.atleast_1d(size)[0] == len(self.weights) and np.prod(size) > 0

    def _mixed(self, usual: Array, rare: Array, ratio: Callable[[Array], Array]) -> Array:
        flat, rows = usual.reshape(len(usual), -1), np.flatnonzero(self._rng.random(len(usual)) < 0.5)
        flat[rows, self._rng.integers(flat.shape[1], size=len(rows))] = rare[rows]
        self.weights /= (1 + ratio(flat).mean(axis=1)) / 2
        return flat.reshape(usual.shape)

    def random(self, size: Any = None, **options: Any) -> Any:
        if options or not self._fits(size):
            return self._rng.random(size, **options)
        span, count = math.log(0.5 / _RAREST), len(self.weights)
        near = np.exp(-span * self._rng.random(count)) / 2
        rare = np.where(self._rng.random(count) < 0.5, near, 1 - near)
        return self._mixed(self._rng.random(size), rare, lambda u: 1 / (2 * span * np.minimum(u, 1 - u).clip(_RAREST)))

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        return low + (high - low) * self.random(size) if self._fits(size) else self._rng.uniform(low, high, size)

    def integers(self, low: Any, high: Any = None, size: Any = None, **options: Any) -> Any:
        low, high = (0, low) if high is None else (low, high)
        if options or not self._fits(size) or not _STRESSED / 16 < np.max(high - low) < 1 / _RAREST:
            return self._rng.integers(low, high, size, **options)
        return low + ((high - low) * self.random(size)).astype(np.int64)

    def choice(self, a: Any, size: Any = None, replace: bool = True, p: Any = None, **options: Any) -> Any:
        if options or p is None or not replace or not self._fits(size):
            return self._rng.choice(a, size, replace, p, **options)
        chances = np.asarray(p, dtype=float)
        rarity = np.where(chances > 0, (-np.log(chances.clip(1e-300) / 2)) ** 3, 0)
        wide = rarity / rarity.sum()
        usual, rare = (
            self._rng.choice(len(chances), size, p=chances),
            self._rng.choice(len(chances), len(self.weights), p=wide),
        )
        indices = self._mixed(usual, rare, lambda i: wide[i] / chances[i])
        return np.asarray(a)[indices] if np.ndim(a) else indices

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        return (
            (self.random(size) < p).astype(np.int64)
            if np.all(n == 1) and self._fits(size)
            else self._rng.binomial(n, p, size)
        )

    def standard_normal(self, size: Any = None, **options: Any) -> Any:
        return (
            special.ndtri(self.random(size))
            if self._fits(size) and not options
            else self._rng.standard_normal(size, **options)
        )

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return loc + scale * self.standard_normal(size) if self._fits(size) else self._rng.normal(loc, scale, size)

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        return -scale * np.log(self.random(size)) if self._fits(size) else self._rng.exponential(scale, size)


@dataclass(frozen=True)
class Sampled:
    status: Status
    sides: Sides
    """The sample's means."""
    low: Sides
    """Lower confidence bounds on them."""
    doubt: str = ""


class _Trial:
    def __init__(self, subject: Subject, state: State, rng: np.random.Generator, rows: int) -> None:
        self.subject, self.state, self.rng, self.k = subject, state, rng, state.sides.k
        entries = sum(array.size for _, array in arrays((subject.draw(self.k, rng, 1), state.past)))
        self.chunk = max(1, min(8 * rows, _CHUNK_ENTRIES // max(1, entries)))
        self.seen = np.zeros(subject.F.n or 0 if (subject.F.n or 0) < 10**8 else 0, dtype=bool)

    def outcomes(self, draws: Any, count: int) -> tuple[Sides, Array]:
        """The squared error and Δ_k under each draw, as two columns."""
        law = Law(draws, np.full(count, 1 / count), False)
        sides, after, error2 = branch(self.subject, self.k, self.state.past, self.state.point, law)
        return sides, np.stack([error2[0], after.Delta], axis=1)

    def sample(self, size: int) -> tuple[Array, float]:
        """Fresh outcomes, and their squared mean error, less what chance gives."""
        found, bias = [], []
        for part in blocks(size, 1, self.chunk):
            draws = self.subject.draw(self.k, self.rng, count := part.stop - part.start)
            sides, values = self.outcomes(draws, count)
            found.append(values)
            bias.append(float(sides.bias[0] - sides.error[0] / count))
            if (indices := self._indices(draws)) is not None:
                self.seen[indices] = True
        return np.concatenate(found), max(0.0, float(np.mean(bias)))

    def _indices(self, draws: Any) -> Array | None:
        batch = getattr(draws, "batch", None)
        fits = isinstance(batch, Batch) and batch.data.dtype.kind in "iu" and batch.data.ndim == 2 and batch.data.size
        return batch.data if batch and fits and 0 <= batch.data.min() <= batch.data.max() < len(self.seen) else None

    def hidden(self, size: int) -> Array:
        """What outcomes too rare for a sample of ``size`` could add to the two means."""
        found = [np.zeros(2)]
        for part in blocks(_STRESSED, 1, self.chunk):
            tilted = _Tilted(self.rng, count := part.stop - part.start)
            try:
                values = self.outcomes(self.subject.draw(self.k, tilted, count), count)[1]
            except ValueError:  # its code wants a true Generator
                break
            found.append((tilted.weights * (tilted.weights * size < _STRESSED / 100)) @ values / _STRESSED)
        total = np.sum(found, axis=0)
        # An index that never came up may have a chance of about 1/size, however the estimator draws.
        unseen = self.rng.permutation(np.flatnonzero(~self.seen))[: 4 * _STRESSED] if self.seen.any() else np.empty(0)
        for part in blocks(len(unseen) * 8 if len(unseen) < 64 else len(unseen), 1, self.chunk):
            draws = self.subject.draw(self.k, self.rng, count := part.stop - part.start)
            draws = take(draws, np.arange(count))
            draws.batch.data[:, 0] = np.resize(unseen[part.start % len(unseen) :], count)
            values = self.outcomes(draws, count)[1]
            total = np.maximum(total, np.where(np.isfinite(values), values, 0).max(axis=0) / size)
        return np.asarray(total)


def sampled(
    subject: Subject, state: State, rng: np.random.Generator, level: float, rows: int, decide: bool = True
) -> Sampled:
    """Sample until it is clear whether the state's score is at most 1; without ``decide``, once and amply."""
    trial, level = _Trial(subject, state, rng, rows), level / (3 * len(SAMPLE_SIZES))
    sizes = [size for size in SAMPLE_SIZES if size <= max(SAMPLE_SIZES[2], 200 * rows)]

    def at(error: float, Delta: float) -> Sides:
        return replace(state.sides, error=np.array([error]), Delta=np.array([Delta]))

    def scores(low: Array, high: Array) -> list[float]:
        """At the corners of a box of the two means."""
        return [
            score(state.objective, at(error, Delta))[0] for error in (low[0], high[0]) for Delta in (low[1], high[1])
        ]

    values, doubt = np.empty((0, 2)), ""
    for size in sizes if decide else sizes[-2:-1]:
        more, bias = trial.sample(size - len(values))
        values = np.concatenate([values, more])
        means = replace(at(*values.mean(axis=0)), bias=np.array([bias]))
        if not (np.isfinite(values).all() and values.min() >= -(state.sides.dust[0] ** 2)):
            broken = replace(means, Delta=np.array([np.nan]))
            return Sampled("failed", broken, broken)
        if not decide:
            return Sampled("inconclusive", means, at(*lower_bound(values, level)))
        if state.objective is first and (state.sides.net(values[:, 0]) <= values[:, 1]).all():
            return Sampled("passed", means, means)
        high = upper_bound(values, level)
        near = np.maximum(2 * values.mean(axis=0) - high, 0)
        if min(scores(near, high)) > 1:
            low = lower_bound(values, level)
            if min(scores(low, high)) > 1:
                return Sampled("failed", means, at(*low))
            doubt = "the sample lies above the limit, but not by enough to refute it"
        elif max(scores(near, high + values.max(axis=0) / size)) <= 1 + TOLERANCE:
            if max(scores(near, high + trial.hidden(size))) <= 1 + 2 * TOLERANCE:
                return Sampled("passed", means, means)
            doubt = "outcomes that are too rare to sample are heavy enough to matter"
        else:
            doubt = f"its outcomes are too heavy-tailed for {size:,} draws to tell"
    return Sampled("inconclusive", means, means, doubt)
