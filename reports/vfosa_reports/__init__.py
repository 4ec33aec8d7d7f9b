"""What people type and read: the command line, experiments, figures and pages.

The public API is `__all__`. All else may change.
"""

from vfosa_reports.api import plot, write

__all__ = ["plot", "write"]
