"""Corollaries 18–21: schedules and oracle counts for finite sums.

Here m is the paper's c_p n^ω, ``shift`` is r − 1 − 1/μ, ``ratio`` is 5β/(μΛ), and Γ = 5βm/μ.
"""

import math
from fractions import Fraction
from typing import Any

import sympy

from vfosa import formulas
from vfosa.estimators import SAGA, SARAH, SVRG
from vfosa.estimators.loopless import Corollary
from vfosa.estimators.saga import SAGA_PACE, saga_M_limits, saga_share
from vfosa_theory.proofs.kernel.obligations import AtMost, Equal, Witness
from vfosa_theory.proofs.kernel.signs import Range
from vfosa_theory.proofs.kernel.terms import Expr
from vfosa_theory.proofs.paper.bound import PRICE, Gamma, kappa_needed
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

m, shift, p, K, K0, H, A, eps, j = sympy.symbols("m shift p K K0 H A epsilon j")
n, b, ratio = sympy.symbols("n b ratio", positive=True)
HALF = Q(1, 2)
KINDS = {1: SARAH, 2: SVRG}


def loopless(speed: int, prob: Expr, mega: Expr = None) -> Any:
    """L-SARAH or L-SVRG with batch b and the default α."""
    return symbolic(KINDS[speed], batch=b, prob=prob, mega=mega, alpha=SVRG.alpha)


def meets_conditions(speed: int) -> Steps:
    """Any p_k on or above the corollary's curve, with any b at or above its size, meets both conditions."""
    plan = Corollary(speed, m)
    curve = plan.endless_prob(shift).curve(k)
    region = (*positive(m, shift, ratio), at_least(k, 0), at_least(p, curve), at_least(b, plan.batch(ratio)))
    yield AtMost(1 / m + 2 / (k + shift), loopless(speed, p).kappa(1, n), region)
    yield AtMost(ratio * m * loopless(speed, p).Theta(1, n), 1, region)


@proved(
    "corollary18.constant-gamma",
    "Corollary 18",
    "What a constant Γ = 5βm/μ asks of κ_k. Corollaries 18–20, 22 and 23 all use it.",
    r"\tfrac1m + \tfrac{2\mu}{t_{k-1}-1} - \tfrac{1+\mu}{(k+r-1)(t_{k-1}-1)} \le \tfrac1m + \tfrac{2}{k+r-1-1/\mu}",
)
def _() -> Steps:
    needed, gap = kappa_needed(k, PRICE * m, PRICE * m), mu * (k + r - 1) - 1
    yield Equal(needed, 1 / m + 2 * mu / gap - (1 + mu) / ((k + r - 1) * gap))
    yield AtMost(needed, 1 / m + 2 / (k + r - 1 - 1 / mu), (*theorem_region(), Range(m, 0)))


@proved(
    "corollary18.iterations",
    "Corollary 18",
    "Without noise, the printed K reaches the accuracy ε. Corollaries 19 and 20 use the same K.",
    r"K \ge \tfrac{\sqrt2\,\Psi_0}{\mu\epsilon} - 2 \;\Rightarrow\; \mathbb{E}\|G_\lambda x^K\|^2 \le \epsilon^2",
    "theorem12.bound",
)
def _() -> Steps:
    region = (*theorem_region(None), *positive(A, eps), at_least(K, A / (mu * eps) - 2))
    yield AtMost(formulas.residual_bound(K, mu, r, A**2 / 2), eps**2, region)


def _finite_sum_schedule(speed: int) -> Steps:
    plan, pace = Corollary(speed, m), 2 * speed
    yield from meets_conditions(speed)
    curve = plan.endless_prob(shift).curve(k)
    yield AtMost(curve, plan.final_prob(), (*positive(m, shift), at_least(k, plan.K0(shift))))
    # The corollary's two lower bounds on m keep every p_k at most 1.
    first, second = speed * shift / (shift - pace), shift / pace
    yield AtMost(curve, 1, (Range(shift, pace), at_least(m, first), at_least(k, 0)))
    crossing = pace * (speed + 1)
    yield AtMost(plan.final_prob(), 1, (Range(shift, pace, crossing, "(]"), at_least(m, first)))
    yield AtMost(plan.final_prob(), 1, (at_least(shift, crossing), at_least(m, second)))


