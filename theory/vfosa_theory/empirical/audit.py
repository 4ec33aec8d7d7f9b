"""`audit`: search a user's operators for points that violate Assumption 1.1 or 1.2."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from vfosa import Problem
from vfosa.operators import Operator, Stochastic
from vfosa.support.arrays import Array, inner, squared_norm
from vfosa.support.validation import InputError, finite_array, positive, whole
from vfosa_theory.empirical.confidence import lower_bound

Forms: TypeAlias = Callable[[Array, Array], tuple[Array, Array, Array]]
"""For pairs of points: the two sides of ``left ≤ constant · right``, and the size of round-off in ``right``."""
_SUBSPACE, _ROUNDS, _BASES, _AXES = 8, 6, 8, 64
_NOISE = 1e-12
_VARIANCE_SAMPLES, _VARIANCE_LEVEL = 500, 1e-6


@dataclass(frozen=True)
class Violation:
    assumption: str
    x: Array
    y: Array | None
    """For Assumption 1.1(iii), x and y are inputs of the resolvent."""
    message: str


@dataclass(frozen=True)
class Audit:
    """The constants are lower bounds. That no violation was found does not show that there is none."""

    L: float
    rho: float
    sigma: float | None
    violations: tuple[Violation, ...]


def _search(forms: Forms, center: Array, scale: float, rng: np.random.Generator) -> tuple[float, Array, Array]:
    """The largest left/right found, with its pair. Near a base point, both sides are quadratic in the offset."""
    best: tuple[float, Array, Array] = (0.0, center, center)
    dim = len(center)

    def consider(x: Array, offsets: Array) -> Array:
        nonlocal best
        points = np.tile(x, (len(offsets), 1))
        left, right, noise = forms(points + offsets, points)
        if not np.isfinite([left, right]).all():
            raise InputError("an operator returned NaN or infinity; choose a center and scale inside its domain")
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.where(left > 0, left / np.maximum(right + noise, 0), 0)
        if ratios.max() > best[0]:
            best = (float(ratios.max()), x + offsets[ratios.argmax()], x)
        return np.stack([left, right, ratios])

    for index in range(_BASES):
        base = center + scale * (index > 0) * 2.0 ** (index - _BASES + 2) * rng.standard_normal(dim)
        chosen = rng.permutation(dim)[:_AXES]
        axes = np.zeros((len(chosen), dim))
        axes[np.arange(len(chosen)), chosen] = 1
        directions = np.vstack([axes, rng.standard_normal((16, dim)) / np.sqrt(dim)])
        consider(base, 3 * scale * directions)
        direction = directions[consider(base, scale / 100 * directions)[2].argmax()]
        for _ in range(_ROUNDS if dim > _SUBSPACE else 2):
            basis = np.linalg.qr(np.vstack([direction, rng.standard_normal((min(dim, _SUBSPACE) - 1, dim))]).T)[0].T
            i, j = np.triu_indices(len(basis))
            sums = np.zeros((2, len(basis), len(basis)))
            sums[:, i, j] = sums[:, j, i] = consider(base, scale / 1000 * (basis[i] + basis[j]))[:2]
            own = np.einsum("sii->si", sums) / 4
            left, right = (sums - own[:, :, None] - own[:, None, :]) / 2
            ratio = 0.0
            for _ in range(5):  # Dinkelbach's iteration for the largest ratio of two forms
                vector = np.linalg.eigh(left - ratio * right)[1][:, -1]
                if vector @ right @ vector <= 0:
                    break
                ratio = (vector @ left @ vector) / (vector @ right @ vector)
            direction = vector @ basis
            consider(base, scale * np.outer([1e-3, -1e-3, 0.1, 1], direction))
    return best


def _co_coercivity(F: Operator) -> Forms:
    def forms(x: Array, y: Array) -> tuple[Array, Array, Array]:
        Fx, Fy = F(x), F(y)
        # For a Python oracle only the mean is known, and by Jensen's inequality it must pass as well.
        spread = squared_norm(Fx - Fy) if isinstance(F, Stochastic) else F.mean_square_difference(x, y)
        size = np.sqrt(squared_norm(Fx) + squared_norm(Fy) + F.L**2 * squared_norm(x))
        return spread, inner(Fx - Fy, x - y), _NOISE * size * np.sqrt(squared_norm(x - y))

    return forms


def audit(problem: Problem, *, center: Any = None, scale: float = 1.0, seed: int = 0) -> Audit:
    """Estimate L, ρ and σ from below, from points within a few times ``scale`` of ``center``."""
    F, T, rng = problem.F, problem.T, np.random.default_rng(whole("seed", seed, 0))
    center = np.zeros(F.dim) if center is None else finite_array("center", center, (F.dim,))
    scale, step, violations = positive("scale", scale), max(1 / F.L, 2 * (T.rho or 0)), []
    if not F.knows_mean:
        raise InputError("an audit needs the exact mean of F")

    L, x, y = _search(_co_coercivity(F), center, scale, rng)
    if L > F.L * (1 + 1e-6):
        spread, product, _ = (float(side[0]) for side in _co_coercivity(F)(x[None], y[None]))
        message = f"E‖F(x, ξ) − F(y, ξ)‖² = {spread:.6g} exceeds L·⟨Fx − Fy, x − y⟩ = {F.L:.6g} × {product:.6g}"
        violations.append(Violation("1.2", x, y, message))

    def graph(v: Array, w: Array) -> tuple[Array, Array, Array]:
        moved = T(v, step) - T(w, step)
        element = (v - w - moved) / step
        noise = _NOISE * np.sqrt(squared_norm(v) + squared_norm(w)) * np.sqrt(squared_norm(v - w)) / step
        return -inner(element, moved) - noise, squared_norm(element), noise / step

    rho, v, w = _search(graph, center, scale, rng)
    if T.rho is not None and rho > T.rho * (1 + 1e-6):
        violations.append(
            Violation("1.1(iii)", v, w, f"at step {step:.6g} this pair needs ρ ≥ {rho:.6g}, not {T.rho:.6g}")
        )

    sigma = None
    if F.n is None:
        points = center + scale * np.geomspace(0.01, 1000, _BASES)[:, None] * rng.standard_normal((_BASES, F.dim))
        repeated = np.tile(points, (_VARIANCE_SAMPLES, 1))
        errors = squared_norm(F.mean(repeated, F.sample(rng, len(repeated), 1)) - F(repeated))
        variances = lower_bound(errors.reshape(-1, _BASES), _VARIANCE_LEVEL / _BASES)
        sigma = float(np.sqrt(variances.max()))
        if variances.max() > F.variance:
            message = (
                f"the variance here is at least {variances.max():.6g} (level {_VARIANCE_LEVEL:g}), not {F.variance:.6g}"
            )
            violations.append(Violation("1.1(ii)", points[variances.argmax()], None, message))
    return Audit(L, rho, sigma, tuple(violations))
