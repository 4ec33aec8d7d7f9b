"""Generated problems whose L, ρ and a solution are known. Unless ρ = 0, F + T is not monotone."""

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
from vfosa.support.validation import InputError, in_range, non_negative, one_of, positive, show, whole

RHO = 0.25
EDGE_RHO = 0.95
_DENSE_SPECTRUM = 32
"""With fewer dimensions, the angles of `spread` lie too far apart to keep its slope at −2."""


@dataclass(frozen=True)
class Instance:
    """A problem with a known solution, as `generate` makes it.

    Attributes:
        name: That of its family.
        problem: F and T.
        x0: The start.
        solution: The solution nearest to it.
        directions: Orthonormal rows. The solution set is ``solution`` plus their span.
        spectrum: Either "narrow" or "spread" for the standard instances, whose slopes are known.

    Examples:
        >>> import vfosa
        >>> made = vfosa.instances.generate("affine", dim=4)
        >>> bool(abs(vfosa.solve(made.problem, x0=made.x0).x - made.solution).max() < 1e-6)
        True
    """

    name: str
    problem: Problem
    x0: Array
    solution: Array
    directions: Array
    spectrum: str | None = None


@dataclass(frozen=True)
class _Parts:
    """A family before its solution is planted: F_i has the matrix ``scales[i] * A`` or ``A[i]``."""

    A: Array
    T: Resolvent
    directions: Array
    scales: Array | None = None


@dataclass(frozen=True)
class _Order:
    """What was asked for. Families are built for L = 1, and then scaled."""

    n: int
    dim: int
    L: float
    modulus: float
    condition: float | None

    @property
    def rho(self) -> float:
        return self.L * self.modulus

    def affine(self, M: Array) -> Resolvent:
        T = resolvents.Affine(self.L * M)
        T.rho = self.modulus  # it is so by construction, and the computed one is off by round-off
        return T


def _rotation(rng: np.random.Generator, dim: int) -> Array:
    return np.asarray(np.linalg.qr(rng.standard_normal((dim, dim)))[0])


def _components(rng: np.random.Generator, order: _Order, dim: int) -> tuple[Array, Array | None]:
    """Non-symmetric matrices that scatter widely around their mean, and its axes if its condition is chosen."""
    scatter = rng.standard_normal((order.n, dim, dim)) / np.sqrt(dim)
    turn, basis = rng.standard_normal((dim, dim)) / np.sqrt(dim), _rotation(rng, dim)
    scatter = 0.6 * (scatter - scatter.mean(axis=0))
    if order.condition is None:
        return (basis * np.linspace(0.6, 1, dim)) @ basis.T + (turn - turn.T) / 5 + scatter, None
    if dim < 2 and order.condition > 1:
        raise InputError("a condition number above 1 needs a larger dim")
    # Rotations between the middle axes keep the singular values, and the scatter shrinks with them so that L stays.
    sizes, turns = np.geomspace(1, 1 / order.condition, dim), np.eye(dim)
    for i in range(1, dim - 2, 2):
        sizes[i + 1], turns[i : i + 2, i : i + 2] = sizes[i], [[0.96, 0.28], [-0.28, 0.96]]
    return basis @ (turns * sizes + np.sqrt(np.outer(sizes, sizes)) * scatter) @ basis.T, basis


