"""Timing that stays fair on a busy machine: processor time, one thread, contestants in turn, best of several."""

import time

from threadpoolctl import threadpool_limits


def best_times(jobs, rounds=5):
    """The least processor time of each job, by name."""
    best = dict.fromkeys(jobs, float("inf"))
    with threadpool_limits(1):
        for _ in range(rounds):
            for name, job in jobs.items():
                start = time.process_time()
                job()
                best[name] = min(best[name], time.process_time() - start)
    return best


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
