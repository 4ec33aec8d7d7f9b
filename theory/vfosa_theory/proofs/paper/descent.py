"""Lemmas 9–11: the Lyapunov function falls, and is bounded below."""

import sympy

from vfosa import formulas
from vfosa.methods.parameters import Parameters
from vfosa_theory.proofs.kernel.obligations import AtMost, Equal, Follows, Witness
from vfosa_theory.proofs.kernel.signs import Range
from vfosa_theory.proofs.kernel.terms import Expr
from vfosa_theory.proofs.lyapunov import Lyapunov
from vfosa_theory.proofs.paper.registry import Steps, proved, refuted
from vfosa_theory.proofs.paper.symbols import (
    Lambda,
    Q,
    at_least,
    beta,
    beta_bar,
    e,
    g,
    h,
    k,
    lam,
    least_beta_bar,
    mu,
    nu,
    positive,
    r,
    run_step,
    s,
    step,
    theorem_lyapunov,
    theorem_region,
    x,
    z,
)

P = Parameters(lam, mu, r, nu, beta)
LYAPUNOV = Lyapunov(P, s)
REGION = (
    Range(mu, 0, 1, "(]"),
    Range(nu, 0, 1),
    Range(r, 1 + 1 / mu),
    at_least(k, 0),
    *positive(beta, s, beta_bar, lam),
)
reserve, error = sympy.symbols("reserve error")
"""Λ·E_{k+1}, the last term of Lemma 3 between x^{k+1} and x^k; and ‖F̃^k − Fx^k‖²."""


def co_coercive(residual: Expr, point: Expr, constant: Expr) -> Expr:
    return residual * point - constant * residual**2


@proved(
    "lemma9.step",
    "Lemma 9",
    "The solver's step of VFOSA+ is the scheme that the analysis uses, for every T.",
    r"x^{k+1} = y^k - \eta_k\widetilde G^k,\quad z^{k+1} = z^k - \nu\eta_k\widetilde G^k,\quad "
    r"t_k = \mu(k+r),\quad \eta_k = \tfrac{2\beta(t_k-1)}{t_k-\nu}",
)
def _() -> Steps:
    F_tilde, w, calls = sympy.Symbol("F"), sympy.Symbol("w"), []

    def J(v: Expr, length: Expr) -> Expr:
        calls.append((v, length))
        return w

    state, G_tilde = run_step("fbs", P, J, F_tilde, k=k, x=x, z=z), (x - w) / lam
    [(argument, length)] = calls
    yield Equal(argument, x - lam * F_tilde)
    yield Equal(length, lam)
    t, eta = mu * (k + r), 2 * beta * (mu * (k + r) - 1) / (mu * (k + r) - nu)
    for x_next, z_next in ((state.x, state.z), step(P, k, x, z, G_tilde)):
        yield Equal(t * x_next, (t - 1) * x + z - t * eta * G_tilde)
        yield Equal(z_next, z - nu * eta * G_tilde)
        yield Equal((t - 1) * (x_next - x), -(x_next - z_next) - (t - nu) * eta * G_tilde)


@proved(
    "lemma9.identities",
    "Lemma 9",
    "The identities that the proof uses for θ_k = (t_k − 1)/(t_k − ν), η_k and c_k.",
    r"\tfrac{1}{\eta_k}-\tfrac{1}{\eta_{k+1}} = \tfrac{\mu(1-\nu)}{2\beta(t_k-1)(t_{k+1}-1)},\quad "
    r"\eta_k(t_k-\nu) = 2\beta(t_k-1)",
)
def _() -> Steps:
    t, before, theta = P.t(k), P.t(k - 1), (P.t(k) - 1) / (P.t(k) - nu)
    yield Equal((h - theta * g) ** 2, (1 - theta) * h**2 - theta * (1 - theta) * g**2 + theta * (h - g) ** 2)
    yield Equal(P.eta(k) * (t - nu), 2 * beta * (t - 1))
    yield Equal(before - t + 1, 1 - mu)
    yield Equal(1 / P.eta(k) - 1 / P.eta(k + 1), mu * (1 - nu) / (2 * beta * (t - 1) * (P.t(k + 1) - 1)))
    yield Equal(1 / P.eta(k) + mu * (1 - nu) / (2 * beta * (before - 1) * (t - 1)), LYAPUNOV.c(k) / (beta * (1 - mu)))


