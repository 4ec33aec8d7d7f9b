"""The `vfosa` command."""

from vfosa_reports.cli.program import main

__all__ = ["main"]
