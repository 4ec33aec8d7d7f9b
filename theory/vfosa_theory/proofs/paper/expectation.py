"""Corollaries 22–24: schedules and oracle counts in the expectation setting.

Here A ≥ √2·Ψ₀, N = K + r − 1, and sizes are per unit of σ².
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import sympy

from vfosa import formulas
from vfosa.estimators import HSGD
from vfosa.estimators.hsgd import hsgd_batch, hsgd_first_terms, hsgd_second_terms
from vfosa.estimators.loopless import Corollary, mega_terms
from vfosa.estimators.sequences import HybridWeight
from vfosa_theory.proofs.kernel.obligations import AtMost, Equal, Witness
from vfosa_theory.proofs.kernel.signs import Range, Region
from vfosa_theory.proofs.kernel.terms import Expr
from vfosa_theory.proofs.paper.bound import PRICE, P, kappa_needed
from vfosa_theory.proofs.paper.finite_sum import HALF, A, H, K, b, eps, loopless, meets_conditions, ratio
from vfosa_theory.proofs.paper.registry import Steps, proved, refuted
from vfosa_theory.proofs.paper.symbols import (
    Lambda,
    Q,
    at_least,
    beta,
    k,
    mu,
    positive,
    r,
    symbolic,
    theorem_region,
)

N, tau, size = sympy.symbols("N tau size")
SHIFT = r - 1 - 1 / mu
HORIZON = formulas.horizon(A, mu, eps)
SMALL_EPS = Range(eps, 0, HALF, "(]")
RUN = (Range(A, 0), Range(N, HORIZON, HORIZON + 1, "[]"))
"""N when K > 0. When K = 0 it may be larger, but then B is an empty sum."""


def _share(energy: Expr, size: Expr, share: Expr, region: Region) -> AtMost:
    """A part of the energy that falls as 1/size takes at most ``share`` of ε² in Theorem 12's bound."""
    return AtMost(formulas.residual_bound(N - r + 1, mu, r, energy / size), share * eps**2, region)


def _first_shares(noise: Expr, size: Expr, region: Region) -> Steps:
    """Ψ₀² takes a quarter of ε², and so do E₀² and term 0 of B together."""
    any_K = (*region, Range(A, 0), at_least(N, HORIZON))
    yield _share(A**2 / 2, 1, Q(1, 4), any_K)
    yield _share(noise, size, Q(1, 4), any_K)


def _start_noise(Gamma: Expr) -> Expr:
    return formulas.E0_squared(mu, r, beta, Gamma, 1) + formulas.B_term(0, mu, r, beta, Gamma, 1)


def _loopless_accuracy(speed: int) -> Steps:
    Gamma, region = PRICE / eps, (*theorem_region(None), Range(eps, 0, 1, "(]"))
    prob = Corollary(speed, 1 / eps).endless_prob(SHIFT).curve(k)
    yield from meets_conditions(speed)
    yield AtMost(
        prob,
        1,
        (
            Range(mu, 0),
            Range(r, 2 * speed + 1 + 1 / mu),
            at_least(k, 0),
            Range(eps, 0, (1 - 2 * speed / SHIFT) / speed, "(]"),
        ),
    )

    def cubic(N: Expr) -> Expr:
        return 5 * speed * mu * N**3 / 6

    def quadratic(N: Expr) -> Expr:
        return 5 * speed * mu * N**2 / (2 * eps)

    # By induction, terms 1, …, K − 1 of B sum to at most (cubic(N) + quadratic(N))/size.
    term = formulas.B_term(k, mu, r, beta, Gamma, loopless(speed, prob, size).sigma2(1, None, size))
    yield AtMost(
        term,
        cubic(k + r) + quadratic(k + r) - cubic(k + r - 1) - quadratic(k + r - 1),
        (*region, at_least(k, 1), Range(size, 0)),
    )
    first, second, third = mega_terms(A, mu, r, eps)
    yield from _first_shares(_start_noise(Gamma), third, region)
    yield _share(cubic(N) * HORIZON / (HORIZON + 1), first, Q(1, 8), (*region, *RUN))
    yield _share(cubic(N) / (HORIZON + 1), second, Q(1, 8), (*region, *RUN))
    yield _share(quadratic(N), second, Q(1, 4), (*region, *RUN))


