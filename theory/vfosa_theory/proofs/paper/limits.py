"""Theorems 13, 14, 26 and 27 and Remark 15: the o(1/k²) and almost sure statements.

Their algebra is proved here. The passage to the limit is classical, so the conclusions are `cited`.
"""

import sympy

from vfosa import formulas
from vfosa_theory.proofs.kernel.obligations import AtMost, Equal, Follows, Witness
from vfosa_theory.proofs.kernel.signs import Range
from vfosa_theory.proofs.lyapunov import residual_weight
from vfosa_theory.proofs.paper.bound import Gamma, Gamma_before, Theta, kappa, kappa_needed
from vfosa_theory.proofs.paper.descent import co_coercive
from vfosa_theory.proofs.paper.registry import Steps, cited, proved, refuted, unsettled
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
    least_beta_bar,
    mu,
    positive,
    r,
    step,
    theorem_lyapunov,
    theorem_parameters,
    theorem_region,
    x,
    z,
)

P, LYAPUNOV = theorem_parameters(), theorem_lyapunov()
t, before, eta, eta_before, nu = P.t(k), P.t(k - 1), P.eta(k), P.eta(k - 1), P.nu
LATER = theorem_region(1)
e_next, v, w = sympy.symbols("e1 v w")

# Two steps of the solver, from step k − 1, where the residual is g with error e, to step k with h and e_next.
x1, z1 = step(P, k - 1, x, z, g + e)
x2, _z2 = step(P, k, x1, z1, h + e_next)
w_before, w_now = x1 - x + eta_before * e, x2 - x1 + eta * e_next
PRINTED_DRIFT = eta_before * (before - 1) - t * eta
DRIFT = eta_before * (before - nu) - t * eta


def _w_recursion(drift: sympy.Expr, w: sympy.Expr) -> sympy.Expr:
    """t_k w^k, as the proof writes it."""
    return (before - 1) * w - t * eta * (h - g) + drift * g + (1 - nu) * eta_before * e


@proved(
    "theorem13.eta",
    "Theorem 13",
    "η_k lies between its first value and 2β.",
    r"\tfrac{4\beta(r\mu-1)}{\mu(2r-1)} \le \eta_k \le 2\beta",
)
def _() -> Steps:
    yield AtMost(4 * beta * (r * mu - 1) / (mu * (2 * r - 1)), eta, theorem_region())
    yield AtMost(0, eta, theorem_region(), strict=True)
    yield AtMost(eta, 2 * beta, theorem_region())


@proved(
    "theorem13.v",
    "Theorem 13",
    "Step 3, for v^k = x^{k+1} − x^k + η_k G̃^k = (z^k − x^k)/t_k.",
    r"t_k^2\|v^k\|^2 \le (t_{k-1}^2-t_{k-1})\|v^{k-1}\|^2 + 4(1-\nu)^2\beta^2t_{k-1}\|\widetilde G^{k-1}\|^2",
    "lemma9.step",
)
def _() -> Steps:
    v_before, v_now = x1 - x + eta_before * (g + e), x2 - x1 + eta * (h + e_next)
    yield Equal(t * v_now, z1 - x1)
    yield Equal(t * v_now, (before - 1) * v_before + (1 - nu) * eta_before * (g + e))
    now = (before - 1) * v + (1 - nu) * eta_before * g
    yield Follows((before**2 - before) * v**2 + 4 * (1 - nu) ** 2 * beta**2 * before * g**2 - now**2, LATER, [v, g])


