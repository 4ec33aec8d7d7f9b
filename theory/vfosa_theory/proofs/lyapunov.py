"""The Lyapunov functions of Section 4.2 and their coefficients, as plain arithmetic.

The proofs call these on symbols, and the Monte-Carlo harness on the iterates of real runs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from operator import mul
from typing import Any, TypeAlias

from vfosa.methods.parameters import Parameters

Expr: TypeAlias = Any
"""A float, an array or a term. Importing the kernel's name for it would load SymPy."""


def theorem_s(mu: Expr) -> Expr:
    """The Young weight s that the proof of Theorem 12 takes."""
    return 2 * mu / (2 - mu)


@dataclass(frozen=True)
class Lyapunov:
    """Vectors are g = G_λx^k, x = x^k − x* and z = z^k − x*, or S_λu^k, u^k − u* and s^k − u*."""

    parameters: Parameters[Expr]
    s: Expr
    inner: Callable[[Expr, Expr], Expr] = mul

    def a(self, k: Expr) -> Expr:
        p = self.parameters
        return p.t(k - 1) * (p.t(k - 1) - 1 - self.s * (1 - p.nu))

    def c(self, k: Expr) -> Expr:
        mu, nu, before, t = self._at(k)
        return (1 - mu) * ((t - nu) * (before - 1) + mu * (1 - nu)) / (2 * (before - 1) * (t - 1))

    def phi(self, k: Expr) -> Expr:
        mu, nu, _, t = self._at(k)
        return self.a(k) - (t - 1) / (t - nu) * (t * (t - 2 + nu - self.s * (1 - nu)) + 2 * (1 - mu) * nu)

    def psi(self, k: Expr) -> Expr:
        mu, nu, before, t = self._at(k)
        bracket = t * (t - 1) / (self.s * (t - nu)) + 2 * nu * (1 - mu) / (t - nu)
        return self.parameters.beta * (t - 1) * (bracket + (1 - mu) * nu * (before - 1) / (mu * (1 - nu)))

    def A(self, k: Expr, beta_bar: Expr) -> Expr:
        _, nu, before, _ = self._at(k)
        return self.parameters.beta * before * (before - 2 - 2 * self.s * (1 - nu)) + 2 * beta_bar * before

    def L(self, k: Expr, g: Expr, x: Expr, z: Expr) -> Expr:
        p, inner = self.parameters, self.inner
        anchor = self.c(k) / (2 * p.nu * p.beta) * inner(z, z)
        return p.beta * self.a(k) * inner(g, g) + p.t(k - 1) * inner(g, x - z) + anchor

    def V(self, k: Expr, g: Expr, x: Expr, z: Expr) -> Expr:
        """L_k, enlarged so that Theorem 12's printed constants follow for every μ < 2/3.

        The terms in ‖x − z‖² and ‖z‖² are matched so that their cross terms cancel along a step. Together
        they use up the slack that Ψ₀² leaves in its distance term.
        """
        mu, nu, before, _ = self._at(k)
        beta, inner = self.parameters.beta, self.inner
        lag = before * (before - nu) / (4 * beta * (1 - nu) * (before - 1) ** 2) * inner(x - z, x - z)
        anchor = self.c(k) / (2 * nu * beta * (1 - mu)) * inner(z, z)
        return self.L(k, g, x, z) + nu * beta * before * inner(g, g) + 9 * mu / 10 * (lag + anchor)

    def change_weight(self, k: Expr, beta_bar: Expr) -> Expr:
        """The weight of ‖G_λx^k − G_λx^{k−1}‖² in Q_k."""
        return (beta_bar - (1 + self.s) * self.parameters.beta) * self.parameters.w(k)

    def error_weight(self, k: Expr, kappa: Expr, Gamma: Expr) -> Expr:
        """The weight of Δ_{k−1} in P_k."""
        p = self.parameters
        return (p.mu * (1 - kappa) * Gamma + p.beta) * p.w(k) / (2 * p.mu)

    def _at(self, k: Expr) -> tuple[Expr, Expr, Expr, Expr]:
        p = self.parameters
        return p.mu, p.nu, p.t(k - 1), p.t(k)


def residual_weight(parameters: Parameters[Expr], k: Expr) -> Expr:
    """The weight of E‖G_λx^k‖² in Theorem 12's first sum."""
    return (2 - 3 * parameters.mu) * parameters.t(k) + 6 * parameters.mu**2
