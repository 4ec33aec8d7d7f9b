"""Refusing an allocation that cannot fit, before it is made."""

import math
import os
import sys

from vfosa.validation import InputError


def _available_bytes() -> float:
    if sys.platform == "win32":
        return math.inf
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return installed if cap == resource.RLIM_INFINITY else min(installed, cap)


def require_memory(what: str, floats: int) -> None:
    """Raise unless ``floats`` double-precision numbers fit in this machine's memory."""
    available = _available_bytes()
    if 8 * floats > available:
        raise InputError(f"{what} would need {8 * floats / 1e9:,.1f} GB, and {available / 1e9:,.1f} GB is available")
