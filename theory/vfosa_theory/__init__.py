"""The claims behind vfosa: symbolic proofs, parameter conditions and Monte-Carlo harnesses.

The public API is `__all__`. All else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vfosa_theory.conditions.check import check
    from vfosa_theory.conditions.planning import plan
    from vfosa_theory.empirical.audit import audit
    from vfosa_theory.empirical.vr import check_vr
    from vfosa_theory.proofs.ledger import prove

__all__ = ["audit", "check", "check_vr", "plan", "prove"]
_HOMES = {
    "audit": "empirical.audit",
    "check": "conditions.check",
    "check_vr": "empirical.vr",
    "plan": "conditions.planning",
    "prove": "proofs.ledger",
}


def __getattr__(name: str) -> Any:
    """Load each function on first use, so that only `prove` pays for SymPy."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