@refuted(
    "theorem13.w-as-printed",
    "Theorem 13",
    "Step 5's recursion for w^k, which drops a term (1 − ν)η_{k−1}G_λx^{k−1}, and its bound on ŝ_k.",
    r"\hat s_k = 2t_{k-1}[\eta_{k-1}(t_{k-1}-1)-t_k\eta_k]^2 \le 8\beta^2(\mu+\nu)^2t_{k-1}",
    repair="theorem13.w",
)
def _() -> Steps:
    point = {mu: Q(1, 2), r: 4, beta: 1, k: 2}
    vectors = {x: 1, z: 1, g: 1, h: 1, e: 0, e_next: 0}
    printed = _w_recursion(PRINTED_DRIFT, w_before)
    setting = "μ = 1/2, r = 4, β = 1, k = 2"
    yield Witness(f"{setting}, both residuals 1 and no error", t * w_now, "=", printed, point | vectors, LATER)
    yield Witness(setting, 2 * before * PRINTED_DRIFT**2, "≤", 8 * beta**2 * (mu + nu) ** 2 * before, point, LATER)


@refuted(
    "theorem13.s-as-printed",
    "Theorem 13",
    "The second link in Step 5's bound on s̃_k, for small μ. The outer bound is true.",
    r"\tilde s_k \le 4\beta^2t_{k-1}(t_k+2) \le 8\beta^2t_k^2",
    repair="theorem13.w",
)
def _() -> Steps:
    point = {mu: Q(1, 10), r: 12, beta: 1, k: 1}
    yield Witness(
        "μ = 1/10, r = 12, β = 1, k = 1",
        4 * beta**2 * before * (t + 2),
        "≤",
        8 * beta**2 * t**2,
        point,
        LATER,
    )


@proved(
    "theorem13.w",
    "Theorem 13",
    "Step 5 with η_{k−1}(t_{k−1} − ν) − t_kη_k for the coefficient, where w^k = x^{k+1} − x^k + η_k e^k. "
    "The printed outer bounds on s_k, ŝ_k and s̃_k then hold.",
    r"t_k^2\|w^k\|^2 \le (t_{k-1}^2-t_{k-1})\|w^{k-1}\|^2 + 8\beta^2\big(t_k^2\|Gx^k-Gx^{k-1}\|^2 "
    r"+ (\mu+\nu)^2t_{k-1}\|Gx^{k-1}\|^2 + t_k^2\|e^{k-1}\|^2\big)",
    "lemma9.step lemma3.G",
)
def _() -> Steps:
    yield Equal(t * w_now, _w_recursion(DRIFT, w_before))
    s = before * t * eta * (t * eta / (before - 1) - 2 * least_beta_bar() + eta_before)
    s_hat, s_tilde = 2 * before * DRIFT**2, before * eta_before * (2 * (1 - nu) ** 2 * eta_before + t * eta)
    goal = (before**2 - before) * w**2 + s * (h - g) ** 2 + s_hat * g**2 + s_tilde * e**2 - _w_recursion(DRIFT, w) ** 2
    late = DRIFT * g + (1 - nu) * eta_before * e
    squares = [
        (before - 1, w - t * eta / (before - 1) * (h - g) - late),
        (before * t * eta * eta_before, h - g + e),
        (before, DRIFT * g - (1 - nu) * eta_before * e),
    ]
    given = [(2 * before * t * eta, co_coercive(h - g, w - eta_before * e, least_beta_bar()))]
    yield Follows(goal, LATER, [w, h, g, e], given=given, squares=squares)
    yield AtMost(s, 8 * beta**2 * t**2, LATER)
    yield AtMost(s_hat, 8 * beta**2 * (mu + nu) ** 2 * before, LATER)
    yield AtMost(s_tilde, 8 * beta**2 * t**2, LATER)


@proved(
    "theorem13.young",
    "Theorem 13",
    "The Young steps that pass from v^k and w^k to the step length and to the residual.",
    r"\|x^{k+1}-x^k\|^2 \le 2\|w^k\|^2 + 8\beta^2\|e^k\|^2,\qquad \eta_k^2\|Gx^k\|^2 \le 2\|w^k\|^2+2\|v^k\|^2",
    "theorem13.eta",
)
def _() -> Steps:
    region = theorem_region()
    yield Follows(2 * g**2 + 2 * e**2 - (g + e) ** 2, region, [g, e])
    yield Follows(2 * w**2 + 8 * beta**2 * e**2 - (w - eta * e) ** 2, region, [w, e])  # and for v and G̃
    yield Follows(2 * (x + eta * e) ** 2 + 2 * (x + eta * (g + e)) ** 2 - eta**2 * g**2, region, [x, e, g])


