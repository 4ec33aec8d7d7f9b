"""Lemmas 5–8: the VR constants that the estimators state.

Vectors here are random, with E⟨·,·⟩ for their inner product. ``d`` is F(x^k, ξ) − F(x^{k−1}, ξ), so
d² is the Ē_k of Definition 4.
"""

from fractions import Fraction
from itertools import combinations, product
from statistics import mean

import sympy

from vfosa.estimators import HSGD, SAGA, SARAH, SVRG, Exact
from vfosa.estimators.saga import miss_bound
from vfosa_theory.proofs.kernel.obligations import AtMost, Equal, Follows, Witness
from vfosa_theory.proofs.kernel.signs import Range, Region
from vfosa_theory.proofs.kernel.terms import Expr
from vfosa_theory.proofs.paper.registry import Steps, proved, refuted
from vfosa_theory.proofs.paper.symbols import at_least, e, positive, symbolic

alpha, tau, p, miss = sympy.symbols("alpha tau p miss")
n, b, before, step, mega, b_hat = sympy.symbols("n b b_before step n_k b_hat", positive=True)
a, d, X, Y = sympy.symbols("a d X Y")
variance, Delta, anchor = sympy.symbols("sigma2 Delta anchor")
ALPHA = Range(alpha, 0, 1)
BASIS = "lemma5.batch classical.expectation"


def _mean_square_of_signs(count: int) -> Fraction:
    return mean(Fraction(sum(signs), count) ** 2 for signs in product((-1, 1), repeat=count))


@proved(
    "lemma5.batch",
    "Lemma 5",
    "The variance of a batch mean is at most the second moment over b, with or without replacement.",
    r"\mathbb{E}\|X_S - \mathbb{E}X\|^2 \le \tfrac{1}{b}\,\mathbb{E}\|X\|^2",
    "classical.expectation",
)
def _() -> Steps:
    v, c = sympy.symbols("v c")  # E‖X_i − EX‖², and E⟨X_i − EX, X_j − EX⟩ for two places of the batch
    slack = v / b - (b * v + b * (b - 1) * c) / b**2
    yield Follows(slack, (at_least(b, 1),), amounts=[v], free=[c], zero=[((1 - b) / b, c)])
    sums_to_zero, region = n * v + n * (n - 1) * c, (Range(n, 1), Range(b, 1, n, "[]"))
    yield Follows(slack, region, amounts=[v], free=[c], zero=[((1 - b) / (b * n * (n - 1)), sums_to_zero)])
    yield Equal((v / b - slack).subs(c, -v / (n - 1)), (n - b) / ((n - 1) * b) * v)
    yield Follows(X**2 - (X - Y) ** 2, (), [X, Y], zero=[(2, Y * (X - Y))])  # Y = EX


@proved(
    "lemma5.young",
    "Lemma 5",
    "The Young step of the first inequality, and the coefficients that the proof gets for its choice of c.",
    r"\|a+d\|^2 \le (1+\tau)\|a\|^2 + \tfrac{1+\tau}{\tau}\|d\|^2, \quad "
    r"\tfrac{1-(1+\alpha)p+p^2}{(1-\alpha)p} \le \tfrac{1}{(1-\alpha)p}",
)
def _() -> Steps:
    yield Follows((1 + tau) * a**2 + (1 + tau) / tau * d**2 - (a + d) ** 2, positive(tau), [a, d])
    c, printed = (1 - alpha) * p / (1 - p), (1 - (1 + alpha) * p + p**2) / ((1 - alpha) * p)
    yield Equal((1 + c) * (1 - p), 1 - alpha * p)
    yield Equal((1 - p) * (1 + 1 / c) + p, printed)
    yield AtMost(printed, 1 / ((1 - alpha) * p), (ALPHA, Range(p, 0, 1, "(]")))


@refuted(
    "lemma5.mega-as-printed",
    "Lemma 5",
    "The first VR inequality with a mega-batch that is kept until the snapshot moves, as the cost count assumes. "
    "Given the past, its error is a fixed number and not σ²/n_k. (The printed Δ_k also has a stray τ.)",
    r"\mathbb{E}_k\|\widetilde F^k - Fx^k\|^2 \le \mathbb{E}_k[2\hat\Delta_k + 2\sigma^2/n_k]",
    repair="lemma5.vr",
)
def _() -> Steps:
    prob, size = Fraction(1, 10), 8
    error = (1 - prob) * 1**2 + prob * _mean_square_of_signs(size)
    setting = "F(x, ξ) = x + ξ with ξ = ±1, constant iterates, n_k = 8, p = 1/10, and a stored batch of all +1"
    yield Witness(setting, error, "≤", Fraction(2, size))


