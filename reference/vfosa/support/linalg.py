"""The matrix computations behind L and ρ."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import svds

from vfosa.support.arrays import Array


def spectral_norm(matrix: Any) -> float:
    """The largest singular value of a dense or sparse matrix."""
    if matrix.max() == matrix.min() == 0:
        return 0.0
    if min(matrix.shape) <= 50:
        gram = matrix.T @ matrix if matrix.shape[0] > matrix.shape[1] else matrix @ matrix.T
        return float(np.linalg.norm(gram.toarray() if sparse.issparse(gram) else gram, 2) ** 0.5)
    start = np.random.default_rng(0).standard_normal(min(matrix.shape))
    return float(svds(matrix, k=1, v0=start, return_singular_vectors=False)[0])


def least_constant(form: Array, second_moment: Array) -> float:
    """The least c with ``second_moment`` ⪯ c · sym(``form``), or infinity if there is none."""
    values, vectors = np.linalg.eigh((form + form.T) / 2)
    tolerance = 8 * len(values) * np.finfo(float).eps
    floor = tolerance * np.abs(form).max()
    kept = values > floor
    null = vectors[:, ~kept]
    # The second moment is a square, so it alone would hide a skew part as large as the root of the tolerance.
    skew = np.abs(form @ null).max(initial=0) > 1000 * floor
    if values[0] < -floor or skew or np.abs(second_moment @ null).max(initial=0) > tolerance * second_moment.max():
        return math.inf
    whitened = vectors[:, kept] / np.sqrt(values[kept])
    return float(np.linalg.eigvalsh(whitened.T @ second_moment @ whitened).max(initial=0))