def _loopless_count(speed: int) -> Steps:
    """H bounds the sum of 1/(k + shift) up to K₀, and K counts the steps."""
    plan, pace = Corollary(speed, m), 2 * speed
    curve = plan.endless_prob(shift)
    probabilities = (K0 + 1) * curve.floor + curve.scale * H + K * plan.final_prob()
    sizes = (*positive(n, m, ratio, H, K), Range(b, 0, plan.batch(ratio) + 1))
    region = (*sizes, at_least(shift, 2), Range(K0, -shift, plan.K0(shift), "[]"))
    bound = pace * n * (speed + H) + K * (2 * plan.batch(ratio) + 2 + (speed + 1) * n / m)
    yield AtMost(n * probabilities + 2 * b * K, bound, region)
    yield AtMost((K0 + shift) / (shift - 1), pace * m, region)


@refuted(
    "corollary18.floor-as-printed",
    "Corollary 18",
    "The batch size is rounded down, so it can be 0.",
    r"b_k = \lfloor c_bn^{2\omega}\rfloor \ge 1",
    repair="corollary18.schedule",
)
def _() -> Steps:
    c_b = formulas.error_price(Fraction(1, 10**4), Fraction(1, 2)) / Fraction(1, 2)
    yield Witness("n = 1000, ω = 1/3, c_p = 1, μ = Λ = 1/2, β = 1/10000", 1, "≤", math.floor(c_b * 10**2))


@proved(
    "corollary18.schedule",
    "Corollary 18",
    "L-SVRG with the printed p_k and b rounded up meets the condition on κ_k, with Γ_kΘ_k ≤ Λ and p_k ≤ 1.",
    r"p_k = \tfrac2m + \tfrac{4\mu}{t_{k-1}-1} \text{ up to } K_0,\text{ then } \tfrac3m;\qquad "
    r"b = \lceil \tfrac{5\beta}{\mu\Lambda}m^2\rceil",
    "lemma5.vr corollary18.constant-gamma",
)
def _() -> Steps:
    yield from _finite_sum_schedule(2)


@refuted(
    "corollary18.harmonic-as-printed",
    "Corollary 18",
    "The bound on the harmonic sum, which misses its first term. Corollaries 19, 20, 22 and 23 use it too.",
    r"\sum_{k=0}^{K_0}\tfrac{\mu}{\mu(k+r-1)-1} \le \ln(K_0+1)",
    repair="corollary18.count",
)
def _() -> Steps:
    yield Witness("μ = 1/2, r = 15, K₀ = 0", mu / (mu * (r - 1) - 1), "≤", sympy.log(K0 + 1), {mu: HALF, r: 15, K0: 0})


@proved(
    "corollary18.count",
    "Corollary 18",
    "The printed oracle count of L-SVRG, with 2 more calls a step for rounding b up.",
    r"\bar{\mathcal T} \le n + 4n[2+\ln(4m)] + "
    r"\tfrac{\sqrt2\,\Psi_0}{\mu\epsilon}\big(\tfrac{10\beta}{\mu\Lambda}m^2+2+\tfrac{3n}{m}\big)",
    "corollary18.schedule corollary18.iterations classical.harmonic",
)
def _() -> Steps:
    yield from _loopless_count(2)


def _printed_saga(c_b: Fraction) -> tuple[Any, dict[Any, Expr], int]:
    """Corollary 19's b_k for n = 10⁶, μ = Λ = 1/2 and r = 8, with its Γ and the β that gives ``c_b``."""
    size, last = 10**6, 4 * 100 + 1 + 2 - 8
    chosen = sympy.sympify((2 * c_b / 5) ** 2 / 4)

    def batch(k: int) -> Fraction:
        return 2 * c_b * 10**4 + Fraction(4 * size, k + 5) if k <= last else 3 * c_b * 10**4

    saga = symbolic(SAGA, batch=batch, form="as-printed", alpha=HALF)
    return saga, {mu: HALF, r: 8, beta: chosen, Gamma: 5 * chosen * 100 / (HALF * c_b)}, last


