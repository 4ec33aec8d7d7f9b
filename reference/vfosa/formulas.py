"""The paper's scalar formulas, each written once.

They are plain arithmetic, so the solver calls them on floats, the conditions on fractions and the
proofs on symbols. Statement numbers are those of arXiv 2504.13046.
"""

from vfosa.support.arrays import Real


def beta_bar(L_hat: Real, rho: Real, lam: Real) -> Real:
    """β̄, the co-coercivity constant of G_λ and S_λ (Lemma 3)."""
    return (lam * (4 - L_hat * lam) - 4 * rho) / (4 * (1 - rho * L_hat))


def Lambda(L: Real, L_hat: Real) -> Real:
    """Λ, the co-coercivity of F that is set aside to pay for variance (Lemma 3)."""
    return (L_hat - L) / (L * L_hat)


def beta_max(beta_bar: Real, mu: Real) -> Real:
    """The largest β that Theorem 12 allows."""
    return (2 - mu) * beta_bar / (2 + mu)


def nu(mu: Real) -> Real:
    return mu / 2


def least_r(mu: Real) -> Real:
    """The least r that Theorem 12 allows, and the r of Algorithms 1 and 2."""
    return 2 + 1 / mu


def t(k: Real, mu: Real, r: Real) -> Real:
    return mu * (k + r)


def eta(t: Real, beta: Real, nu: Real) -> Real:
    return 2 * beta * (t - 1) / (t - nu)


def w(k: Real, mu: Real, r: Real) -> Real:
    """w_k = t_{k−1}(t_{k−1} − 1), the weight of step k throughout the analysis."""
    return t(k - 1, mu, r) * (t(k - 1, mu, r) - 1)


def error_price(beta: Real, mu: Real) -> Real:
    """The 5β/μ of Theorem 12's condition on κ_k."""
    return 5 * beta / mu


def Psi0_squared(mu: Real, r: Real, beta: Real, residual2: Real, distance2: Real) -> Real:
    """Ψ₀² of Theorem 12, from the squared residual and squared distance at the start."""
    return mu**2 * r**2 * residual2 + (2 * r - 1) / (4 * beta**2 * (mu * r - 1)) * distance2


def E0_squared(mu: Real, r: Real, beta: Real, Gamma0: Real, sigma0_2: Real) -> Real:
    """E₀² of Theorem 12."""
    return mu * r**2 * (Gamma0 * mu + beta) / (2 * beta) * sigma0_2


def B_term(k: Real, mu: Real, r: Real, beta: Real, Gamma: Real, sigma2: Real) -> Real:
    """Term k of B_K, before the proof of Theorem 12 replaces Γ_k by the larger 2Λ/Θ_k."""
    return Gamma * w(k, mu, r) * sigma2 / (2 * beta)


def residual_bound(K: Real, mu: Real, r: Real, energy: Real) -> Real:
    """Theorem 12's bound on the expected squared residual, where energy = Ψ₀² + E₀² + B_{K−1}."""
    return 2 * energy / (mu**2 * (K + r - 1) ** 2)
