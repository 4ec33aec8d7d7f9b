"""All claims, in the paper's order."""

from functools import cache
from importlib import import_module

from vfosa_theory.proofs.paper.registry import CLAIMS, Claim

CHAPTERS = ("classical", "residuals", "estimators", "descent", "bound", "limits", "finite_sum", "expectation")


@cache
def all_claims() -> dict[str, Claim]:
    """Importing a chapter registers its claims. It is put off until here, so that only proofs pay for SymPy."""
    for chapter in CHAPTERS:
        import_module(f"{__package__}.{chapter}")
    return CLAIMS
