"""The special points of each resolvent. Their numbers are short in binary, so that ties and sums stay exact."""

from typing import Any

import numpy as np

from vfosa.support.arrays import Array

HUGE, TINY = 2.0**20, 2.0**-40
"""Adding 1 to the first is still exact in single precision."""


def special_points(T: dict[str, Any], lam: float, dim: int, rng: np.random.Generator) -> Array:
    """Rows of ``dim`` entries, which is at least 6."""
    signs, sizes = rng.choice([-1, 1], dim), rng.integers(1, 64, dim) / 32
    if T["kind"] == "simplex":
        rows = _for_simplex(signs, sizes, rng)
    else:
        edge = lam * T.get("weight", 1.0)
        near = edge * signs * (1 + np.resize([0, 2**-12, -(2**-12), 2**-24, -(2**-24), 0], dim))
        mixed = signs * sizes * np.resize([0, 1, TINY, 0, 2**-10, 4], dim)
        rows = [
            0 * sizes,
            near,
            mixed,
            edge * sizes / 4,
            -sizes - edge,
            np.full(dim, edge + 1),
            HUGE * signs * sizes,
            TINY * signs * sizes,
        ]
        rows += [lam * np.array(T["s"])] if "s" in T else []
    order = rng.permutation(dim)
    return np.asarray(np.array([row[order] if T["kind"] != "affine" else row for row in rows]) + 0.0)


def _for_simplex(signs: Array, sizes: Array, rng: np.random.Generator) -> list[Array]:
    dim = len(signs)

    def padded(*entries: float, rest: float = 0.0) -> Array:
        return np.array([*entries, *[rest] * (dim - len(entries))])

    inside = (1 + rng.multinomial(1024 - dim, np.full(dim, 1 / dim))) / 1024
    a = float(rng.integers(9, 16) / 16)
    return [
        inside,  # feasible already
        padded(1),
        padded(0.5, 0.25, 0.25),
        padded(1.25 - 2**-17, 0.25 + 2**-17),  # a result with a very small entry
        padded(1.5, -0.75, 0.25),  # a sum of exactly 1, but not feasible
        padded(1 + 2**-10, -(2**-10)),
        padded(0.5, 0.5, rest=-0.25),  # the positive entries sum to 1
        inside * (1 + 2**-11),  # nearly feasible
        inside * (1 - 2**-11),
        inside * (1 + 2**-22),
        padded(a, a),  # ties at the top, at the bottom, at the threshold, and throughout
        padded(a + 1, a + 1, a + 1, rest=0.125),
        padded(a, 0.125, 0.125, 0.125),
        padded(1.25, 0.75, 0.5, 0.5, rest=-1),
        padded(rest=a),
        padded(rest=-a),
        padded(),
        -sizes,
        padded(a, rest=-2),
        sizes / (4 * dim),
        signs * sizes,
        HUGE * signs * sizes / 2,
        1024 + sizes,
        -1024 + sizes,
        TINY * signs * sizes,
    ]