@proved(
    "lemma5.vr",
    "Lemma 5",
    "L-SVRG has the VR property for k ≥ 1. Here g = p_k, or 1 − (1 − p_k)b_{k−1}/b_k > 0 if the batch shrinks. "
    "With full batches these are the printed constants.",
    r"\Delta_k = \hat\Delta_k + \|\bar F\tilde x^k - F\tilde x^k\|^2,\; \kappa_k = \alpha g,\; "
    r"\Theta_k = \tfrac{1}{(1-\alpha)b_k g},\; \sigma_k^2 = \tfrac{p_k\sigma^2}{n_k}",
    BASIS,
)
def _() -> Steps:
    # The error is the anchor's error Y plus a centred batch mean X that is independent of it.
    first = a**2 / b + Y**2 - (X + Y) ** 2
    yield Follows(first, positive(b), [X, Y, a], given=[(1, a**2 / b - X**2)], zero=[(-2, X * Y)])
    coin = Range(p, 0, 1, "(]")
    cases: list[tuple[Expr, Region]] = [
        (b, (coin, Range(b, 0))),
        (b - step, (coin, Range(b, 0), Range(step, 0, b))),
        (b + step, (*positive(b, step), Range(p, step / (b + step), 1, "(]"))),
    ]
    for earlier, region in cases:
        svrg = symbolic(SVRG, batch=(earlier, b), prob=p, mega=mega, alpha=alpha)
        expected = ((1 - p) * (a + d) ** 2 + p * d**2) / b + (1 - p) * anchor + p * variance / mega
        bound = (1 - svrg.kappa(1, None)) * (a**2 / earlier + anchor) + svrg.Theta(1, None) * d**2
        goal = bound + svrg.sigma2(1, None, variance) - expected
        yield Follows(goal, (ALPHA, Range(mega, 0), *region), [a, d], [anchor, variance])


@refuted(
    "lemma6.as-printed",
    "Lemma 6",
    "The first VR inequality for SAGA as printed. The table is refreshed with the batch that the estimate "
    "then uses, so the estimate is biased.",
    r"\mathbb{E}_k\|\widetilde F^k - Fx^k\|^2 \le \mathbb{E}_k\,\tfrac{1}{nb}\textstyle\sum_i\|F_ix^k - \hat F_i^k\|^2",
    repair="lemma6.classic",
)
def _() -> Steps:
    errors, Deltas = [], []
    for batch in combinations(range(6), 3):  # at k = 2 the table still holds F_i x⁰ = 0
        table = [Fraction(i in batch) for i in range(6)]
        errors.append((mean(table) + 1 - mean(table[i] for i in batch) - 1) ** 2)
        Deltas.append(mean((1 - entry) ** 2 for entry in table) / 3)
    yield Witness("F_i x = x, n = 6, b = 3, iterates 0, 1, 1", mean(errors), "≤", mean(Deltas))


@proved(
    "lemma6.recursion",
    "Lemma 6",
    "The printed recursion for Δ_k holds for b_k < n without replacement, under the lemma's condition on b_k.",
    r"\mathbb{E}_k\Delta_k \le (1-\tfrac{\alpha b_k}{n})\Delta_{k-1} + "
    r"\tfrac{(3-\alpha)n}{(1-\alpha)b_k^2}\bar{\mathcal E}_k",
    BASIS,
)
def _() -> Steps:
    falling = Range(before, b, b / (1 - (1 - alpha) * b / (2 * n)), "[]")
    region = (ALPHA, Range(n, 0), Range(b, 0, n), falling)
    saga = symbolic(SAGA, batch=(before, b), form="as-printed", alpha=alpha)
    c = (n - alpha * b) * b / ((n - b) * before) - 1
    bottom = n * (b - before) + b * before - alpha * b**2
    C = 1 / n + (n - b) * (n - alpha * b) / (n * bottom)
    yield Equal((1 + c) * before / b * (1 - b / n), 1 - saga.kappa(1, n))
    yield Equal(1 / n + (1 - b / n) * (1 + c) / (c * b), C)
    yield AtMost((1 - alpha) * b**2 / 2, bottom, region)
    yield AtMost(C, saga.Theta(1, n), region)
    expected = ((1 - b / n) * (a + d) ** 2 + b / n * d**2) / b
    yield Follows((1 - saga.kappa(1, n)) * a**2 / before + saga.Theta(1, n) * d**2 - expected, region, [a, d])


