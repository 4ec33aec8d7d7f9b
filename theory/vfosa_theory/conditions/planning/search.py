"""A floating-point search for cheap parameters. Nothing here is trusted: its result is decided exactly.

A shape of schedule fixes the peak of γ_kΘ_k. The best L̂ then makes both limits on β tight, so the
search runs over the shape, μ and r only. Units are those of L = 1.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from vfosa import formulas
from vfosa.estimators.sequences import Decaying
from vfosa.guarantee.gamma import constant_kappa_gamma
from vfosa.methods.parameters import Parameters
from vfosa.schedules.certified import SPEEDS
from vfosa.support.arrays import Array, Real
from vfosa_theory.conditions.costs import total

LARGEST_MU = 0.666
_HEAD = 12
_LONGEST_SAGA_HEAD = 20_000


@dataclass(frozen=True)
class Task:
    estimator: str
    n: int | None
    rho: float
    eps: float
    """In units of L × distance, like ``sigma`` and ``residual``."""
    sigma: float
    residual: float | None


@dataclass(frozen=True)
class Shape:
    mu: float
    r: float
    m: float
    """The typical number of steps over which an error is forgotten."""
    b: float
    """The batch size; for SAGA, the pace at which it falls."""
    noise_share: float
    """The part of ε² left for E₀² + B_K."""
    first_share: float
    """The part of that which goes to HSGD's first batch."""

    @property
    def shift(self) -> float:
        return self.r - 1 - 1 / self.mu


def best_step(peak: Real, mu: Real, rho: Real) -> tuple[Real, Real]:
    """L̂ and β, for L = 1 and λ = 2/L̂."""
    wanted = 1 + formulas.error_price(formulas.beta_max(1, mu), mu) * peak / 2
    L_hat = min(wanted, 1 + (1 / rho - 1) * 999 / 1000) if rho else wanted
    beta = formulas.beta_max(1 / L_hat, mu)
    return L_hat, beta * (L_hat - 1) / (wanted - 1) if peak else beta


def saga_sizes(shape: Shape, n: int) -> Array:
    """n·b/(k + shift), between n/m and n."""
    last = min(_LONGEST_SAGA_HEAD, max(1, math.ceil(shape.b * shape.m - shape.shift)))
    return np.asarray(n * np.clip(shape.b / (np.arange(last + 1) + shape.shift), 1 / shape.m, 1))


def _peak(p: Parameters, kappas: Array, Thetas: Array, last_gamma: float) -> float:
    weights, gamma = p.w(np.arange(len(kappas))).tolist(), last_gamma
    peak = gamma * Thetas[-1]
    for k in range(len(kappas) - 1, 0, -1):
        gamma = weights[k] / weights[k - 1] * ((1 - kappas[k]) * gamma + 1)
        peak = max(peak, gamma * Thetas[k - 1])
    return float(peak)


def _shape_peak(task: Task, shape: Shape) -> float:
    p, m, b = Parameters(0, shape.mu, shape.r, 0, 0), shape.m, shape.b
    if task.estimator in SPEEDS:
        speed = SPEEDS[task.estimator]
        prob = np.minimum(1, speed / m + 2 * speed / (np.arange(_HEAD) + shape.shift))
        Thetas = np.ones(_HEAD) / b if speed == 1 else 2 / (b * prob)
        last = m if prob[-1] < 1 else max(m, constant_kappa_gamma(p, _HEAD - 1, 1 / speed))
        return float(max(_peak(p, prob / speed, Thetas, last), m**speed / b))
    if task.estimator == "saga" and task.n:
        sizes = saga_sizes(shape, task.n)
        sizes = np.append(sizes, sizes[-1])
        before = np.append(sizes[0], sizes[:-1])
        # Rounding up can make the fall from one batch to the next larger by one.
        gains = 1 - (1 - before / task.n) * (before + (before > sizes)) / sizes
        if gains.min() <= 0:
            return math.inf
        last = constant_kappa_gamma(p, len(sizes) - 1, gains[-1] / 2)
        return _peak(p, gains / 2, (2 - gains) / (sizes * gains), last)
    return (m - 1) / b if task.estimator == "hsgd" else 0.0


