"""What each kind of check is about, for the reader of a report."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Section:
    prefix: str
    """Checks whose id starts with this belong here."""
    title: str
    text: str
    formulas: tuple[str, ...] = ()
    if_passed: str = ""
    """What to do next."""
    if_unclear: str = "Run it again with another --seed."
    if_not: str = "Run it again with another --seed. If it stays, report it with its command."


THEORY = (
    Section(
        "ledger",
        "Derivations",
        "The paper's claims, checked in exact arithmetic. `vfosa prove` lists them.",
        if_passed="Read the errata with vfosa prove, or try your own parameters with vfosa check.",
        if_not="Run vfosa prove to see which step of which claim is refused.",
    ),
    Section(
        "conditions",
        "Parameter conditions",
        "The hypotheses of Theorems 12–14, decided in exact arithmetic.",
        (
            r"\kappa_k \geq 1 - \dfrac{\Gamma_{k-1}w_{k-1}}{\Gamma_k w_k} + "
            r"\dfrac{5\beta}{\mu\Gamma_k},\qquad \Gamma_k\Theta_k \leq 2\Lambda,\qquad w_k = t_{k-1}(t_{k-1}-1)",
        ),
        if_passed="Pick a point where it holds, and give it to vfosa check for the bound.",
        if_not="Give one point to vfosa check, which says how to mend each condition that fails.",
    ),
    Section(
        "vr",
        "The VR property",
        "Both inequalities of Definition 4, given the past. A history is frozen, "
        "and the next draw is enumerated or sampled.",
        (
            r"\mathbb{E}_k\|\widetilde{F}^k - Fx^k\|^2 \leq \mathbb{E}_k\Delta_k \leq "
            r"(1-\kappa_k)\Delta_{k-1} + \Theta_k\bar{\mathcal{E}}_k + \sigma_k^2",
        ),
        if_passed="See whether Theorem 12 covers it with vfosa check, and measure it with vfosa rates.",
        if_unclear="Try smaller batches, whose draws can be enumerated.",
        if_not="Correct the estimator or its constants. vfosa vr --kappa finds the Θ that goes with a κ.",
    ),
    Section(
        "rates",
        "Rates",
        "The bound at every k, the sums, the descent of the Lyapunov function, and the late slope. "
        "Bands hold for all k "
        "at once. Finite runs are evidence for the o(1/k²) and almost sure statements, not proof.",
        (
            r"\mathbb{E}\|G_\lambda x^K\|^2 \leq \dfrac{2(\Psi_0^2 + E_0^2 + "
            r"B_{K-1})}{\mu^2(K+r-1)^2},\qquad k^2\,\mathbb{E}\|G_\lambda x^k\|^2 \to 0",
        ),
        if_passed="Wrong code can show good rates too, so test code with vfosa gate.",
        if_unclear="Raise --steps, or --replicates if the intervals are wide.",
        if_not="See with vfosa check whether the theorem covers the parameters. If it does, test the constants with "
        "vfosa audit and vfosa vr, or the code with vfosa gate.",
    ),
    Section("runs", "Runs", "Single runs, which support no verdict on a rate."),
    Section(
        "audit",
        "The problem's constants",
        "A search for points against Assumptions 1.1 and 1.2.",
        if_passed="Search further out with a larger --scale, or go on to vfosa rates.",
        if_not="State a constant at least as large as the one found, and audit again.",
    ),
    Section(
        "calibration",
        "Calibration of the bands",
        "On affine instances the second moments obey an exact linear recursion. These runs use batches of one and rare "
        "refreshes, whose tails are far heavier than those of a certified schedule.",
    ),
    Section(
        "complexity",
        "Oracle complexity",
        "Measured oracle calls beside the guaranteed counts of Corollaries 18–24.",
    ),
    Section(
        "floor",
        "The noise floor",
        "A fixed mega-batch makes B_∞ infinite. One that grows as k⁴ makes it finite (Remark 15).",
    ),
    Section(
        "pep",
        "Worst cases by PEPit",
        "An outside check of the bound for the deterministic methods, by semidefinite programming.",
    ),
    Section(
        "control",
        "Negative controls",
        "Things known to be wrong. A control passes only if its check refutes it.",
    ),
)
