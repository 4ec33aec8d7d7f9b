"""The paper's claims, in its order. Importing a module registers its claims."""

from importlib import import_module

from vfosa_theory.proofs.paper.registry import CLAIMS, Claim

for _module in (
    "classical",
    "residuals",
    "estimators",
    "descent",
    "bound",
    "limits",
    "finite_sum",
    "expectation",
):
    import_module(f"{__name__}.{_module}")

__all__ = ["CLAIMS", "Claim"]
