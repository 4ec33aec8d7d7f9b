"""The VR property of Definition 4, tested as a conditional statement."""

from vfosa_theory.empirical.vr.harness import check_vr

__all__ = ["check_vr"]
