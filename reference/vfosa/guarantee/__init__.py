"""Whether the theorems cover a schedule. `Solution.guaranteed` and `vfosa check` both ask here."""

from vfosa.guarantee.conditions import Condition, Decision, decide

__all__ = ["Condition", "Decision", "decide"]