def steps_for(task: Task, shape: Shape, L_hat: float, beta: float) -> float:
    residual = task.residual or 1 / formulas.beta_bar(1, task.rho, 2 / L_hat)
    energy = formulas.Psi0_squared(shape.mu, shape.r, beta, residual**2, 1)
    return float(max(1, math.sqrt(2 * energy / (1 - shape.noise_share)) / (shape.mu * task.eps) - shape.r + 1))


def _cost(task: Task, shape: Shape) -> float:
    peak, n = _shape_peak(task, shape), task.n
    if math.isinf(peak):
        return math.inf
    K = steps_for(task, shape, *best_step(peak, shape.mu, task.rho))
    if task.estimator == "exact":
        return K * (n or 1)
    if task.estimator == "saga" and n:
        sizes = saga_sizes(shape, n)
        return float(n + sizes[1 : math.ceil(K)].sum() + max(0, K - len(sizes)) * sizes[-1])

    # E₀² + B_K per unit of σ²/size, where Γ_k is about 5βm/μ, against what the accuracy leaves for it.
    mu, r, m, N = shape.mu, shape.r, shape.m, K + shape.r - 1
    room = shape.noise_share * (task.eps * mu * N / task.sigma) ** 2 / 2 if task.sigma else math.inf
    first = 5 * mu * m * r**2
    if task.estimator == "hsgd":
        later = 2.5 * mu * m * K * (1 + N / (2 * m) + N**2 / (12 * m**2))
        second = min(n or math.inf, 1 + later / (room * (1 if n else 1 - shape.first_share)))
        return (n or 1 + first / (room * shape.first_share)) + (K - 1) * (2 * shape.b + second)
    speed = SPEEDS[task.estimator]
    mega = n or 1 + (first + 2.5 * speed * mu * ((N**3 - r**3) / 3 + m * (N**2 - r**2))) / room
    curve: Real = (speed / m, 2 * speed, shape.shift)
    refreshes = total(Decaying(*curve), math.ceil(K) - 1)
    return (1 + refreshes) * mega + 2 * shape.b * (K - refreshes * (speed == 1))


def search(task: Task) -> Shape:
    """The cheapest shape that Nelder–Mead finds from a few starts."""
    noisy = task.estimator != "exact" and task.sigma > 0 and (task.n is None or task.estimator == "hsgd")
    least_m = {"svrg": 2.01, "hsgd": 1.01, "sarah": 1.01}.get(task.estimator, 1)

    def shape_of(v: Array) -> Shape:
        mu, extra_r, m, b, noise, first = map(float, v)
        r = formulas.least_r(mu) + math.expm1(extra_r)
        return Shape(mu, r, least_m * math.exp(m), math.exp(b), noise * noisy, first)

    def objective(v: Array) -> float:
        return min(1e3, math.log(_cost(task, shape_of(v))))

    size = math.log(task.n or max(2, (task.sigma / task.eps) ** 2))
    if task.estimator == "saga":
        starts = [(size / 3, math.log(6)), (size / 6, math.log(12)), (0.1, 2.5)]
    else:
        starts = [(size / 2, size / 2 + 1), (size / 3, 2 * size / 3 + 1), (0.5, 1.0)]
    limits = [(0.1, LARGEST_MU), (0, 8), (0, 30), (0, 45), (0.01, 0.99), (0.001, 0.9)]
    options = {"xatol": 1e-3, "fatol": 1e-5, "adaptive": True, "maxfev": 700}
    results = []
    for m, b in starts:
        point = np.array([0.6, 0.3, min(m, 30), min(b, 45), 0.5, 0.1])
        for _ in range(2):  # a restart opens up a simplex that has collapsed against a limit
            simplex = np.vstack([point, point + np.diag([-0.05, 0.3, 0.4, 0.4, -0.1, 0.05])])
            simplex = np.clip(simplex, *np.transpose(limits))
            result = minimize(
                objective,
                point,
                method="Nelder-Mead",
                bounds=limits,
                options=options | {"initial_simplex": simplex},
            )
            point = result.x
        results.append((result.fun, tuple(point)))
    return shape_of(np.array(min(results)[1]))
