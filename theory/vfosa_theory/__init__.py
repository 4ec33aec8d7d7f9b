"""The claims behind vfosa: symbolic proofs, parameter conditions and Monte-Carlo harnesses.

The public API is `__all__`. All else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vfosa_theory.audits import audit
    from vfosa_theory.checking import check
    from vfosa_theory.ledger import prove
    from vfosa_theory.planning import plan
    from vfosa_theory.vr import check_vr

__all__ = ["audit", "check", "check_vr", "plan", "prove"]
_HOMES = {"audit": "audits", "check": "checking", "check_vr": "vr", "plan": "planning", "prove": "ledger"}


def __getattr__(name: str) -> Any:
    """Load each function on first use, so that only `prove` pays for SymPy."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
