"""Confidence bounds for the mean of a non-negative, possibly heavy-tailed quantity.

Samples run along axis 0. Each bound errs with probability ``level`` in each column.
"""

import numpy as np
from scipy import special

from vfosa.support.arrays import Array, blocks

_STAKES: tuple[float, ...] = (0.02, 0.1, 0.4, 0.9)
_BISECTIONS, _BLOCKS = 12, 1000


def lower_bound(samples: Array, level: float) -> Array:
    """A bound that is valid for every distribution on [0, ∞).

    If the mean is at most m, then the product of 1 + stake·(sample/m − 1) has expectation at most 1.
    By Markov's inequality, its average over the stakes reaches 1/level with probability at most level.
    """
    mean = samples.mean(axis=0)
    scaled, counts, stakes = samples / np.where(mean > 0, mean, 1), np.ones(len(samples)), _STAKES
    if len(samples) > 4 * _BLOCKS:
        # Each block of sorted samples counts as its least one, which can only lower the wealth.
        starts = np.unique(len(samples) - np.geomspace(len(samples), 1, 4 * _BLOCKS).round().astype(int))
        scaled, counts, stakes = np.sort(scaled, axis=0)[starts], np.diff(starts, append=len(samples)), (0.005, *stakes)
    low, high = np.zeros_like(mean), np.ones_like(mean)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        excess = scaled / middle - 1
        wealth = np.max([counts @ np.log1p(stake * excess) for stake in stakes], axis=0)
        rejected = wealth >= np.log(len(stakes) / level)
        low, high = np.where(rejected, middle, low), np.where(rejected, high, middle)
    return np.asarray(low * mean)


def half_width(samples: Array, level: float) -> Array:
    """The one-sided half-width of Student's interval."""
    count = len(samples)
    if count < 2:
        return np.full(samples.shape[1:], np.inf)
    return np.asarray(-special.stdtrit(count - 1, level) * samples.std(axis=0, ddof=1) / np.sqrt(count))


def upper_bound(samples: Array, level: float) -> Array:
    """An approximate bound; no upper bound is valid for every distribution.

    It is Student's interval on a log scale, raised by the largest share of the distribution that
    this many samples could have missed. `calibration` measures its coverage against exact moments.
    """
    mean = samples.mean(axis=0)
    spread = half_width(samples / np.where(mean > 0, mean, 1), level)
    return np.asarray(mean * np.exp(np.minimum(spread - np.log(level) / len(samples), 100)))


def with_stale_paths(upper: Array, kappas: Array) -> Array:
    """Keep an upper band over k from falling faster than the estimator forgets its error.

    A path that happens to go long without a refresh keeps an old, large error. Such paths can be too
    rare to appear in a sample and still make up most of the mean.
    """
    widened = upper.copy()
    for k in range(1, len(upper)):
        widened[k] = max(widened[k], (1 - kappas[k]) * widened[k - 1])
    return widened


def band(values: Array, level: float | None) -> tuple[Array, Array, Array]:
    """The mean of each column, and a band that holds for all columns at once; with no ``level``, the mean itself."""
    flat = np.nan_to_num(values.reshape(len(values), -1), nan=1e200, posinf=1e200).clip(max=1e200)
    low = high = mean = flat.mean(axis=0)
    if level is not None:
        level, parts = level / (2 * flat.shape[1]), list(blocks(flat.shape[1], len(flat), 2**15))
        low, high = (
            np.concatenate([bound(flat[:, part], level) for part in parts]) for bound in (lower_bound, upper_bound)
        )
    return mean.reshape(values.shape[1:]), low.reshape(values.shape[1:]), high.reshape(values.shape[1:])
