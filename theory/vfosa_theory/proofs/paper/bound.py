"""Theorems 12 and 25: the O(1/k²) bound and the three sums.

The printed proof has gaps at φ_k, at L₀ and for μ > 1/2. The proof here replaces L_k by a larger
function V_k, and arrives at the printed bound and the printed first and third sums for all μ < 2/3.
"""

import sympy

from vfosa import formulas
from vfosa.guarantee.gamma import backward
from vfosa_theory.proofs.kernel.obligations import AtMost, Equal, Follows, Witness
from vfosa_theory.proofs.kernel.signs import Range
from vfosa_theory.proofs.kernel.terms import Expr
from vfosa_theory.proofs.lyapunov import residual_weight
from vfosa_theory.proofs.paper.descent import P as GENERAL
from vfosa_theory.proofs.paper.descent import anchor_coefficient, co_coercive, error, reserve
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
    positive,
    r,
    run_step,
    step,
    theorem_lyapunov,
    theorem_parameters,
    theorem_region,
    x,
    z,
)

P, LYAPUNOV = theorem_parameters(), theorem_lyapunov()
PRICE = formulas.error_price(beta, mu)
Gamma, Gamma_before, kappa, Theta, noise = sympy.symbols("Gamma Gamma_before kappa Theta noise")
KAPPA = Range(kappa, 0, 1, "(]")
PSI_BOUND = 2 * beta / mu * P.w(k + 1)


def kappa_needed(k: Expr, Gamma_before: Expr, Gamma: Expr) -> Expr:
    """The right side of Theorem 12's condition on κ_k, as printed."""
    return 1 - Gamma_before * P.w(k - 1) / (Gamma * P.w(k)) + 5 * beta / (mu * Gamma)


@proved(
    "theorem12.coefficients",
    "Theorem 12",
    "With ν = μ/2 and s = 2μ/(2 − μ), the proof's forms of the largest β and of φ_k, and its bounds on ψ_k and A_k.",
    r"\tfrac{\bar\beta}{1+s} = \tfrac{(2-\mu)\bar\beta}{2+\mu},\quad 0 \le \psi_k \le \tfrac{2\beta}{\mu}t_k(t_k-1),"
    r"\quad A_k \ge \beta t_{k-1}^2",
)
def _() -> Steps:
    t, before, nu = P.t(k), P.t(k - 1), P.nu
    yield Equal(LYAPUNOV.s, 2 * (mu - nu) / (1 - nu))
    yield Equal(beta_bar / (1 + LYAPUNOV.s), formulas.beta_max(beta_bar, mu))
    bracket = t**2 - (2 + 2 * mu - 3 * nu) * t + 2 * (1 - mu) * nu
    yield Equal(LYAPUNOV.phi(k), before * (before - 1 - 2 * (mu - nu)) - (t - 1) / (t - nu) * bracket)
    yield AtMost(0, LYAPUNOV.psi(k), theorem_region())
    yield AtMost(LYAPUNOV.psi(k), PSI_BOUND, theorem_region())
    yield AtMost(beta * before**2, LYAPUNOV.A(k, beta_bar), (*theorem_region(), at_least(beta_bar, least_beta_bar())))
    yield AtMost(1, before, theorem_region(), strict=True)


@refuted(
    "theorem12.kappa-as-printed",
    "Theorem 12",
    "The condition on κ_k can be met at k = 0. It needs a Γ₋₁ that is not defined, "
    "and for Algorithm 1's r it asks for κ₀ > 1 whatever Γ₋₁ is.",
    r"1 \ge \kappa_0 \ge 1 - \tfrac{\Gamma_{-1}w_{-1}}{\Gamma_0w_0} + \tfrac{5\beta}{\mu\Gamma_0}",
    repair="theorem12.kappa",
)
def _() -> Steps:
    least = {r: formulas.least_r(mu)}
    yield Equal(kappa_needed(0, Gamma_before, Gamma).subs(least), 1 + PRICE / Gamma)
    point = {mu: Q(1, 2), r: 4, beta: 1, Gamma: 10, Gamma_before: 10}
    yield Witness("μ = 1/2, r = 4, β = 1, Γ₀ = 10", kappa_needed(0, Gamma_before, Gamma), "≤", 1, point)