cited(
    "theorem13.limits",
    "Theorem 13",
    "If B_∞ is finite and β is strictly below its maximum, the sums are finite and the rates are o(1/k²). "
    "The proved recursions are passed to the limit by a classical lemma.",
    r"k^2\,\mathbb{E}\|G_\lambda x^k\|^2 \to 0,\qquad k^2\,\mathbb{E}\|x^{k+1}-x^k\|^2 \to 0",
    "theorem12.bound theorem12.sums theorem13.v theorem13.w theorem13.young classical.quasi-fejer",
)
unsettled(
    "theorem13.largest-beta",
    "Theorem 13",
    "The limits at the largest β, which the statement allows. The proof needs the third sum, "
    "and that has no bound there. No counterexample is known.",
    r"\beta = \tfrac{(2-\mu)\bar\beta}{2+\mu} \;\Rightarrow\; k^2\,\mathbb{E}\|G_\lambda x^k\|^2 \to 0",
    repair="theorem13.limits",
)


@refuted(
    "theorem14.signs-as-printed",
    "Theorem 14",
    "Step 1 calls two coefficients non-negative that differ from those of Theorem 12 and can be negative.",
    r"\bar\beta-2\beta \ge 0,\qquad \hat\psi_k = 2\beta[(2-5\mu)t_k-(2-3\mu-2\mu^2)] > 0",
    repair="theorem14.signs",
)
def _() -> Steps:
    point = {mu: Q(1, 2), r: 4, k: 0, beta: Q(11, 20), beta_bar: 1}
    region, setting = (
        (*theorem_region(), Range(beta_bar, least_beta_bar())),
        "μ = 1/2, r = 4, β̄ = 1, β = 11/20, k = 0",
    )
    yield Witness(setting, 0, "≤", beta_bar - 2 * beta, point, region)
    yield Witness("The same", 0, "<", 2 * beta * ((2 - 5 * mu) * t - (2 - 3 * mu - 2 * mu**2)), point, region)


@proved(
    "theorem14.signs",
    "Theorem 14",
    "With Theorem 12's coefficients, every term that P_k loses has a positive weight of the stated order.",
    r"\bar\beta-(1+s)\beta > 0,\qquad (2-3\mu)t_k+6\mu^2 \ge (2-3\mu)t_k > 0,\qquad "
    r"2\Lambda-\Gamma_k\Theta_k \ge \Lambda",
    "lemma9.descent lemma10.sign lemma11.descent theorem12.phi theorem12.kappa theorem12.coefficients",
)
def _() -> Steps:
    yield AtMost(
        0,
        LYAPUNOV.change_weight(k, beta_bar),
        (*theorem_region(), Range(beta_bar, least_beta_bar())),
        strict=True,
    )
    yield AtMost(0, (2 - 3 * mu) * t, theorem_region(), strict=True)
    yield AtMost((2 - 3 * mu) * t, residual_weight(P, k), theorem_region())
    yield AtMost(Lambda, 2 * Lambda - Gamma * Theta, (*positive(Lambda, Gamma), Range(Theta, 0, Lambda / Gamma, "[]")))