@proved(
    "lemma6.miss",
    "Lemma 6",
    "A batch drawn with replacement misses an index with probability at most n/(n + b).",
    r"(1-1/n)^b \le n/(n+b)",
    "classical.induction",
)
def _() -> Steps:
    count = sympy.Symbol("b")
    yield Equal(miss_bound(0, n, True), 1)
    yield AtMost(
        (1 - 1 / n) * miss_bound(count, n, True),
        miss_bound(count + 1, n, True),
        (at_least(n, 1), at_least(count, 0)),
    )


_SAGA_CONSTANTS = r"\kappa_k = \alpha g,\; \Theta_k = \tfrac{1-\kappa_k}{(1-\alpha)b_k g}"


@proved(
    "lemma6.classic",
    "Lemma 6",
    "Classic SAGA has the VR property whenever g > 0, with or without replacement. Here m(b) is the chance "
    "that a batch misses an index, or its bound n/(n + b) in g, and the table is read after storing.",
    r"\Delta_k = \tfrac{\mathrm{mean}\|F_ix^k - \hat F_i\|^2}{b_k\,m(b_k)},\; "
    r"g = 1 - m(b_{k-1})\tfrac{b_{k-1}}{b_k},\; " + _SAGA_CONSTANTS,
    BASIS + " lemma6.miss",
)
def _() -> Steps:
    # Before storing, the table is stale by a + d. An entry stays stale with probability ``miss``, so
    # E Δ_k = (a + d)²/b, which is also lemma5.batch's bound on the variance. (If b = n both are 0.)
    expected = (a + d) ** 2 / b
    yield Equal(miss * (a + d) ** 2 / (b * miss), expected)
    for replace in (False, True):
        saga = symbolic(SAGA, batch=(before, b), form="classic", replace=replace, alpha=alpha)
        kept = before * miss_bound(before, n, replace)
        region = (ALPHA, Range(n, 0), Range(before, 0, None if replace else n), Range(b, kept))
        goal = (1 - saga.kappa(1, n)) * Delta + saga.Theta(1, n) * d**2 - expected
        yield Follows(goal, region, [a, d], [Delta], given=[((1 - saga.kappa(1, n)) / kept, kept * Delta - a**2)])
    after_full = symbolic(SAGA, batch=(n, b), form="classic", replace=False, alpha=alpha)  # then a = 0
    yield Follows(after_full.Theta(1, n) * d**2 - d**2 / b, (ALPHA, *positive(n, b)), [d])


@proved(
    "lemma6.independent",
    "Lemma 6",
    "SAGA with an independent refresh batch has the VR property whenever g > 0, with or without replacement.",
    r"\Delta_k = \tfrac{\mathrm{mean}\|F_ix^k - \hat F_i^k\|^2}{b_k},\; g = 1 - m(b_k)\tfrac{b_{k-1}}{b_k},\; "
    + _SAGA_CONSTANTS,
    BASIS + " lemma6.miss",
)
def _() -> Steps:
    # The table does not depend on S_k, so lemma5.batch is the first inequality.
    for replace, size in ((False, b), (True, b), (False, n)):
        saga = symbolic(SAGA, batch=(before, size), form="independent", replace=replace, alpha=alpha)
        most = miss_bound(size, n, replace)
        sizes = (Range(b, 0, None if replace else n), Range(before, 0, b / most if size == b else None))
        expected = (miss * (a + d) ** 2 + (1 - miss) * d**2) / size
        goal = (1 - saga.kappa(1, n)) * a**2 / before + saga.Theta(1, n) * d**2 - expected
        yield Follows(goal, (ALPHA, Range(n, 0), *sizes, Range(miss, 0, most, "[]")), [a, d])


@proved(
    "lemma7.vr",
    "Lemma 7",
    "L-SARAH has the VR property for k ≥ 1, with the printed constants.",
    r"\Delta_k = \|\widetilde F^k - Fx^k\|^2,\; \kappa_k = p_k,\; \Theta_k = 1/b_k,\; \sigma_k^2 = p_k\sigma^2/n_k",
    BASIS,
)
def _() -> Steps:
    sarah = symbolic(SARAH, batch=b, prob=p, mega=mega)
    region = (Range(p, 0, 1, "(]"), *positive(b, mega))
    sharp = (1 - p) * e**2 + (1 - p) / b * d**2 + p * variance / mega
    given = [(1 - p, d**2 / b - X**2), (p, variance / mega - Y**2)]
    expected = (1 - p) * (e + X) ** 2 + p * Y**2
    yield Follows(sharp - expected, region, [e, X, Y, d], [variance], given=given, zero=[(2 * (p - 1), e * X)])
    stated = (1 - sarah.kappa(1, None)) * e**2 + sarah.Theta(1, None) * d**2 + sarah.sigma2(1, None, variance)
    yield Follows(stated - sharp, region, [e, d], [variance])