_DESCENT = (
    r"\mathcal L_k - \mathcal L_{k+1} \ge \beta\varphi_k\|Gx^k\|^2 + (1-\mu)\langle Gx^k, x^k-x^\star\rangle "
    r"+ w_{k+1}\big(\Lambda\mathcal E_{k+1} + [\bar\beta-(1+s)\beta]\|Gx^{k+1}-Gx^k\|^2\big) - \psi_k\|e^k\|^2"
)


@refuted(
    "lemma9.as-printed",
    "Lemma 9",
    "The descent inequality for every r ≥ 0. One Young weight turns negative when t_{k−1} < 1.",
    _DESCENT,
    repair="lemma9.descent",
)
def _() -> Steps:
    point = {mu: Q(1, 2), nu: Q(1, 4), r: Q(5, 2), beta: 1, s: 1}
    fall = LYAPUNOV.L(0, 0, 1, 1) - LYAPUNOV.L(1, 0, *step(P, 0, 1, 1, 0))
    yield Witness("F = T = 0, μ = 1/2, ν = 1/4, r = 5/2, β = 1, ‖x⁰ − x*‖ = 1, k = 0", 0, "≤", fall, point)


@proved(
    "lemma9.descent",
    "Lemma 9",
    "The descent inequality for t_{k−1} > 1, 0 < ν < 1 and λ ≥ 2ρ. It is Lemma 3 plus three squares.",
    _DESCENT,
    "lemma3.G lemma3.nonexpansive lemma9.step",
)
def _() -> Steps:
    t, eta, (x_next, z_next) = P.t(k), P.eta(k), step(P, k, x, z, g + e)
    gained = beta * LYAPUNOV.phi(k) * g**2 + (1 - mu) * g * x + P.w(k + 1) * reserve
    gained += LYAPUNOV.change_weight(k + 1, beta_bar) * (h - g) ** 2 - LYAPUNOV.psi(k) * error
    young = mu * (1 - nu) / (4 * nu * beta * (P.t(k - 1) - 1) * (t - 1))
    yield Follows(
        LYAPUNOV.L(k, g, x, z) - LYAPUNOV.L(k + 1, h, x_next, z_next) - gained,
        REGION,
        [x, z, g, h, e],
        [reserve, error],
        given=[
            (P.w(k + 1), co_coercive(h - g, x_next - x, beta_bar) - reserve),
            (LYAPUNOV.psi(k), error - e**2),
        ],
        squares=[
            (s * beta * t * (t - nu), h - (t - 1) / (t - nu) * g + eta / (2 * s * beta) * e),
            ((1 - mu) * young, z + e / (2 * young)),
            ((1 - mu) * nu * eta / 2, g - e),
        ],
    )


def anchor_coefficient(p: Parameters[Expr], k: Expr) -> Expr:
    """The coefficient of ‖z^k − x*‖² in Lemma 10."""
    before, t = p.t(k - 1), p.t(k)
    top = (before - 1) * ((1 - p.mu - 2 * p.nu) * t + p.nu * (1 + p.mu)) + p.mu * (1 - p.mu) * (1 - p.nu)
    return top / (4 * p.nu * p.beta * (before - 1) * (t - 1))


@proved(
    "lemma10.bound",
    "Lemma 10",
    "The printed lower bound, for t_{k−1} > 1. Its coefficient C_k of ‖z^k − x*‖² need not be positive.",
    r"\mathcal L_k \ge \tfrac{A_k}{2}\|Gx^k\|^2 + C_k\|z^k-x^\star\|^2",
    "lemma3.G",
)
def _() -> Steps:
    A, before = LYAPUNOV.A(k, beta_bar), P.t(k - 1)
    yield Equal(A, beta * (2 * LYAPUNOV.a(k) - before**2) + 2 * beta_bar * before)
    goal = LYAPUNOV.L(k, g, x, z) - A / 2 * g**2 - anchor_coefficient(P, k) * z**2
    yield Follows(goal, REGION, [z, g, x], given=[(before, co_coercive(g, x, beta_bar))])


@refuted(
    "lemma10.sign-as-printed",
    "Lemma 10",
    "L_k ≥ 0 for every s > 0 and β > 0.",
    r"\mathcal P_k \ge \mathcal Q_k \ge \mathcal L_k \ge 0",
    repair="lemma10.sign",
)
def _() -> Steps:
    point = {mu: Q(1, 2), nu: Q(1, 4), r: 4, k: 0, beta: Q(1, 2), s: 10, beta_bar: Q(3, 4), lam: 1}
    setting = "Fx = x, T = 0, x⁰ = 1, μ = 1/2, ν = 1/4, r = 4, β = 1/2, s = 10, k = 0"
    yield Witness(setting, 0, "≤", LYAPUNOV.L(k, 1, 1, 1), point, REGION)


