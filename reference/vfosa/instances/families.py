"""Generated problems whose L, ρ and a solution are known. All have L = 1, and F + T is not monotone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from vfosa import operators, resolvents
from vfosa.instances.operators import Noisy, Scaled
from vfosa.operators import Operator
from vfosa.problems import Problem
from vfosa.resolvents import Resolvent
from vfosa.support.arrays import Array
from vfosa.support.linalg import least_constant
from vfosa.support.memory import require_memory
from vfosa.support.validation import InputError, one_of, positive, whole

RHO = 0.25
EDGE_RHO = 0.95


@dataclass(frozen=True)
class Instance:
    name: str
    problem: Problem
    x0: Array
    solution: Array
    """The solution nearest to ``x0``."""
    directions: Array
    """Orthonormal rows. The solution set is ``solution`` plus their span."""


@dataclass(frozen=True)
class _Parts:
    """A family before its solution is planted: F_i has the matrix ``scales[i] * A`` or ``A[i]``."""

    A: Array
    T: Resolvent
    directions: Array
    scales: Array | None = None


def _rotation(rng: np.random.Generator, dim: int) -> Array:
    return np.asarray(np.linalg.qr(rng.standard_normal((dim, dim)))[0])


def _components(rng: np.random.Generator, n: int, dim: int) -> Array:
    """Non-symmetric matrices that scatter widely around a well-conditioned mean."""
    scatter = rng.standard_normal((n, dim, dim)) / np.sqrt(dim)
    turn, basis = rng.standard_normal((dim, dim)) / np.sqrt(dim), _rotation(rng, dim)
    mean = (basis * np.linspace(0.6, 1, dim)) @ basis.T + (turn - turn.T) / 5
    return np.asarray(mean + 0.6 * (scatter - scatter.mean(axis=0)))


def _indefinite(rng: np.random.Generator, dim: int, rho: float) -> Array:
    """Symmetric, with modulus exactly ρ: its eigenvalue −1/ρ outweighs any F with Lρ < 1."""
    negative = max(1, dim // 4)
    values = np.append(-np.linspace(1, 2, negative) / rho, np.linspace(0.2, 1, dim - negative))
    basis = _rotation(rng, dim)
    return np.asarray((basis * values) @ basis.T)


def _affine(rng: np.random.Generator, n: int, dim: int, rho: float = RHO) -> _Parts:
    return _Parts(_components(rng, n, dim), resolvents.Affine(_indefinite(rng, dim, rho), rho=rho), np.empty((0, dim)))


def _nonsmooth(rng: np.random.Generator, n: int, dim: int) -> _Parts:
    return _Parts(_components(rng, n, dim), resolvents.Shifted(resolvents.L1(0.5), RHO), np.empty((0, dim)))


def _many(rng: np.random.Generator, n: int, dim: int) -> _Parts:
    """The affine family on a subspace, with F and T constant along the rest."""
    basis, free = _rotation(rng, dim), max(1, dim // 4)
    span = basis[free:]
    M = span.T @ _indefinite(rng, dim - free, RHO) @ span
    return _Parts(span.T @ _components(rng, n, dim - free) @ span, resolvents.Affine(M, rho=RHO), basis[:free])


def _spread(rng: np.random.Generator, n: int, dim: int) -> _Parts:
    """Blocks (I − rotation by θ)/2 on the edge of co-coercivity, with log θ even on [1e-7, 1].

    T vanishes on them, which keeps their spectrum. It is non-monotone on one further block.
    """
    if dim % 2 or dim < 4:
        raise InputError(f"dim must be even and at least 4 for spread, not {dim}")
    half = np.geomspace(1e-7, 1, dim // 2 - 1)[::-1] / 2
    turns = [np.sin(h) * np.array([[np.sin(h), np.cos(h)], [-np.cos(h), np.sin(h)]]) for h in half]
    scales = rng.uniform(-1, 1, n)
    last = resolvents.Affine(np.diag([-1 / RHO, 1]), rho=RHO)
    T = resolvents.Product((resolvents.Zero(), dim - 2), (last, 2))
    return _Parts(block_diag(*turns, np.eye(2) / 2), T, np.empty((0, dim)), 1 + (scales - scales.mean()) / 2)


FAMILIES: dict[str, Callable[[np.random.Generator, int, int], _Parts]] = {
    "affine": _affine,
    "spread": _spread,
    "nonsmooth": _nonsmooth,
    "many": _many,
    "edge": lambda rng, n, dim: _affine(rng, n, dim, EDGE_RHO),
}
NAMES = (*FAMILIES, *(f"{family}-expectation" for family in FAMILIES))


def generate(name: str, *, n: int = 64, dim: int | None = None, seed: int = 0, sigma: float = 1.0) -> Instance:
    """An instance of `affine`, `spread`, `nonsmooth`, `many` (solutions) or `edge` (Lρ = 0.95).

    With ``-expectation`` appended, it is in the expectation setting with variance at most ``sigma``².
    """
    family, _, expectation = one_of("instance", name, NAMES).partition("-")
    n = whole("n", n)
    dim = whole("dim", (64 if family == "spread" else 16) if dim is None else dim, 2, 5000)
    require_memory(f"{n:,} components of dimension {dim:,}", 4 * n * dim * (1 if family == "spread" else dim))
    rng = np.random.default_rng(whole("seed", seed, 0))
    parts = FAMILIES[family](rng, n, dim)

    # For any v, x* = J_T v has v − x* in T x*. So x* is a solution once Fx* = x* − v.
    v = 2 * rng.standard_normal(dim)
    solution = parts.T(v, 1.0)
    F = _operator(parts, solution, solution - v, rng, positive("sigma", sigma) if expectation else None)
    offset = rng.standard_normal(dim)
    if family == "spread":  # equal weight on every block makes the slope a matter of the spectrum alone
        offset /= np.linalg.norm(offset.reshape(-1, 2), axis=1).repeat(2)
    offset -= parts.directions.T @ (parts.directions @ offset)
    return Instance(name, Problem(F, parts.T), solution + offset, solution, parts.directions)


def _operator(parts: _Parts, x: Array, value: Array, rng: np.random.Generator, sigma: float | None) -> Operator:
    """F scaled to L = 1 and shifted to take ``value`` at ``x``."""
    mean: Any = parts.A.mean(axis=0) if parts.scales is None else parts.A
    if sigma is not None:
        least = least_constant(mean, mean.T @ mean) if parts.scales is None else 1
        M = mean / (least * (1 + Noisy.GAIN**2))
        return Noisy(M, value - M @ x, 1.0, sigma)
    q = rng.standard_normal((len(parts.A if parts.scales is None else parts.scales), len(x))) / np.sqrt(len(x))
    q += value - q.mean(axis=0)
    if parts.scales is not None:
        M = mean / (parts.scales**2).mean()
        return Scaled(M, parts.scales, q - parts.scales[:, None] * (M @ x), 1.0)
    stacked = parts.A.reshape(-1, len(x))
    A = parts.A / least_constant(mean, stacked.T @ stacked / len(q))
    return operators.Affine(A, q - A @ x, L=1.0)