@proved(
    "theorem12.kappa",
    "Theorem 12",
    "The condition on κ_k for k ≥ 1 alone gives the condition of Lemma 11 for every k ≥ 0.",
    r"\tfrac{4\beta}{\mu}w_{k+1} + [\Gamma_{k+1}(1-\kappa_{k+1}) + \tfrac{\beta}{\mu}]w_{k+1} \le \Gamma_k w_k",
)
def _() -> Steps:
    slack = Gamma_before * P.w(k) - 2 * PSI_BOUND - (Gamma * (1 - kappa) + beta / mu) * P.w(k + 1)
    yield Equal(slack, (kappa - kappa_needed(k + 1, Gamma_before, Gamma)) * Gamma * P.w(k + 1))
    yield AtMost(0, P.w(k), theorem_region(), strict=True)


@proved(
    "theorem12.least-gamma",
    "Theorem 12",
    "What `vfosa check` relies on. With Γ_k = 5βγ_k/μ the condition on κ_k is a backward recursion that grows with "
    "γ_k, so it has a least solution. For constant κ that solution has a closed form, which falls with k.",
    r"\gamma_{k-1} \ge \tfrac{w_k}{w_{k-1}}\big((1-\kappa_k)\gamma_k+1\big),\qquad "
    r"\gamma_k = \tfrac1\kappa + \tfrac{1}{w_k}\big(\tfrac{\mu(2t_{k-1}-1)}{\kappa^2} "
    r"+ \tfrac{\mu^2(2-\kappa)}{\kappa^3}\big)",
    "classical.induction classical.geometric",
)
def _() -> Steps:
    gamma, more = sympy.symbols("gamma more")
    region = (*theorem_region(1), KAPPA)
    yield Equal(kappa_needed(k, PRICE * backward(P, k, kappa, gamma), PRICE * gamma), kappa)
    yield AtMost(backward(P, k, kappa, gamma), backward(P, k, kappa, gamma + more), (*region, *positive(gamma, more)))
    earlier, closed = (formulas.least_gamma(index, mu, r, kappa) for index in (k - 1, k))
    yield Equal(backward(P, k, kappa, closed), earlier)
    yield AtMost(closed, earlier, region)
    yield AtMost(1 / kappa, closed, region)


@refuted(
    "theorem12.phi-as-printed",
    "Theorem 12",
    "The proof's lower bound on φ_k, and that φ_k is positive.",
    r"\varphi_k \ge \tfrac{2-3\mu}{2}t_k + 3\mu^2 > 0",
    repair="theorem12.phi",
)
def _() -> Steps:
    point = {mu: Q(1, 2), r: 4, k: 0, beta: 1}
    yield Witness("μ = 1/2, r = 4, k = 0", residual_weight(P, k) / 2, "≤", LYAPUNOV.phi(k), point, theorem_region())
    point = {mu: Q(3, 5), r: Q(11, 3), k: 0, beta: 1}
    yield Witness("μ = 3/5, r = 11/3, k = 0", 0, "<", LYAPUNOV.phi(k), point, theorem_region())


@proved(
    "theorem12.phi",
    "Theorem 12",
    "Keeping the dropped term ⟨G_λx, x − x*⟩ gives the bound up to a factor c: 1 for μ ≤ 1/3, 2/3 for μ ≤ 1/2, "
    "and 1/3 beyond. That is enough for Theorem 14; theorem12.descent recovers c = 1.",
    r"\varphi_k + (1-\mu)(1+s) \ge c\,\big(\tfrac{2-3\mu}{2}t_k + 3\mu^2\big)",
)
def _() -> Steps:
    for c, top, ends in ((1, Q(1, 3), "(]"), (Q(2, 3), Q(1, 2), "(]"), (Q(1, 3), Q(2, 3), "()")):
        kept = LYAPUNOV.phi(k) + (1 - mu) * (1 + LYAPUNOV.s)
        yield AtMost(c * residual_weight(P, k) / 2, kept, theorem_region(0, Range(mu, 0, top, ends)))


@refuted(
    "theorem12.start-as-printed",
    "Theorem 12",
    "L₀ ≤ βΨ₀². The proof loses the term μ(1 − ν) of c₀.",
    r"\mathcal L_0 \le \beta\Psi_0^2",
    repair="theorem12.start",
)
def _() -> Steps:
    point, budget = {mu: Q(1, 10), r: 12, beta: 1}, beta * formulas.Psi0_squared(mu, r, beta, 0, 1)
    setting = "F = T = 0, μ = 1/10, r = 12, β = 1, ‖x⁰ − x*‖ = 1"
    yield Witness(setting, LYAPUNOV.L(0, 0, 1, 1), "≤", budget, point, theorem_region(None))


