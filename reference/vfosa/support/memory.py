"""Refusing an allocation that cannot fit, before it is made."""

import math
import os
from contextlib import suppress
from pathlib import Path

from vfosa.support.validation import InputError


def available_bytes() -> float:
    """The least of the machine's memory, the limit on this process's address space and its container's limit."""
    limits = [math.inf]
    with suppress(ImportError):  # Windows has no such module
        import resource

        limits += [limit for limit in resource.getrlimit(resource.RLIMIT_AS)[:1] if limit != resource.RLIM_INFINITY]
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_bytes()))
    if hasattr(os, "sysconf"):
        return min(*limits, os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    import psutil

    return min(*limits, float(psutil.virtual_memory().total))


def require_memory(what: str, floats: int) -> None:
    """Raise unless ``floats`` double-precision numbers fit in this machine's memory."""
    available = available_bytes()
    if 8 * floats > available:
        raise InputError(f"{what} would need {8 * floats / 1e9:,.1f} GB, and {available / 1e9:,.1f} GB is available")