@refuted(
    "corollary19.as-printed",
    "Corollary 19",
    "The printed batch sizes meet Lemma 6's hypothesis and both conditions on Γ. For c_b > 1 they rise after K₀. "
    "For c_b < 1 the condition on κ_k fails, and the bound on ΓΘ has c_b² where c_b³ belongs.",
    r"b_k \le b_{k-1},\qquad \kappa_k \ge 1-\tfrac{w_{k-1}}{w_k}+\tfrac{5\beta}{\mu\Gamma},\qquad "
    r"\Gamma\Theta_k \le \Lambda",
    repair="corollary19.schedule",
)
def _() -> Steps:
    saga, point, last = _printed_saga(Fraction(2))
    yield Witness("n = 10⁶, μ = Λ = 1/2, r = 8, k = 396, c_b = 2", saga.batch(last + 1), "≤", saga.batch(last))
    saga, point, last = _printed_saga(Fraction(1, 4))
    yield Witness("With c_b = 1/4", kappa_needed(last + 1, Gamma, Gamma), "≤", saga.kappa(last + 1, 10**6), point)
    yield Witness("Again with c_b = 1/4", Gamma * saga.Theta(last + 1, 10**6), "≤", HALF, point)


@proved(
    "corollary19.schedule",
    "Corollary 19",
    "A new integer schedule for classic or independent SAGA without replacement. For r ≥ 9 + 1/μ and M ≥ 8 it "
    "meets the condition on κ_k with Γ = 5βM/μ, and Γ_kΘ_k ≤ Λ.",
    r"b_k = \Big\lceil\tfrac{8n}{\min(k+r-1-1/\mu,\,M)}\Big\rceil,\qquad M^3 \le "
    r"\tfrac{24\mu\Lambda n}{5\beta},\quad M^2 \le 8n",
    "lemma6.classic lemma6.independent corollary18.constant-gamma",
)
def _() -> Steps:
    M, j_before, earlier, gain = sympy.symbols("M j_before b_before gain")
    share, pace = saga_share, SAGA_PACE
    cube, square = saga_M_limits(n, ratio)
    enough = sympy.solve(square - j**2, n)[0]
    rounded = (
        at_least(j_before, pace),
        Range(j, j_before, j_before + 1, "[]"),
        at_least(n, enough),
        Range(earlier, n * share(j_before), n * share(j_before) + 1, "[)"),
        Range(b, n * share(j), n * share(j) + 1, "[)"),
    )
    for form in ("classic", "independent"):
        saga = symbolic(SAGA, batch=(earlier, b), form=form, replace=False, alpha=SAGA.alpha)
        yield AtMost(6 / j, saga.gain(1, n), rounded)
        # From here on only the gain matters. It is at most 1, because no batch exceeds n.
        object.__setattr__(saga, "gain", lambda k, n: gain)
        region = (at_least(j, pace), at_least(M, j), Range(gain, 6 / j, 1, "[]"))
        yield AtMost(1 / M + 2 / j, saga.kappa(1, n), region)
        sized = (
            *region,
            Range(ratio, 0),
            at_least(n, sympy.solve(cube - M**3, n)[0]),
            at_least(b, n * share(j)),
        )
        yield AtMost(ratio * M * saga.Theta(1, n), 1, sized)
    yield AtMost(share(j), 1, (at_least(j, pace),))


@proved(
    "corollary19.count",
    "Corollary 19",
    "The oracle count of classic SAGA on that schedule, which is O(n ln n + n^{2/3}/ε) for the largest M. "
    "The independent form doubles all but the first term.",
    r"\bar{\mathcal T} \le n + 8n\ln M + \tfrac{\sqrt2\,\Psi_0}{\mu\epsilon}\big(\tfrac{8n}{M}+1\big)",
    "corollary19.schedule corollary18.iterations classical.harmonic",
)
def _() -> Steps:
    M, share, pace = sympy.Symbol("M"), saga_share, SAGA_PACE
    early = (Range(n, 0), at_least(j, pace), at_least(M, j))
    yield AtMost(n * share(j) + 1, 8 * n / j + 8 * n / M + 1, early)
    yield Equal(n * share(M) + 1, 8 * n / M + 1)
    yield AtMost(M / (shift - 1), M, (at_least(shift, pace), at_least(M, shift)))