@proved(
    "lemma10.sign",
    "Lemma 10",
    "With Theorem 12's ν, s, r and β and any μ < 2/3, P_k ≥ Q_k ≥ L_k ≥ 0.",
    r"\mathcal L_k \ge \min\{1, \tfrac{2-3\mu}{1-\mu}\}\cdot\tfrac{\beta t_{k-1}^2}{2}\|Gx^k\|^2",
    "lemma3.G",
)
def _() -> Steps:
    lyapunov, half, (kappa, Gamma) = theorem_lyapunov(), Q(1, 2), sympy.symbols("kappa Gamma")
    before = P.t(k - 1)
    for factor, mus in ((1, Range(mu, 0, half, "(]")), ((2 - 3 * mu) / (1 - mu), Range(mu, half, Q(2, 3)))):
        goal = lyapunov.L(k, g, x, z) - factor * beta * before**2 / 2 * g**2
        yield Follows(goal, theorem_region(0, mus), [z, g, x], given=[(before, co_coercive(g, x, least_beta_bar()))])
    region = (
        *theorem_region(),
        at_least(beta_bar, least_beta_bar()),
        Range(kappa, 0, 1, "(]"),
        at_least(Gamma, 0),
    )
    yield AtMost(0, lyapunov.change_weight(k, beta_bar), region)
    yield AtMost(0, lyapunov.error_weight(k, kappa, Gamma), region)


@proved(
    "lemma11.descent",
    "Lemma 11",
    "The descent of P_k in conditional expectation, for t_{k−1} > 1. The proof uses only the form of Lemma 9, "
    "so it serves for any function L_k, gain and ψ_k ≥ 0 that satisfy such an inequality.",
    r"\mathcal P_k \ge \mathbb{E}_k\mathcal P_{k+1} + \mathrm{gain}_k + \tfrac{\beta w_k}{2\mu}\Delta_{k-1} "
    r"+ \tfrac{(2\Lambda-\Gamma_k\Theta_k)w_k}{2}\bar{\mathcal E}_k - \tfrac{\Gamma_k w_k}{2}\sigma_k^2",
    "classical.expectation",
)
def _() -> Steps:
    psi, kappa, kappa_next, Gamma, Gamma_next, Theta = sympy.symbols("psi kappa kappa1 Gamma Gamma1 Theta")
    L, L_next, gain, change, change_next = free = sympy.symbols("L L1 gain change change1")
    E, E_next, E_bar, Delta_before, Delta, noise = amounts = sympy.symbols("E E1 Ebar Delta0 Delta noise")
    w, w_next = P.w(k), P.w(k + 1)
    # ``change`` stands for [β̄ − (1 + s)β]·‖Gx^k − Gx^{k−1}‖².
    P_now = L + w * (change + Lambda * E) + LYAPUNOV.error_weight(k, kappa, Gamma) * Delta_before
    P_next = (
        L_next + w_next * (change_next + Lambda * E_next) + LYAPUNOV.error_weight(k + 1, kappa_next, Gamma_next) * Delta
    )
    gained = gain + w * change + beta * w / (2 * mu) * Delta_before + (2 * Lambda - Gamma * Theta) * w / 2 * E_bar
    least_Gamma = (2 * psi + (Gamma_next * (1 - kappa_next) + beta / mu) * w_next) / w
    region = (
        *REGION,
        *(at_least(symbol, 0) for symbol in (psi, Lambda, Theta, Gamma_next)),
        *(Range(symbol, 0, 1, "(]") for symbol in (kappa, kappa_next)),
        at_least(Gamma, least_Gamma),
    )
    given = [
        (1, L - L_next - gain - w_next * (change_next + Lambda * E_next) + psi * error),
        (psi, Delta - error),
        (Gamma * w / 2, (1 - kappa) * Delta_before + Theta * E_bar + noise - Delta),
        (Lambda * w, E - E_bar),
    ]
    goal = P_now - P_next - gained + beta * formulas.B_term(k, mu, r, beta, Gamma, noise)
    yield Follows(goal, region, amounts=[*amounts, error], free=free, given=given)
