"""A cheap test of a stated L, on the run and on a few steps from its start. It can refute L, and never confirm it."""

import math
from collections.abc import Iterator

import numpy as np

from vfosa.operators import FiniteSum, Function, Operator
from vfosa.support.arrays import Array
from vfosa.support.validation import show

_CALLS, _MOST_PROBES = 5_000, 24
_NOISE = 1e-5
"""Generous, since a user's oracle may work in single precision."""


def contradiction(F: Operator, first: Array, last: Array | None) -> str | None:
    """Why the stated constants cannot be true, if that shows."""
    with np.errstate(all="ignore"):
        needed = max(_least_Ls(F, first, last), default=0.0) if F.knows_mean else 0.0
    if needed > F.L:
        advice = "No L is, so F is not co-coercive." if math.isinf(needed) else f"It must be at least {needed:.3g}."
        return (
            f"Two points break mean ‖F_i x − F_i y‖² ≤ L⟨Fx − Fy, x − y⟩, so L = {show(F.L)} is not true of F. {advice}"
        )
    return None if last is not None else "The run failed, so the stated L or ρ is unlikely to be true of the problem."


def _least_Ls(F: Operator, first: Array, last: Array | None) -> Iterator[float]:
    """For pairs of points, what L must be at least. Only a user's function is probed: the others compute their L."""
    stated, others = type(F) is Function, [] if last is None else [last]
    if stated:
        rng, length = np.random.default_rng(0), float(np.abs([first, *others]).max()) or 1.0
        count = min(_MOST_PROBES, 1 + _CALLS // (F.n or 1))
        steps = rng.standard_normal((count, F.dim))
        steps[1::3] *= np.arange(F.dim) == (np.arange(len(steps[1::3])) % F.dim)[:, None]
        others += list(first + length / 8 * steps)

    def values(x: Array) -> Array:
        return F.codes(x[None])[0] if stated and isinstance(F, FiniteSum) else F(x[None])

    start = values(first)
    for point in others:
        try:
            end = values(point)
        except Exception:  # a probe may leave the domain of F, which the run never did
            continue
        move, changes = point - first, end - start
        noise = _NOISE * (np.sqrt((start**2 + end**2).sum(axis=1).mean()) + F.L * np.linalg.norm([first, point]))
        spread = max(0.0, np.sqrt((changes**2).sum(axis=1).mean()) - noise) ** 2
        product = changes.mean(axis=0) @ move + noise * np.linalg.norm(move)
        if np.isfinite(spread + product) and spread > 0:
            yield spread / product if product > 0 else math.inf
