"""Choosing parameters: from the repaired corollaries, as in the paper's experiments, or for speed."""

from vfosa.schedules.base import Overrides, Schedule
from vfosa.schedules.named import make_schedule

__all__ = ["Overrides", "Schedule", "make_schedule"]