@proved(
    "theorem14.algebra",
    "Theorem 14",
    "Steps 2 and 5. Γ_k is bounded below by itself, and c_k has a positive limit, which Step 5 needs.",
    r"(1-\kappa_k)\Gamma_kw_k \le \Gamma_{k-1}w_{k-1},\quad \Gamma_k \ge \tfrac{5\beta}{\mu},\quad "
    r"0 \le c_k-\tfrac{1-\mu}{2} \le \tfrac{1}{t_k-1}",
    "theorem13.v",
)
def _() -> Steps:
    least = P.w(k) / P.w(k - 1) * ((1 - kappa) * Gamma + formulas.error_price(beta, mu))
    yield Equal(kappa_needed(k, least, Gamma), kappa)
    region = (*LATER, Range(kappa, 0, 1, "(]"), Range(Gamma, 0), at_least(Gamma_before, least))
    yield AtMost((1 - kappa) * Gamma * P.w(k), Gamma_before * P.w(k - 1), region)
    yield AtMost(formulas.error_price(beta, mu), Gamma_before, region)
    for sign in (1, -1):
        yield Follows((x - z) ** 2 + t**2 * g**2 - 2 * sign * t * g * (x - z), theorem_region(), [x, z, g])
    yield AtMost((1 - mu) / 2, LYAPUNOV.c(k), theorem_region())
    yield AtMost(LYAPUNOV.c(k), (1 - mu) / 2 + 1 / (t - 1), theorem_region())


cited(
    "theorem14.limits",
    "Theorem 14",
    "If also Γ_kΘ_k ≤ Λ with Γ_k bounded, the sums and limits hold almost surely, and x^k and z^k converge to a "
    "solution. A bounded Γ_k does the work of Θ_k ≥ Θ̲, since Θ_k may be raised to Λ/sup Γ_k.",
    r"k^2\|G_\lambda x^k\|^2 \to 0,\qquad x^k, z^k \to x^\star \quad\text{almost surely}",
    "theorem14.signs theorem14.algebra theorem13.w theorem13.young classical.robbins-siegmund classical.opial",
)
cited(
    "theorem26.limits",
    "Theorem 26",
    "Theorem 13 for VFOSA−, with β strictly below its maximum. The steps of x^k are no longer than those of u^k.",
    r"k^2\,\mathbb{E}\|Fx^k+\xi^k\|^2 \to 0",
    "theorem13.limits theorem25.bound lemma3.nonexpansive",
)
cited(
    "theorem27.limits",
    "Theorem 27",
    "Theorem 14 for VFOSA−. The resolvent is continuous, so x^k converges with u^k.",
    r"u^k \to u^\star,\qquad x^k \to J_{\lambda T}u^\star \quad\text{almost surely}",
    "theorem14.limits theorem25.bound lemma3.nonexpansive",
)


@refuted(
    "remark15.as-printed",
    "Remark 15",
    "The formula for w_k, and that n_k = O(k^{3+ω}) makes B_∞ finite. The size must grow at least that fast: "
    "a constant n_k is O(k^{3+ω}), and its terms do not even tend to 0.",
    r"t_{k-1}(t_{k-1}-1) = \mu^2(k+r-1)(k+r-2)",
    repair="remark15.summable",
)
def _() -> Steps:
    point = {mu: Q(1, 2), r: 4, k: 0, beta: 1}
    yield Witness("μ = 1/2, r = 4, k = 0", P.w(k), "=", mu**2 * (k + r - 1) * (k + r - 2), point, theorem_region())
    yield AtMost(P.w(0), P.w(k), theorem_region())


@proved(
    "remark15.summable",
    "Remark 15",
    "The printed expression is an upper bound, so σ_k² = O(1/k^{3+ω}) with bounded Γ_k makes B_∞ finite. "
    "For the power 4 the sum telescopes.",
    r"w_k \le \mu^2(k+r-1)(k+r-2),\qquad \tfrac{w_k}{(k+r)^4} \le \tfrac{\mu^2}{k+r-1}-\tfrac{\mu^2}{k+r}",
    "classical.harmonic",
)
def _() -> Steps:
    yield AtMost(P.w(k), mu**2 * (k + r - 1) * (k + r - 2), theorem_region())
    yield AtMost(P.w(k) / (k + r) ** 4, mu**2 / (k + r - 1) - mu**2 / (k + r), theorem_region())