@refuted(
    "corollary20.floor-as-printed",
    "Corollary 20",
    "With b rounded down, the proof's Γ has ΓΘ ≤ Λ.",
    r"b = \lfloor c_bn^\omega\rfloor \;\Rightarrow\; \Gamma\Theta_k \le \Lambda",
    repair="corollary20.schedule",
)
def _() -> Steps:
    point = {mu: HALF, beta: Q(1, 8), Lambda: HALF, m: 11}
    size = sympy.floor((PRICE * m / Lambda).subs(point))
    yield Witness("n = 121, ω = 1/2, c_p = 1, μ = Λ = 1/2, β = 1/8, so b = 27", PRICE * m / size, "≤", Lambda, point)


@proved(
    "corollary20.schedule",
    "Corollary 20",
    "L-SARAH with the printed p_k and b rounded up meets the condition on κ_k, with Γ_kΘ_k ≤ Λ and p_k ≤ 1.",
    r"p_k = \tfrac1m + \tfrac{2\mu}{t_{k-1}-1} \text{ up to } K_0,\text{ then } \tfrac2m;\qquad "
    r"b = \lceil \tfrac{5\beta}{\mu\Lambda}m\rceil",
    "lemma7.vr corollary18.constant-gamma",
)
def _() -> Steps:
    yield from _finite_sum_schedule(1)


@refuted(
    "corollary20.count-as-printed",
    "Corollary 20",
    "The proof's K steps cost at most the printed count. It charges b for a step that makes 2b calls.",
    r"\bar{\mathcal T} = n + 2n[2+\ln(2m)] + \tfrac{\sqrt2\,\Psi_0}{\mu\epsilon}\big(c_bn^\omega+\tfrac{2n}{m}\big)",
    repair="corollary20.count",
)
def _() -> Steps:
    size, scale, batch, steps, last = 10**4, 100, 600, 10**5, 2 * 100 - 5
    prob = Corollary(1, Fraction(scale)).final_prob()
    late_steps_alone = (steps - last - 1) * (prob * size + 2 * (1 - prob) * batch)
    printed = size + 2 * size * (2 + 8) + steps * (batch + Fraction(2 * size, scale))  # ln 200 < log₂ 200 < 8
    setting = "n = 10⁴, m = 100, b = 600, 10⁵ steps, counting only those after K₀ and taking 8 for ln 200"
    yield Witness(setting, late_steps_alone, "≤", printed)


@proved(
    "corollary20.count",
    "Corollary 20",
    "The oracle count of L-SARAH, which is O(n ln n + √n/ε) for m = √n, as the paper says.",
    r"\bar{\mathcal T} \le n + 2n[1+\ln(2m)] + "
    r"\tfrac{\sqrt2\,\Psi_0}{\mu\epsilon}\big(\tfrac{10\beta}{\mu\Lambda}m+2+\tfrac{2n}{m}\big)",
    "corollary20.schedule corollary18.iterations classical.harmonic",
)
def _() -> Steps:
    yield from _loopless_count(1)


@proved(
    "corollary21.noise",
    "Corollary 21",
    "On the three repaired schedules σ_k = 0 and Γ is constant, so Theorems 13 and 14 apply once β is strictly "
    "below its maximum.",
    r"B_\infty = 0",
    "corollary18.schedule corollary19.schedule corollary20.schedule lemma7.start",
)
def _() -> Steps:
    for estimator in (loopless(1, p), loopless(2, p), SAGA(batch=1)):
        for index in (0, 1):
            yield Equal(estimator.sigma2(index, 2, sympy.Symbol("sigma2")), 0)
