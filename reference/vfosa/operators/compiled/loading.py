"""The only way to the loops, so that nothing else needs Numba."""

import os
from functools import cache
from typing import Any

SWITCH = "VFOSA_NUMBA"
"""Set this variable of the environment to 0 to use NumPy alone."""


@cache
def compiled(name: str, *sizes: int) -> Any:
    """The loop of this name, as machine code for these sizes; or None."""
    if os.environ.get(SWITCH) == "0":
        return None
    try:
        import numba
    except ImportError:  # Numba also raises this beside a NumPy that it does not support
        return None
    from vfosa.operators.compiled import loops

    if numba.config.DISABLE_JIT:
        return None
    # Sums may be reordered. NaN and infinity keep their meaning, since verdicts depend on them.
    loop, options = getattr(loops, name)(*sizes), {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
    try:
        return numba.njit(loop, cache=True, **options)
    except RuntimeError:  # no folder for the cache can be written
        return numba.njit(loop, **options)