def _cubic_count(calls: Expr, bound: Expr) -> AtMost:
    """``size`` is the constant c in a batch of at most c/ε³, and H bounds a harmonic sum over the K steps."""
    region = (Range(mu, 0), SMALL_EPS, *positive(A, ratio, size, H), Range(K, 0, HORIZON, "[]"))
    return AtMost(calls, bound / eps**3, region)


def _loopless_count(speed: int) -> Steps:
    plan = Corollary(speed, 1 / eps)
    curve = plan.endless_prob(SHIFT)
    calls = size / eps**3 * (1 + K * curve.floor + curve.scale * H) + 2 * K * (plan.batch(ratio) + 1)
    yield _cubic_count(calls, size * (1 + 2 * speed * (A / mu + H)) + 4 * A * (ratio + 1) / mu)
    for term in mega_terms(A, mu, r, eps):
        yield AtMost(term, sympy.sympify(term).subs(eps, 1) / eps**3, (*positive(mu, r, A), SMALL_EPS))


def _printed_accuracy(speed: int, c_n_terms: Sequence[Expr]) -> Witness:
    """Theorem 12's bound, even with the smaller form of B_K, on the printed schedule."""
    m, start, step, accuracy, root = map(Fraction, ("1/2", "10", "4", "1/100", "1/7"))
    mega = math.floor(max(Fraction(term.subs({mu: m, A: root, beta: 4})) for term in c_n_terms) / accuracy**3)
    steps, Gamma = math.floor(2 * root / (m * accuracy) - 1), formulas.error_price(step, m) / accuracy
    prob = Corollary(speed, 1 / accuracy).endless_prob(start - 1 - 1 / m)
    noise = sum(formulas.B_term(index, m, start, step, Gamma, Fraction(prob(index)) / mega) for index in range(steps))
    energy = root**2 / 2 + formulas.E0_squared(m, start, step, Gamma, Fraction(1, mega)) + noise
    setting = "μ = 1/2, r = 10, σ = 1, β = 4, √2·Ψ₀ = 1/7, ε = 1/100, in units of ε²"
    return Witness(setting, formulas.residual_bound(steps, m, start, energy) / accuracy**2, "≤", 1)


_ACCURACY = r"\tfrac{2(\Psi_0^2+E_0^2+B_{K-1})}{\mu^2(K+r-1)^2} \le \epsilon^2"
_MEGA = (
    r"n = \Big\lceil\sigma^2\max\Big\{\tfrac{80A}{\mu^2\epsilon^3}, \tfrac{40}{\mu\epsilon^3}, "
    r"\tfrac{22\mu r^2}{A^2\epsilon}\Big\}\Big\rceil,\qquad K+r-1 \ge "
    r"\tfrac{2A}{\mu\epsilon},\qquad A \ge \sqrt2\,\Psi_0"
)
_BASIS = " lemma7.start theorem12.bound corollary18.constant-gamma classical.induction"


@refuted(
    "corollary22.as-printed",
    "Corollary 22",
    "The printed mega-batch and K bring Theorem 12's bound down to ε². Constants are lost in bounding B_K, "
    "and c_n omits one of the proof's three terms.",
    _ACCURACY,
    repair="corollary22.schedule",
)
def _() -> Steps:
    yield _printed_accuracy(2, [sympy.Integer(12), 24 * A / mu**2])


@proved(
    "corollary22.schedule",
    "Corollary 22",
    "L-SVRG with the printed p_k, b = ⌈5β/(μΛε²)⌉, this mega-batch and the least such K meets the conditions "
    "and reaches E‖G_λx^K‖² ≤ ε².",
    _MEGA,
    "lemma5.vr" + _BASIS,
)
def _() -> Steps:
    yield from _loopless_accuracy(2)


@proved(
    "corollary22.count",
    "Corollary 22",
    "For ε ≤ 1/2 that run makes O(ε⁻³ ln(1/ε)) oracle calls in expectation. Here c_n/ε³ bounds the mega-batch.",
    r"\epsilon^3\bar{\mathcal T} \le c_n\big(1+\tfrac{4A}{\mu}+4\ln(K+r)\big) + "
    r"\tfrac{4A}{\mu}\big(\tfrac{5\beta}{\mu\Lambda}+1\big)",
    "corollary22.schedule classical.harmonic",
)
def _() -> Steps:
    yield from _loopless_count(2)


