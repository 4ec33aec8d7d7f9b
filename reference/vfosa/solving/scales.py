"""The scale of each coordinate, from the operator or from probes of it."""

import numpy as np

from vfosa.operators import Operator
from vfosa.operators.base import as_curvatures
from vfosa.support.arrays import Array

PROBE, MOST_PROBES = 1e-4, 100


def values_at(F: Operator, points: Array) -> Array:
    """NaN outside the domain of F, where a probe may fall although no run does."""
    try:
        with np.errstate(all="ignore"):
            return F(points)
    except Exception:
        return np.full_like(points, np.nan)


def probed_curvatures(F: Operator, x: Array, Fx: Array) -> Array | None:
    """In a small dimension: the d for which each row of |J_ij|/√(d_i d_j) peaks at 1, by Ruiz's iteration."""
    if F.dim > MOST_PROBES:
        return None
    length = PROBE * (float(np.abs(x).max()) or 1)
    slopes = np.nan_to_num(np.abs(values_at(F, x + length * np.eye(F.dim)) - Fx), nan=0, posinf=0) / length
    slopes, roots = np.maximum(slopes, slopes.T), np.ones(F.dim)
    for _ in range(30):
        peaks = (slopes / roots).max(axis=1) / roots
        roots *= np.sqrt(np.where(peaks > 0, peaks, 1))
    return as_curvatures(roots**2 * slopes.any(axis=1))
