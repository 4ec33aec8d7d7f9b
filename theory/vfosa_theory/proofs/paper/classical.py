"""The classical steps that the proofs use and that are not machine-checked."""

from vfosa_theory.proofs.paper.registry import cited

cited(
    "classical.resolvent",
    "Section 2",
    "For λ > ρ, the resolvent of a maximally ρ-co-hypomonotone operator is defined everywhere (Minty's theorem).",
)
cited(
    "classical.expectation",
    "Section 2",
    "Conditional expectation is linear and monotone, has the tower property and factors over independent draws. "
    "So E⟨a, b⟩ is an inner product, and the vector proofs apply to random vectors.",
)
cited(
    "classical.induction",
    "Appendix C",
    "Induction on k: a checked base case and a checked step give the statement for every k.",
)
cited(
    "classical.harmonic",
    "Appendix D",
    "Comparison of a sum with an integral: harmonic sums grow as a logarithm, and Σ 1/k^(1+ω) is finite.",
    r"\sum_{k=0}^{K} \frac{1}{k+s} \le \ln\frac{K+s}{s-1} \quad (s > 1)",
)
cited(
    "classical.geometric",
    "Theorem 12",
    "A polynomial in j times (1 − κ)^j tends to 0. So a solution of the recursion for γ_k that grows polynomially is "
    "the limit of the recursion run back from 0, which lies below every other non-negative solution.",
)
cited(
    "classical.quasi-fejer",
    "Appendix A",
    "A non-negative sequence that falls up to summable errors converges, and its decrements are summable "
    "(Bauschke and Combettes, Lemma 5.31). If k·α_k converges and Σ α_k is finite, the limit is 0.",
)
cited(
    "classical.robbins-siegmund",
    "Appendix A",
    "The almost-supermartingale theorem of Robbins and Siegmund.",
)
cited(
    "classical.opial",
    "Appendix A",
    "If the distance to every solution converges almost surely and a continuous residual tends to 0, "
    "the iterates converge almost surely to a solution (Davis 2022, Proposition 4.1).",
)