@refuted(
    "theorem12.lower-as-printed",
    "Theorem 12",
    "The proof drops the term in ‖z^k − x*‖² because 1 − μ − 2ν ≥ 0. That means μ ≤ 1/2, "
    "and the recommended μ is 19/30.",
    r"0 < \mu < 2/3 \;\Rightarrow\; C_k \ge 0",
    repair="theorem12.lower",
)
def _() -> Steps:
    point = {mu: Q(19, 30), r: 5, k: 0, beta: 1}
    yield Witness("μ = 19/30, r = 5, β = 1, k = 0", 0, "≤", anchor_coefficient(P, k), point, theorem_region())


def _one_step(now: Expr, z: Expr, index: Expr) -> Follows:
    """``now`` − V_{k+1} covers the gain and the error. It is enough to use the least β̄ that β allows."""
    x_next, z_next = step(P, index, x, z, g + e)
    w_next, psi = P.w(index + 1), PSI_BOUND.subs(k, index)
    gained = beta * residual_weight(P, index) / 2 * g**2 + w_next * reserve - psi * error
    given = [
        (w_next, co_coercive(h - g, x_next - x, least_beta_bar()) - reserve),
        (1 - mu / 10, co_coercive(g, x, least_beta_bar())),
        (psi, error - e**2),
    ]
    vectors = [h, e, x, g] if z == x else [h, e, x, z, g]
    goal = now - LYAPUNOV.V(index + 1, h, x_next, z_next) - gained
    return Follows(goal, theorem_region(None), vectors, [reserve, error], given=given)


_V_STEP = (
    r"- \mathcal V_{k+1} \ge \tfrac{\beta}{2}[(2-3\mu)t_k+6\mu^2]\|Gx^k\|^2 "
    r"+ w_{k+1}\big(\Lambda\mathcal E_{k+1} + [\bar\beta-(1+s)\beta]\|Gx^{k+1}-Gx^k\|^2 "
    r"- \tfrac{2\beta}{\mu}\|e^k\|^2\big)"
)


@proved(
    "theorem12.descent",
    "Theorem 12",
    "For k ≥ 1 and all μ < 2/3, an enlarged Lyapunov function falls by the printed amount.",
    r"\begin{gathered}\mathcal V_k = \mathcal L_k + \nu\beta t_{k-1}\|Gx^k\|^2 + \tfrac{9\mu}{10}\Big("
    r"\tfrac{t_{k-1}(t_{k-1}-\nu)}{4\beta(1-\nu)(t_{k-1}-1)^2}\|x^k-z^k\|^2 + "
    r"\tfrac{c_k}{2\nu\beta(1-\mu)}\|z^k-x^\star\|^2"
    r"\Big)\\ \mathcal V_k " + _V_STEP + r"\end{gathered}",
    "lemma3.G lemma3.nonexpansive lemma3.sign lemma9.step",
)
def _() -> Steps:
    # Step k with parameter r is step 1 with r + k − 1, which spares the prover a variable.
    first, any_step = (_one_step(LYAPUNOV.V(index, g, x, z), z, index) for index in (1, k))
    yield first
    parts = [sympy.flatten([each.goal, each.given]) for each in (first, any_step)]
    for at_first, at_any in zip(*parts, strict=True):
        yield Equal(at_first.subs(r, r + k - 1), at_any)
    # Any further co-coercivity passes straight through to the term in ‖Gx^{k+1} − Gx^k‖².
    surplus = co_coercive(h - g, x, least_beta_bar()) - co_coercive(h - g, x, beta_bar)
    yield Equal(P.w(k + 1) * surplus, LYAPUNOV.change_weight(k + 1, beta_bar) * (h - g) ** 2)


@proved(
    "theorem12.start",
    "Theorem 12",
    "At k = 0, where z⁰ = x⁰, the same descent holds with βΨ₀² in place of V₀. So the printed Ψ₀² stands.",
    r"\beta\Psi_0^2 " + _V_STEP + r"\quad (k=0)",
    "lemma3.G lemma3.nonexpansive lemma3.sign lemma9.step",
)
def _() -> Steps:
    yield _one_step(beta * formulas.Psi0_squared(mu, r, beta, g**2, x**2), x, 0)


@proved(
    "theorem12.lower",
    "Theorem 12",
    "For all μ < 2/3, V_k has the lower bound that the printed proof wants of L_k, and so has βΨ₀² at k = 0.",
    r"\mathcal V_k \ge \tfrac{\beta}{2}t_{k-1}^2\|Gx^k\|^2",
    "lemma3.G lemma3.sign",
)
def _() -> Steps:
    floor = beta * P.t(k - 1) ** 2 / 2 * g**2
    given = [(P.t(k - 1), co_coercive(g, x, least_beta_bar()))]
    yield Follows(LYAPUNOV.V(k, g, x, z) - floor, theorem_region(1), [x, z, g], given=given)
    yield Follows(
        beta * formulas.Psi0_squared(mu, r, beta, g**2, x**2) - floor.subs(k, 0), theorem_region(None), [x, g]
    )


