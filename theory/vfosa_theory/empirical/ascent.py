"""Climbing to the largest ratio of two functions that are close to quadratic forms."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from vfosa.support.arrays import Array

Forms: TypeAlias = Callable[[Array], tuple[Array, Array]]
"""The numerator and the denominator at each row."""
_WHOLE_SPACE, _SETTLED = 10, 1e-4


def top_direction(left: Array, right: Array) -> Array:
    """The unit vector with the largest ratio of two forms, or one at which ``right`` is not positive (Dinkelbach)."""
    ratio = 0.0
    for _ in range(12):
        vector: Array = np.linalg.eigh(left - ratio * right)[1][:, -1]
        if (below := vector @ right @ vector) <= 0 or (found := vector @ left @ vector / below) <= ratio * (1 + 1e-12):
            break
        ratio = found
    return vector


def best_in_span(forms: Forms, basis: Array, length: float) -> Array | None:
    """Both forms are recovered on the span of orthonormal rows by polarisation."""
    i, j = np.triu_indices(len(basis))
    sums = np.zeros((2, len(basis), len(basis)))
    sums[:, i, j] = sums[:, j, i] = forms(length / 2 * (basis[i] + basis[j]))
    if not np.isfinite(sums).all() or not sums.any():
        return None
    own = np.einsum("sii->si", sums) / 4
    left, right = (sums - own[:, :, None] - own[:, None, :]) / np.abs(sums).max()
    return np.asarray(length * top_direction(left, right) @ basis)


def ascend(forms: Forms, start: Array, rng: np.random.Generator, rounds: int, width: int) -> Array:
    """Locally optimal conjugate gradients, with differences along at most ``width`` axes for the gradient."""
    vector, length, dim = start, float(np.linalg.norm(start)), len(start)
    if dim <= _WHOLE_SPACE or not length:
        found = best_in_span(forms, np.eye(dim), length) if length else None
        return start if found is None else found
    last, ratio = rng.standard_normal(dim), -1e300
    for _ in range(rounds):
        axes = rng.permutation(dim)[:width]
        nudges = np.zeros((len(axes), dim))
        nudges[np.arange(len(axes)), axes] = length / 64
        left, right = forms(np.vstack([vector, vector + nudges, vector - nudges]))
        if not (np.isfinite([left, right]).all() and right[0] > 0):
            break
        if width >= dim and left[0] / right[0] < ratio + _SETTLED * abs(ratio):
            break
        gradient, ratio = np.zeros(dim), left[0] / right[0]
        gradient[axes] = np.subtract(*(left[1:] - ratio * right[1:]).reshape(2, -1))
        found = best_in_span(forms, np.linalg.qr(np.transpose([vector, gradient, last]))[0].T, length)
        if found is None:
            break
        last, vector = vector, found
    return vector
