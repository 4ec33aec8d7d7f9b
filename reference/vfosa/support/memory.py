"""Refusing an allocation that cannot fit, before it is made."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

from vfosa.support.validation import InputError


def available_bytes() -> float:
    """The least of the machine's memory, the limit on this process's address space and its container's limit."""
    if sys.platform == "win32":
        return math.inf
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limit for limit in limits if limit != resource.RLIM_INFINITY)


def require_memory(what: str, floats: int) -> None:
    """Raise unless ``floats`` double-precision numbers fit in this machine's memory."""
    available = available_bytes()
    if 8 * floats > available:
        raise InputError(f"{what} would need {8 * floats / 1e9:,.1f} GB, and {available / 1e9:,.1f} GB is available")
