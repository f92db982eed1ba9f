"""Where replications run: in local processes or on a Dask cluster. Either way a crash costs one task only."""

import multiprocessing
import os
import signal
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, NamedTuple, TypeVar

from shopsim.domain.errors import InputError, RunError, ShopsimError
from shopsim.study.outcome import Outcome
from shopsim.study.replication import Task, replicate

_Key = TypeVar("_Key")
ATTEMPTS = 3
_CRASHED = f"its worker crashed, in each of {ATTEMPTS} attempts"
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
                yield key, _CRASHED if crashed else f"{error!r}, in each of {ATTEMPTS} attempts"


def open_pool(workers: int, cluster: str | None) -> AbstractContextManager[Pool]:
    if cluster:
        return _cluster(cluster)
    # A worker of the caller's own pool may not start processes.
    return nullcontext(Pool(lambda: 1, _run_here)) if multiprocessing.current_process().daemon else _processes(workers)


def _run_here(_lane: int, task: Task) -> "Future[list[Outcome]]":
    future: Future[list[Outcome]] = Future()
    try:
        future.set_result(replicate(task))
    except Exception as error:
        future.set_exception(error)
    return future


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

    executor, study = client.get_executor(pure=False), f"shopsim-{uuid.uuid4()}"
    latest: dict[int, tuple[Task, str]] = {}  # by lane, with a name that the task keeps when it is submitted again

    def submit(lane: int, task: Task) -> "Future[list[Outcome]]":
        if lane not in latest or latest[lane][0] is not task:
            latest[lane] = task, uuid.uuid4().hex
        name = latest[lane][1]
        # In a closure the task is opaque to Dask, which would otherwise search it for futures.
        future: Future[list[Outcome]] = executor.submit(lambda: _replicate_counted(task, name, [study, str(lane)]))
        return future

    with client:
        yield Pool(size, submit, is_local=False)


def _replicate_counted(task: Task, name: str, record: list[str]) -> list[Outcome]:
    """On a Dask worker. Dask repeats a task whose worker has died, so its starts are counted on the scheduler.

    `record` is the key under which the scheduler keeps the name of the lane's latest task, and how often it began.
    """
    from distributed import get_client

    client = get_client()
    latest, starts = client.get_metadata(record, default=(name, 0))
    starts = starts if latest == name else 0
    if starts >= ATTEMPTS:
        raise RunError(_CRASHED)
    client.set_metadata(record, (name, starts + 1))
    return replicate(task)