@refuted(
    "lemma7.start-as-printed",
    "Lemma 7",
    "The VR property at k = 0 with a mega-batch, where σ₀² carries a factor p₀ (τ₀² in Lemma 8, αp₀ in Lemma 5). "
    "Step 0 always takes the mega-batch.",
    r"\mathbb{E}\,\Delta_0 \le p_0\sigma^2/n_0",
    repair="lemma7.start",
)
def _() -> Steps:
    error, half = _mean_square_of_signs(4), Fraction(1, 2)
    yield Witness("F(x, ξ) = x + ξ with ξ = ±1, n₀ = 4, p₀ = 1/2", error, "≤", half / 4)
    yield Witness("The same for L-SVRG with α = 1/2", 2 * Fraction(1, 4), "≤", 2 * half * half / 4)
    yield Witness("The same for HSGD with τ₀ = 1/2 and b̂₀ = 4", error, "≤", half**2 / 4)


@proved(
    "lemma7.start",
    "Lemma 7",
    "At k = 0, L-SVRG, L-SARAH and HSGD have Δ₀ equal to the squared error of the first batch. "
    "From a full mean, as for SAGA and the exact estimator, it is 0.",
    r"\mathbb{E}\,\Delta_0 \le \sigma_0^2 = \sigma^2/n_0",
    BASIS,
)
def _() -> Steps:
    for kind in (SVRG, SARAH, HSGD):
        goal = symbolic(kind, prob=p, tau=tau, mega=mega).sigma2(0, None, variance) - Y**2
        yield Follows(goal, positive(p, tau, mega), [Y], [variance], given=[(1, variance / mega - Y**2)])
    yield Equal(Exact().sigma2(0, None, variance), 0)


@refuted(
    "lemma8.as-printed",
    "Lemma 8",
    "Part (iii) for dependent batches, which has b_k where b̂_k belongs, and which allows τ_k = 0.",
    r"\sigma_k^2 = 2\tau_k^2\sigma^2/b_k, \qquad \tau_k \in [0,1] \Rightarrow \kappa_k \in (0,1]",
    repair="lemma8.vr",
)
def _() -> Steps:
    error = mean(Fraction(signs[0]) ** 2 for signs in product((-1, 1), repeat=4))
    yield Witness("F(x, ξ) = x + ξ with ξ = ±1, τ = 1, b = 4, and Ŝ the first sample of S", error, "≤", Fraction(2, 4))
    yield Witness("τ = 0", 0, "<", HSGD(batch=1, tau=0).kappa(1, None))


@proved(
    "lemma8.vr",
    "Lemma 8",
    "HSGD has the VR property for k ≥ 1 and τ_k in (0, 1], with c = 1 for independent batches and c = 2 otherwise.",
    r"\kappa_k = 1-(1-\tau_k)^2,\; \Theta_k = c(1-\tau_k)^2/b_k,\; \sigma_k^2 = c\,\tau_k^2\sigma^2/\hat b_k",
    BASIS,
)
def _() -> Steps:
    now, earlier = sympy.symbols("Fx_k Fx_before")
    error = (1 - tau) * (e + X) + tau * Y
    yield Equal((1 - tau) * (earlier + e + (now - earlier + X)) + tau * (now + Y) - now, error)
    region = (Range(tau, 0, 1, "(]"), *positive(b, b_hat))
    for second, c in ((b_hat, 1), (None, 2)):
        hsgd = symbolic(HSGD, batch=b, tau=tau, batch_hat=second)
        bound = (1 - hsgd.kappa(1, None)) * e**2 + hsgd.Theta(1, None) * d**2 + hsgd.sigma2(1, None, variance)
        given = [(c * (1 - tau) ** 2, d**2 / b - X**2), (c * tau**2, variance / (second or b) - Y**2)]
        zero = [
            (-2 * (1 - tau) ** 2, e * X),
            (-2 * tau * (1 - tau), e * Y),
            (-2 * tau * (1 - tau) * (2 - c), X * Y),
        ]
        yield Follows(bound - error**2, region, [Y, X, e, d], [variance], given=given, zero=zero)
        yield AtMost(0, hsgd.kappa(1, None), region, strict=True)
