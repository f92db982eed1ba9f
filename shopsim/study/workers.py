"""Where replications run: in local processes or on a Dask cluster. Either way a crash costs one task only."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple, TypeVar

from shopsim.domain.errors import InputError, RunError, ShopsimError
from shopsim.study.outcome import Outcome
from shopsim.study.replication import Task, replicate

_Key = TypeVar("_Key")
ATTEMPTS = 3
_CLUSTER_PATIENCE = 60  # seconds without any worker


class Pool(NamedTuple):
    """`submit` starts a task in one of `size()` lanes, each of which holds one task at a time."""

    size: Callable[[], int]
    submit: Callable[[int, Task], "Future[list[Outcome]]"]
    is_local: bool = True


def work_through(pool: Pool, tasks: Iterator[tuple[_Key, Task]]) -> Iterator[tuple[_Key, list[Outcome] | str]]:
    """Yields each task's outcomes as they come, or why it failed. Only as many tasks are under way as can run."""
    running: dict[Future[list[Outcome]], tuple[int, _Key, Task, int]] = {}
    following = next(tasks, None)
    while running or following:
        size = pool.size()
        for lane in sorted(set(range(size)) - {entry[0] for entry in running.values()}):
            if following:
                running[pool.submit(lane, following[1])] = lane, *following, 1
                following = next(tasks, None)
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            lane, key, task, attempt = running.pop(future)
            error = RunError("it was cancelled") if future.cancelled() else future.exception()
            if error is None:
                yield key, future.result()
            elif isinstance(error, ShopsimError) and not future.cancelled():  # the same seed would fail the same way
                yield key, str(error)
            elif attempt < ATTEMPTS:
                running[pool.submit(lane, task)] = lane, key, task, attempt + 1
            else:
                crashed = isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"
                yield key, f"{'its worker crashed' if crashed else repr(error)}, in each of {ATTEMPTS} attempts"


def open_pool(workers: int, cluster: str | None) -> AbstractContextManager[Pool]:
    return _cluster(cluster) if cluster else _processes(workers)


@contextmanager
def _processes(count: int) -> Iterator[Pool]:
    """An executor per lane, since a crash breaks a whole executor and would not show whose task it was."""
    from loky import ProcessPoolExecutor

    executors: dict[int, Any] = {}

    def submit(lane: int, task: Task) -> "Future[list[Outcome]]":
        while True:
            if lane not in executors:
                executors[lane] = ProcessPoolExecutor(1, initializer=_follow_parent, initargs=(os.getpid(),))
            try:
                future: Future[list[Outcome]] = executors[lane].submit(replicate, task)
            except BrokenExecutor:
                executors.pop(lane).shutdown(kill_workers=True)
            else:
                return future

    try:
        yield Pool(lambda: count, submit)
    finally:
        for executor in executors.values():
            executor.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the study, and never outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--cluster needs Dask: install shopsim with its extra, as in pip install '.[dask]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RunError(f"no Dask scheduler answers at {address}: {error}") from None
    seen = time.monotonic()

    def size() -> int:
        nonlocal seen
        try:
            threads = sum(client.nthreads().values())
        except (OSError, AttributeError, RuntimeError):
            raise RunError(f"lost the Dask scheduler at {address}; the same command resumes the study") from None
        if threads:
            seen = time.monotonic()
        elif time.monotonic() > seen + _CLUSTER_PATIENCE:
            raise RunError(f"the Dask scheduler at {address} has had no workers for {_CLUSTER_PATIENCE} seconds")
        return max(1, 2 * threads)

    with client:
        executor = client.get_executor(pure=False)
        # In a closure the task is opaque to Dask, which would otherwise search it for futures.
        yield Pool(size, lambda _, task: executor.submit(lambda: replicate(task)), is_local=False)
