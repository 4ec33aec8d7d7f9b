"""Lemma 3: co-coercivity of the residuals G_λ and S_λ."""

import sympy

from vfosa import formulas
from vfosa_theory.proofs.kernel.obligations import AtMost, Equal, Follows, Witness
from vfosa_theory.proofs.kernel.signs import Range
from vfosa_theory.proofs.kernel.terms import Expr
from vfosa_theory.proofs.paper.registry import Steps, proved, refuted
from vfosa_theory.proofs.paper.symbols import Q, at_least, g, lam, positive

L, L_hat, rho, root = sympy.symbols("L L_hat rho q")
d, f, u = sympy.symbols("d f u")
"""Differences between two points: of the argument, of F, and of the elements of T."""
REGION = (Range(L, 0), at_least(L_hat, L), Range(rho, 0, 1 / L_hat, "[)"), Range(lam, rho))


def _co_hypomonotone(point: Expr, element: Expr) -> Expr:
    return element * point + rho * element**2


@proved(
    "lemma3.yosida",
    "Lemma 3",
    "The Yosida approximation A = (I − J_{λT})/λ is (λ − ρ)-co-coercive.",
    r"\langle Ax-Ay, x-y\rangle \ge (\lambda-\rho)\|Ax-Ay\|^2",
    "classical.resolvent",
)
def _() -> Steps:
    yield Follows(u * d - (lam - rho) * u**2, REGION, [u, d], given=[(1, _co_hypomonotone(d - lam * u, u))])


def _co_coercivity(in_T: Expr, in_F: Expr) -> Follows:
    """The residual is g = f + u, where T is taken at ``in_T`` and F at ``in_F``."""
    goal = g * d - formulas.beta_bar(L_hat, rho, lam) * g**2 - formulas.Lambda(L, L_hat) * L * f * in_F
    given = [(1, _co_hypomonotone(in_T, g - f)), (L / L_hat, f * in_F - f**2 / L)]
    return Follows(goal, REGION, [f, g, d], given=given)


@proved(
    "lemma3.G",
    "Lemma 3",
    "Part (i), for L ≤ L̂, L̂ρ < 1 and λ > ρ.",
    r"\langle Gx-Gy, x-y\rangle \ge \bar\beta\|Gx-Gy\|^2 + \Lambda L\langle Fx-Fy, x-y\rangle",
    "classical.resolvent",
)
def _() -> Steps:
    yield _co_coercivity(d - lam * g, d)
    yield AtMost(0, formulas.Lambda(L, L_hat), REGION)


@proved(
    "lemma3.S",
    "Lemma 3",
    "Part (ii), with x = J_{λT}u and y = J_{λT}v.",
    r"\langle Su-Sv, u-v\rangle \ge \bar\beta\|Su-Sv\|^2 + \Lambda L\langle Fx-Fy, x-y\rangle",
    "classical.resolvent",
)
def _() -> Steps:
    shadow = d - lam * (g - f)
    yield _co_coercivity(shadow, shadow)


@proved(
    "lemma3.nonexpansive",
    "Lemma 3",
    "Part (iii): for λ ≥ 2ρ the resolvent is nonexpansive, so an error in F is not amplified in G_λ.",
    r"\|J x - J y\| \le \|x-y\|, \qquad \|\widetilde G^k - Gx^k\| \le \|\widetilde F^k - Fx^k\|",
    "lemma3.yosida",
)
def _() -> Steps:
    region = (Range(lam, 0), Range(rho, 0, lam / 2, "[]"))
    yield Follows(d**2 - (d - lam * u) ** 2, region, [u, d], given=[(2 * lam, u * d - (lam - rho) * u**2)])
    yield Follows(f**2 - g**2, region, [f, g], given=[(1 / lam**2, (lam * f) ** 2 - (lam * g) ** 2)])


@refuted(
    "lemma3.sign-as-printed",
    "Lemma 3",
    "β̄ ≥ 0 on the whole stated range of λ. It is negative just above λ = ρ.",
    r"\rho < \lambda \le 2(1+\sqrt{1-\hat L\rho})/\hat L \;\Rightarrow\; \bar\beta \ge 0",
    repair="lemma3.sign",
)
def _() -> Steps:
    point = {L: 1, L_hat: 1, rho: Q(1, 2), lam: Q(11, 20)}
    beta_bar = formulas.beta_bar(L_hat, rho, lam)
    yield Witness("L̂ = 1, ρ = 1/2, λ = 11/20", 0, "≤", beta_bar, point, REGION, [lam <= 2 / L_hat])


@proved(
    "lemma3.sign",
    "Lemma 3",
    "With q = √(1 − L̂ρ), β̄ ≥ 0 between the two roots below, and β̄ > 0 on Theorem 12's range of λ.",
    r"2(1-q)/\hat L \le \lambda \le 2(1+q)/\hat L \;\Rightarrow\; \bar\beta \ge 0",
)
def _() -> Steps:
    modulus, top = (1 - root**2) / L_hat, 2 * (1 + root) / L_hat
    beta_bar = formulas.beta_bar(L_hat, modulus, lam)
    between_roots = Range(lam, 2 * (1 - root) / L_hat, top, "[]")
    yield AtMost(0, beta_bar, (Range(L_hat, 0), Range(root, 0, 1, "(]"), between_roots))
    yield AtMost(0, beta_bar, (Range(L_hat, 0), Range(root, 0, 1), Range(lam, 2 * modulus, top, "[)")), strict=True)
    yield AtMost(0, beta_bar.subs(root, 1), (Range(L_hat, 0), Range(lam, 0, 4 / L_hat)), strict=True)


@refuted(
    "lemma3.step-as-printed",
    "Section 4.1",
    "The suggested λ = 1/L̂ meets Theorem 12's λ ≥ 2ρ. It does not once L̂ρ > 1/2.",
    r"\hat L\rho < 1 \;\Rightarrow\; 2\rho \le 1/\hat L",
    repair="lemma3.step",
)
def _() -> Steps:
    yield Witness("L̂ = 1, ρ = 3/4", 2 * rho, "≤", 1 / L_hat, {L: Q(1, 2), L_hat: 1, rho: Q(3, 4)}, REGION[:3])


@proved(
    "lemma3.step",
    "Section 4.1",
    "λ = 2/L̂ is always allowed, and gives the largest β̄.",
    r"2\rho < 2/\hat L, \qquad \bar\beta(\lambda) \le \bar\beta(2/\hat L) = 1/\hat L",
)
def _() -> Steps:
    yield AtMost(2 * rho, 2 / L_hat, REGION, strict=True)
    yield AtMost(2 / L_hat, 2 * (1 + root) / L_hat, positive(L_hat, root), strict=True)
    yield Equal(formulas.beta_bar(L_hat, rho, 2 / L_hat), 1 / L_hat)
    yield AtMost(formulas.beta_bar(L_hat, rho, lam), 1 / L_hat, REGION)
