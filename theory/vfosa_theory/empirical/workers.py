"""Spreading independent tasks over workers, with results that do not depend on how many there are."""

import hashlib
import importlib.util
import sys
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, suppress
from contextvars import copy_context
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import cloudpickle
import joblib
from threadpoolctl import ThreadpoolController

from vfosa.support.interrupts import inner_work
from vfosa.support.progress import partway, progress_bar
from vfosa.support.validation import InputError

Task: TypeAlias = Callable[[], Any]
_CONNECT_SECONDS, EMPTY_SECONDS, _ATTEMPTS = 10, 30, 3
_OTHER_CODE = "a worker has another version of vfosa than this one, or none; install the same on all of them"


class MachineError(RuntimeError):
    """A fault of the machine, which says nothing about what was being checked."""


@cache
def code_digest() -> str:
    """Of the sources that a task may run, whatever their line ends."""
    digest = hashlib.sha256()
    for package in ("vfosa", "vfosa_theory", "vfosa_reports"):
        spec = importlib.util.find_spec(package)
        for source in sorted(Path(str(spec and spec.origin)).parent.rglob("*.py"), key=Path.as_posix):
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """Finding them is slow, so it is repeated only once the number of imported ``modules`` has changed."""
    return ThreadpoolController()


def _on_one_thread(place: int, task: Task) -> tuple[int, Any]:
    """The number of BLAS threads can change rounding, and small products gain nothing from them."""
    with _thread_pools(len(sys.modules)).limit(limits=1), inner_work():
        return place, task()


def _on_a_worker(place: int, packed: bytes, digest: str) -> tuple[int, Any]:
    """Each task checks its worker, which may have joined late. It comes packed, or a missing module would end that."""
    if digest != code_digest():
        raise InputError(_OTHER_CODE)
    try:
        task = cloudpickle.loads(packed)
    except ImportError as error:
        raise InputError(f"a worker cannot load your objects: {error}; install that on all of them") from None
    return _on_one_thread(place, task)


def _on_cluster(address: str, tasks: Sequence[Task]) -> Generator[tuple[int, Any], None, None]:
    """Dask itself runs a lost worker's tasks again, as long as there is another."""
    if tasks and not _can_travel(tasks[0]):
        raise InputError("your objects cannot be pickled, so they cannot go to a cluster; leave the scheduler out")
    with _connect(address) as client:
        from distributed import KilledWorker, wait

        try:
            if set(client.run(code_digest).values()) - {code_digest()}:
                raise InputError(_OTHER_CODE)
        except (ImportError, AttributeError):
            raise InputError(_OTHER_CODE) from None
        packed, staffed = map(cloudpickle.dumps, tasks), time.monotonic()
        waiting = {client.submit(_on_a_worker, *task, code_digest(), pure=False) for task in enumerate(packed)}
        try:
            while waiting:
                with suppress(TimeoutError):
                    wait(waiting, 1, "FIRST_COMPLETED")
                done = {future for future in waiting if future.done()}
                waiting -= done
                yield from (future.result() for future in done)
                staffed = time.monotonic() if client.nthreads() else staffed
                if waiting and time.monotonic() > staffed + EMPTY_SECONDS:
                    raise MachineError(f"the cluster has had no worker for {EMPTY_SECONDS} seconds; start some")
        except (KilledWorker, CancelledError, OSError) as error:
            raise MachineError(f"the cluster lost a task for good: {str(error)[:200]}") from None


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    scheduler: str | None = None
    """The address of a Dask scheduler, whose workers then take the place of local processes."""
    progress: bool | None = False

    def run(self, tasks: Sequence[Task], label: str = "", ordered: bool = True) -> Iterator[Any]:
        """The results, each as soon as it is ready and, if ``ordered``, its turn has come."""
        ready: dict[int, Any] = {}
        given = done = 0
        with progress_bar(self.progress) as show:

            def update(fraction: float) -> None:
                show((done + fraction) / len(tasks), f"{label} {done}/{len(tasks)}")

            found = self._locally(tasks) if self.scheduler is None else _on_cluster(self.scheduler, tasks)
            context = copy_context()
            context.run(partway.set, update)
            with closing(found):
                while (pair := context.run(next, found, None)) is not None:
                    ready[pair[0] if ordered else done] = pair[1]
                    done += 1
                    update(0)
                    while given in ready:
                        yield ready.pop(given)
                        given += 1

    def _locally(self, tasks: Sequence[Task]) -> Generator[tuple[int, Any], None, None]:
        """Tasks are pure, so those that a lost worker took with it can be run again."""
        jobs, waiting = max(1, min(self.jobs, len(tasks))), dict(enumerate(tasks))
        jobs = jobs if jobs > 1 and _can_travel(tasks[0]) else 1
        for _ in range(_ATTEMPTS):
            pool = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
            with suppress(BrokenProcessPool):
                for place, result in pool(joblib.delayed(_on_one_thread)(*task) for task in list(waiting.items())):
                    del waiting[place]
                    yield place, result
                return
        raise MachineError(f"a worker was lost {_ATTEMPTS} times, perhaps for want of memory; try fewer --jobs")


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