def _indefinite(rng: np.random.Generator, order: _Order, dim: int, basis: Array | None) -> Array:
    """Symmetric, with modulus exactly ρ: its eigenvalue −1/ρ outweighs any F with Lρ < 1.

    On the axes of an ill-conditioned F it is as small as F, so that it does not mend the conditioning.
    """
    negative = max(1, dim // 4) if order.rho else 0
    values = np.append(-np.linspace(1, 2, negative) / (order.rho or 1), np.linspace(0.2, 1, dim - negative))
    if basis is None:
        basis = _rotation(rng, dim)
    else:
        values[negative:] = np.geomspace(1, 1 / (order.condition or 1), dim)[negative:] / 5
    return np.asarray((basis * values) @ basis.T)


def _affine(rng: np.random.Generator, order: _Order) -> _Parts:
    A, axes = _components(rng, order, order.dim)
    return _Parts(A, order.affine(_indefinite(rng, order, order.dim, axes)), np.empty((0, order.dim)))


def _nonsmooth(rng: np.random.Generator, order: _Order) -> _Parts:
    T = resolvents.Shifted(resolvents.L1(0.5 * order.L), order.modulus)
    return _Parts(_components(rng, order, order.dim)[0], T, np.empty((0, order.dim)))


def _many(rng: np.random.Generator, order: _Order) -> _Parts:
    """The affine family on a subspace, with F and T constant along the rest."""
    basis, free = _rotation(rng, order.dim), max(1, order.dim // 4)
    span = basis[free:]
    if order.condition is None:
        M, A = _indefinite(rng, order, len(span), None), _components(rng, order, len(span))[0]
    else:
        A, axes = _components(rng, order, len(span))
        M = _indefinite(rng, order, len(span), axes)
    return _Parts(span.T @ A @ span, order.affine(span.T @ M @ span), basis[:free])


def _spread(rng: np.random.Generator, order: _Order) -> _Parts:
    """Blocks (I − rotation by θ)/2 on the edge of co-coercivity, with log θ even on [1e-7, 1].

    T vanishes on them, which keeps their spectrum. It is non-monotone on one further block.
    """
    dim = order.dim
    if dim % 2 or dim < 4:
        raise InputError(f"dim must be even and at least 4 for spread, not {dim}")
    half = np.geomspace(1e-7, 1, dim // 2 - 1)[::-1] / 2
    if order.condition is not None:  # a block's singular values are sin(θ/2), and those of the last one 1/2
        half = np.arcsin(np.geomspace(1 / 2, 1 / (2 * order.condition), dim // 2)[1:])
    turns = [np.sin(h) * np.array([[np.sin(h), np.cos(h)], [-np.cos(h), np.sin(h)]]) for h in half]
    scales = rng.uniform(-1, 1, order.n)
    last = order.affine(np.diag([-1 / order.rho if order.rho else 1, 1]))
    T = resolvents.Product((resolvents.Zero(), dim - 2), (last, 2))
    return _Parts(block_diag(*turns, np.eye(2) / 2), T, np.empty((0, dim)), 1 + (scales - scales.mean()) / 2)


FAMILIES: dict[str, Callable[[np.random.Generator, _Order], _Parts]] = {
    "affine": _affine,
    "spread": _spread,
    "nonsmooth": _nonsmooth,
    "many": _many,
    "edge": _affine,
}
NAMES = (*FAMILIES, *(f"{family}-expectation" for family in FAMILIES))


def generate(
    name: str,
    *,
    n: int = 64,
    dim: int | None = None,
    seed: int = 0,
    sigma: float = 1.0,
    L: float = 1.0,
    rho: float | None = None,
    condition: float | None = None,
) -> Instance:
    """A problem with known constants and a known solution.

    Args:
        name: affine, spread, nonsmooth, many (solutions) or edge, with -expectation appended for that setting.
        n: The number of components.
        dim: The dimension; 16 by default, and 64 for spread.
        seed: Of all its numbers.
        sigma: In the expectation setting, σ² bounds the variance.
        L: The least constant of Assumption 1.2.
        rho: The modulus of T, below 1/L. By default Lρ = 1/4, and 0.95 for edge.
        condition: The ratio of the largest to the least non-zero singular value of the mean of F.

    Returns:
        An `Instance`, with its ``problem``, a start ``x0`` and the ``solution`` nearest to that.

    Examples:
        >>> made = generate("affine", L=50, rho=0.01, condition=1000)
        >>> made.problem.F.L, round(np.linalg.cond(made.problem.F.A_mean))
        (50.0, 1000)
    """
    family, _, expectation = one_of("instance", name, NAMES).partition("-")
    n, L, noise = whole("n", n), float(in_range("L", L, 1e-30, 1e30, "[]")), positive("sigma", sigma)
    dim = whole("dim", (64 if family == "spread" else 16) if dim is None else dim, 2, 5000)
    modulus = (EDGE_RHO if family == "edge" else RHO) / L if rho is None else non_negative("rho", rho)
    if not (modulus == 0 or 1e-6 <= L * modulus < 1):
        raise InputError(f"L·rho must be 0 or lie in [1e-6, 1), not {show(L * modulus)}")
    order = _Order(
        n, dim, L, modulus, None if condition is None else float(in_range("condition", condition, 1, 10**8, "[]"))
    )
    require_memory(f"{n:,} components of dimension {dim:,}", 4 * n * dim * (1 if family == "spread" else dim))
    rng = np.random.default_rng(whole("seed", seed, 0))
    parts = FAMILIES[family](rng, order)

    # For any v, x* = J_{T/L} v has L(v − x*) in T x*. So x* is a solution once Fx* = L(x* − v).
    v = 2 * rng.standard_normal(dim)
    solution = parts.T(v, 1 / L)
    F = _operator(parts, L, solution, solution - v, rng, noise if expectation else None)
    offset = rng.standard_normal(dim)
    if family == "spread":  # equal weight on every block makes the slope a matter of the spectrum alone
        offset /= np.linalg.norm(offset.reshape(-1, 2), axis=1).repeat(2)
    offset -= parts.directions.T @ (parts.directions @ offset)
    spectrum = "narrow" if family != "spread" else "spread" if dim >= _DENSE_SPECTRUM else None
    known = spectrum if condition is None else None
    return Instance(name, Problem(F, parts.T), solution + offset, solution, parts.directions, known)


def _operator(
    parts: _Parts, L: float, x: Array, value: Array, rng: np.random.Generator, sigma: float | None
) -> Operator:
    """F scaled to the constant L, and shifted to take L times ``value`` at ``x``."""
    mean: Any = parts.A.mean(axis=0) if parts.scales is None else parts.A
    if sigma is not None:
        least = least_constant(mean, mean.T @ mean) if parts.scales is None else 1
        M = mean / (least * (1 + Noisy.GAIN**2))
        return Noisy(L * M, L * (value - M @ x), L, sigma)
    q = rng.standard_normal((len(parts.A if parts.scales is None else parts.scales), len(x))) / np.sqrt(len(x))
    q += value - q.mean(axis=0)
    if parts.scales is not None:
        M = mean / (parts.scales**2).mean()
        return Scaled(L * M, parts.scales, L * (q - parts.scales[:, None] * (M @ x)), L)
    stacked = parts.A.reshape(-1, len(x))
    A = parts.A / least_constant(mean, stacked.T @ stacked / len(q))
    F = operators.Affine(L * A, L * (q - A @ x), L=L * (1 + 1e-6))
    F.L = L  # computing it again from an ill-conditioned mean is off by round-off
    return F
