"""Spreading independent tasks over workers, with results that do not depend on how many there are."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import cloudpickle
import joblib
from threadpoolctl import threadpool_limits

from vfosa.support.progress import progress_bar
from vfosa.support.validation import InputError

_CONNECT_SECONDS = 10


def _on_one_thread(task: Callable[[], Any]) -> Any:
    """The number of BLAS threads can change rounding, and small products gain nothing from them."""
    with threadpool_limits(1):
        return task()


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    scheduler: str | None = None
    """The address of a Dask scheduler, whose workers then take the place of local processes."""
    progress: bool | None = False

    def run(self, tasks: Sequence[Callable[[], Any]], label: str = "", ordered: bool = True) -> Iterator[Any]:
        """The results, each as soon as it is ready and, if ``ordered``, its turn has come."""
        with ExitStack() as stack:
            show = stack.enter_context(progress_bar(self.progress))
            jobs = max(1, min(self.jobs, len(tasks)))
            if self.scheduler is not None:
                stack.enter_context(_connect(self.scheduler))
                stack.enter_context(joblib.parallel_config(backend="dask"))
                jobs = -1
            elif jobs > 1 and not _can_travel(tasks[0]):
                jobs = 1
            calls = (joblib.delayed(_on_one_thread)(task) for task in tasks)
            pool = joblib.Parallel(jobs, return_as="generator" if ordered else "generator_unordered", batch_size=1)
            for done, result in enumerate(pool(calls), 1):
                show(done / len(tasks), f"{label} {done}/{len(tasks)}")
                yield result


def _can_travel(task: Callable[[], Any]) -> bool:
    """A user's object may hold a lock or an open file. The results are the same in one process."""
    try:
        cloudpickle.dumps(task)
    except Exception:
        return False
    return True


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs the cluster extra: run pip install '.[cluster]' in a clone of vfosa"
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address[:80]!r}: {error}") from None