@refuted(
    "corollary23.as-printed",
    "Corollary 23",
    "The printed sizes bring Theorem 12's bound down to ε², and b rounded down has ΓΘ ≤ Λ.",
    _ACCURACY + r",\qquad \Gamma\Theta_k \le \Lambda",
    repair="corollary23.schedule",
)
def _() -> Steps:
    yield _printed_accuracy(1, [24 * A / mu**2, 24 / (mu * beta)])
    point = {mu: HALF, beta: 1, Lambda: 1, eps: Q(3, 10)}
    batch = sympy.floor((PRICE / (Lambda * eps)).subs(point))
    yield Witness("μ = 1/2, β = Λ = 1, ε = 3/10, so b = 33", PRICE / eps / batch, "≤", Lambda, point)


@proved(
    "corollary23.schedule",
    "Corollary 23",
    "L-SARAH with the printed p_k, b = ⌈5β/(μΛε)⌉, this mega-batch and the least such K meets the conditions "
    "and reaches E‖G_λx^K‖² ≤ ε².",
    _MEGA,
    "lemma7.vr" + _BASIS,
)
def _() -> Steps:
    yield from _loopless_accuracy(1)


@proved(
    "corollary23.count",
    "Corollary 23",
    "For ε ≤ 1/2 that run makes O(ε⁻³ ln(1/ε)) oracle calls in expectation. Here c_n/ε³ bounds the mega-batch.",
    r"\epsilon^3\bar{\mathcal T} \le c_n\big(1+\tfrac{2A}{\mu}+2\ln(K+r)\big) + "
    r"\tfrac{4A}{\mu}\big(\tfrac{5\beta}{\mu\Lambda}+1\big)",
    "corollary23.schedule classical.harmonic",
)
def _() -> Steps:
    yield from _loopless_count(1)


HSGD_REGION = (Range(mu, 0, Q(2, 3)), at_least(r, 5 + 1 / mu), Range(beta, 0), SMALL_EPS)
WEIGHT = HybridWeight(eps, mu, r)


def _hsgd_Gamma(k: Expr) -> Expr:
    return PRICE * P.w(k + 1) / (eps * P.w(k))


@refuted(
    "corollary24.as-printed",
    "Corollary 24",
    "The proof's last lines take c_b = 3β/(μΛ) where it had needed 10β/(μΛ). It also bounds a sum of K + 1 "
    "squares by K times the largest.",
    r"b = \lfloor \tfrac{3\beta}{\mu\Lambda\epsilon}\rfloor \Rightarrow \Gamma_k\Theta_k \le 2\Lambda,\qquad "
    r"\textstyle\sum_{k=0}^K(k+r-1)^2 \le K(K+r-1)^2",
    repair="corollary24.schedule",
)
def _() -> Steps:
    point = {mu: HALF, r: 7, beta: 1, eps: Q(1, 10), b: 60}
    load = _hsgd_Gamma(1) * symbolic(HSGD, batch=b, tau=WEIGHT, batch_hat=None).Theta(1, None)
    yield Witness("μ = 1/2, r = 7, β = Λ = 1, ε = 1/10, so b = 60", load, "≤", 2, point, HSGD_REGION)
    yield Witness("r = 7, K = 1", (r - 1) ** 2 + r**2, "≤", r**2, point)