P_now, P_next, energy, spent, gained, residual2, Delta, change, E_bar = sympy.symbols(
    "P P1 energy spent gained residual2 Delta change Ebar"
)


@proved(
    "theorem12.invariant",
    "Theorem 12",
    "With P_k built on V_k and Γ_kΘ_k ≤ 2Λ, E P_K plus all gains so far stays below β(Ψ₀² + B_{K−1}). "
    "Here B_K is the proof's own sum, which is at most the printed one and needs no Θ_k > 0.",
    r"B_K = \tfrac{1}{2\beta}\sum_{k=0}^K \Gamma_k w_k\sigma_k^2 \le "
    r"\tfrac{\Lambda}{\beta}\sum_{k=0}^K w_k\tfrac{\sigma_k^2}{\Theta_k}",
    "theorem12.descent theorem12.start theorem12.kappa lemma11.descent classical.induction",
)
def _() -> Steps:
    region = (*theorem_region(), *positive(Lambda, Gamma), Range(Theta, 0, 2 * Lambda / Gamma, "[]"))
    term = formulas.B_term(k, mu, r, beta, Gamma, noise)
    lemma11 = P_now - P_next - gained - (2 * Lambda - Gamma * Theta) * P.w(k) / 2 * E_bar + beta * term
    after = beta * (energy + term) - P_next - spent - gained
    given = [(1, beta * energy - P_now - spent), (1, lemma11)]
    yield Follows(after, region, amounts=[noise, E_bar], free=[P_now, P_next, energy, spent, gained], given=given)
    strictly = (*region[:-1], Range(Theta, 0, 2 * Lambda / Gamma, "(]"))
    yield Follows(Lambda / beta * P.w(k) * noise / Theta - term, strictly, amounts=[noise])
    yield Follows(formulas.E0_squared(mu, r, beta, Gamma, noise), region, amounts=[noise])


def _from_invariant(goal: Expr, weight: Expr, least_P: Expr, largest_beta: bool = True) -> Follows:
    region = (*theorem_region(), (at_least if largest_beta else Range)(beta_bar, least_beta_bar()))
    given = [(weight, beta * energy - least_P)]
    return Follows(goal, region, amounts=[residual2, Delta, change], free=[energy], given=given)


_BOUND = r"\le \tfrac{2(\Psi_0^2+E_0^2+B_{K-1})}{\mu^2(K+r-1)^2}"


@proved(
    "theorem12.bound",
    "Theorem 12",
    "The printed O(1/k²) bound, for all 0 < μ < 2/3, with the condition on κ_k asked for k ≥ 1.",
    r"\mathbb{E}\|G_\lambda x^K\|^2 " + _BOUND,
    "theorem12.invariant theorem12.lower lemma10.sign",
)
def _() -> Steps:
    floor = beta * P.t(k - 1) ** 2 / 2
    yield _from_invariant(formulas.residual_bound(k, mu, r, energy) - residual2, 1 / floor, floor * residual2)
    yield Equal(formulas.residual_bound(k, mu, r, energy), 2 * energy / (mu**2 * (k + r - 1) ** 2))


_ERROR_SUM = r"\sum_{k=0}^K (k+r)(k+r-\tfrac1\mu)\,\mathbb{E}\|\widetilde F^k-Fx^k\|^2 \le "


def _error_sum_witness() -> Witness:
    L, L_hat, step_size = Q(1, 1000), Q(1, 500), 1000
    reserve_ = formulas.Lambda(L, L_hat)
    point = {mu: Q(1, 2), r: 5, beta: 300, Gamma: 8000, Theta: Q(1, 8)}
    printed_B0 = reserve_ / beta * P.w(0) / Theta
    total = formulas.Psi0_squared(mu, r, beta, 0, 0) + formulas.E0_squared(mu, r, beta, Gamma, 1) + printed_B0
    premises = [
        beta <= formulas.beta_max(formulas.beta_bar(L_hat, 0, step_size), mu),
        kappa_needed(0, Gamma, Gamma) <= 1,  # with κ_k = 1; later steps ask for less
        Gamma * Theta <= 2 * reserve_,
    ]
    setting = "Fx = x/1000, L̂ = 1/500, λ = 1000, μ = 1/2, r = 5, β = 300, x⁰ = x*, e⁰ = ±1, Γ = 8000, Θ = 1/8, K = 0"
    return Witness(setting, r * (r - 1 / mu), "≤", 2 * total / (beta * mu), point, theorem_region(None), premises)


