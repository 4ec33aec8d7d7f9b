"""The floating-point search behind every plan. Nothing here is trusted: its result is decided exactly."""

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

import numpy as np

from vfosa import formulas
from vfosa.support.arrays import Array
from vfosa.support.reals import short_decimal

MU_AND_R = [(0.1, 0.666), (0.0, 8.0)]
"""The limits of the first two coordinates: μ, and log(1 + r − its least value)."""


def r_of(mu: float, extra: float) -> float:
    return formulas.least_r(mu) + math.expm1(extra)


def rounded(mu: float, r: float) -> dict[str, Fraction]:
    short = short_decimal(mu, 3)
    return {"mu": short, "r": Fraction(math.ceil(1000 * max(Fraction(r), formulas.least_r(short))), 1000)}


def cheapest_point(
    objective: Callable[[Array], float],
    starts: Iterable[Sequence[float]],
    limits: list[tuple[float, float]],
    steps: Sequence[float],
) -> Array:
    """The best point that Nelder–Mead finds from each start. ``steps`` span its first simplex."""
    from scipy.optimize import minimize

    options = {"xatol": 1e-3, "fatol": 1e-5, "adaptive": True, "maxfev": 700}
    results = []
    for start in starts:
        point = np.array(start)
        for _ in range(2):  # a restart opens up a simplex that has collapsed against a limit
            simplex = np.clip(np.vstack([point, point + np.diag(steps)]), *np.transpose(limits))
            found = minimize(
                objective, point, method="Nelder-Mead", bounds=limits, options=options | {"initial_simplex": simplex}
            )
            point = found.x
        results.append((found.fun, tuple(point)))
    return np.array(min(results)[1])