@proved(
    "corollary24.conditions",
    "Corollary 24",
    "HSGD with the printed τ_k and Γ_k meets the condition on κ_k with equality, and b ≥ 10β/(μΛθ) gives "
    "Γ_kΘ_k ≤ Λ, with shared or independent batches. The proof's bound on √w_{k+1} holds too.",
    r"\Gamma_k = \tfrac{5\beta w_{k+1}}{\mu\theta w_k},\qquad \Gamma_k\Theta_k \le "
    r"\tfrac{10\beta(1-\theta)}{\mu\theta b},"
    r"\qquad \sqrt{w_{k+1}} \le \sqrt{w_k}+1",
    "lemma8.vr",
)
def _() -> Steps:
    steps = (*HSGD_REGION, at_least(k, 0))
    region = (*steps, Range(Lambda, 0), at_least(b, hsgd_batch(PRICE / Lambda, eps)))
    for second in (None, size):
        hsgd = symbolic(HSGD, batch=lambda k: b, tau=WEIGHT, batch_hat=second)
        yield Equal(hsgd.kappa(k, None), kappa_needed(k, _hsgd_Gamma(k - 1), _hsgd_Gamma(k)))
        yield AtMost(_hsgd_Gamma(k) * hsgd.Theta(k, None), Lambda, region)
    yield AtMost(1 + 1 / (mu * (1 - mu**2)), r, steps)
    yield AtMost((mu * P.t(k - 1)) ** 2, P.w(k), steps)
    yield AtMost(P.w(k + 1), P.w(k) + 2 * mu * P.t(k - 1) + 1, steps)


@proved(
    "corollary24.schedule",
    "Corollary 24",
    "With θ = ε ≤ 1/2, r ≥ 5 + 1/μ, an independent second batch and the least K with K + r − 1 ≥ 2A/(με), "
    "these sizes reach E‖G_λx^K‖² ≤ ε².",
    r"\hat b = \Big\lceil\tfrac{\sigma^2}{\mu^2\epsilon^2}\max\{20(4A+\mu), \tfrac{50}{A}\}\Big\rceil,\qquad "
    r"n_0 = \Big\lceil\tfrac{13\mu r^2\sigma^2}{A^2\epsilon}\Big\rceil,\qquad A \ge \sqrt2\,\Psi_0",
    "corollary24.conditions lemma7.start theorem12.bound",
)
def _() -> Steps:
    steps, late = (*HSGD_REGION, at_least(k, 1), Range(size, 0)), 2 * mu / (P.t(k) - 1)
    yield AtMost(tau, 1 - (1 - tau) ** 2, (Range(tau, 0, 1, "[]"),))
    yield AtMost(1 - WEIGHT.memory(k), eps + late, steps)  # so τ_k ≤ κ_k ≤ ε + late
    sigma2 = symbolic(HSGD, batch=b, tau=tau, batch_hat=size).sigma2(1, None, size)
    young = 2 * eps**2 + 2 * late**2
    yield AtMost(sigma2, (eps + late) ** 2, (*steps, Range(tau, 0, eps + late, "[]")))
    yield AtMost((eps + late) ** 2, young, steps)
    growing, flat = 5 * mu * eps, 25 / (2 * mu * eps)
    yield AtMost(formulas.B_term(k, mu, r, beta, _hsgd_Gamma(k), young), growing * (k + r) ** 2 + flat, steps)
    # There are fewer than N such terms, each with k + r ≤ N.
    first, second = hsgd_second_terms(A, mu, eps)
    [start] = hsgd_first_terms(A, mu, r, eps)
    yield from _first_shares(_start_noise(_hsgd_Gamma(0)), start, HSGD_REGION)
    yield _share(growing * N**3, first, Q(1, 4), (*HSGD_REGION, *RUN))
    yield _share(flat * N, second, Q(1, 4), (*HSGD_REGION, *RUN))


@proved(
    "corollary24.count",
    "Corollary 24",
    "That run makes O(ε⁻³) oracle calls. Here b̂ ≤ c/ε² and n₀ ≤ c/ε.",
    r"\epsilon^3\bar{\mathcal T} \le c + \tfrac{2A}{\mu}\big(c+\tfrac{20\beta}{\mu\Lambda}+2\big)",
    "corollary24.schedule",
)
def _() -> Steps:
    calls = size / eps + K * (2 * (hsgd_batch(ratio, eps) + 1) + size / eps**2)
    yield _cubic_count(calls, size + 2 * A / mu * (size + 4 * ratio + 2))
    for term in hsgd_second_terms(A, mu, eps):
        yield Equal(term * eps**2, sympy.sympify(term).subs(eps, 1))
    for term in hsgd_first_terms(A, mu, r, eps):
        yield Equal(term * eps, sympy.sympify(term).subs(eps, 1))