@refuted(
    "theorem12.sum-as-printed",
    "Theorem 12",
    "The second sum, whose bound has a spurious 1/β and so changes when F is rescaled.",
    _ERROR_SUM + r"\tfrac{2(\Psi_0^2+E_0^2+B_K)}{\beta\mu}",
    repair="theorem12.sums",
)
def _() -> Steps:
    yield _error_sum_witness()


@proved(
    "theorem12.sums",
    "Theorem 12",
    "The first and third sums as printed, and the second without its 1/β. The third needs β below its maximum.",
    _ERROR_SUM + r"\tfrac{2(\Psi_0^2+E_0^2+B_K)}{\mu}",
    "theorem12.invariant theorem12.lower lemma10.sign",
)
def _() -> Steps:
    # The invariant at K + 1 holds the terms of steps 0, …, K; the last ones are still inside P_{K+1}.
    yield Equal(P.w(k + 1), mu**2 * (k + r) * (k + r - 1 / mu))
    yield AtMost(
        beta * P.w(k) / (2 * mu),
        LYAPUNOV.error_weight(k, kappa, Gamma),
        (*theorem_region(), KAPPA, at_least(Gamma, 0)),
    )
    yield AtMost(0, residual_weight(P, k), theorem_region(), strict=True)
    surplus = LYAPUNOV.change_weight(k, beta_bar) / P.w(k)
    held = beta / 2 * residual2 + beta / (2 * mu) * mu**2 * Delta + surplus * mu**2 * change
    yield _from_invariant(2 * energy - residual2, 2 / beta, held)
    yield _from_invariant(2 * energy / mu - Delta, 2 / (beta * mu), held)
    third = (2 - mu) * beta * energy / (mu**2 * ((2 - mu) * beta_bar - (2 + mu) * beta))
    yield _from_invariant(third - change, 1 / (mu**2 * surplus), held, largest_beta=False)


@proved(
    "theorem25.step",
    "Theorem 25",
    "The solver's step of VFOSA− is that of VFOSA+ with (u, s, S̃) for (x, z, G̃), and S̃ − Su = F̃ − Fx.",
    r"u^{k+1} = v^k-\eta_k\widetilde S^k,\qquad \widetilde S^k = \widetilde F^k + "
    r"(u^k-x^k)/\lambda,\qquad x^k = J_{\lambda T}u^k",
    "lemma9.step",
)
def _() -> Steps:
    u, F_tilde, Fx = sympy.symbols("u F Fx")
    state = run_step("bfs", GENERAL, lambda v, length: (v, length), F_tilde, k=k, x=x, u=u, s=z)
    S_tilde = F_tilde + (u - x) / lam
    u_next, s_next = step(GENERAL, k, u, z, S_tilde)
    for found, expected in ((state.u, u_next), (state.s, s_next), (state.x[0], u_next), (state.x[1], lam)):
        yield Equal(found, expected)
    yield Equal(S_tilde - (Fx + (u - x) / lam), F_tilde - Fx)


@proved(
    "theorem25.bound",
    "Theorem 25",
    "The bound and sums of Theorem 12 hold for VFOSA−. Their proofs use of G_λ only the step, Lemma 3 and the "
    "size of the error, and S_λ has all three. Ψ̄₀² is Ψ₀² with ‖Fx⁰ + ξ⁰‖ for the residual and ‖u⁰ − u*‖ for the "
    "distance, where u* = x* − λFx*.",
    r"\mathbb{E}\|Fx^K+\xi^K\|^2 " + _BOUND.replace(r"\Psi", r"\bar\Psi"),
    "theorem25.step lemma3.S theorem12.bound theorem12.sums",
)
def _() -> Steps:
    xi, u, Fx = sympy.symbols("xi u Fx")
    yield Equal((Fx + (u - x) / lam).subs(u, x + lam * xi), Fx + xi)


@refuted(
    "theorem25.sum-as-printed",
    "Theorem 25",
    "The second sum, with the same spurious 1/β. For T = 0 the two methods coincide.",
    _ERROR_SUM + r"\tfrac{2(\bar\Psi_0^2+\bar E_0^2+B_K)}{\beta\mu}",
    repair="theorem25.bound",
)
def _() -> Steps:
    yield _error_sum_witness()
