"""What the workers of one solve share: the best schedule, the best bound and the deadline."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

from shopsim.domain.clock import wall_time
from shopsim.planning.arrays import NEVER
from shopsim.planning.plan import Plan
from shopsim.planning.problem import Problem

_SLICE_SECONDS = 0.02


class Incumbent:
    def __init__(self, problem: Problem, deadline: float, bound: int) -> None:
        """`deadline` is on `wall_time`."""
        self.problem = problem
        self.deadline = deadline
        self.bound = bound
        self._seconds = max(1e-6, self.left)
        self.best: Plan | None = None
        self.interrupted = False
        self._solvers: dict[Callable[[], None], Callable[[], bool]] = {}  # what stops each, and when to call it
        self._lock = threading.Lock()

    @property
    def plan(self) -> Plan:
        """The best schedule, once there is one."""
        assert self.best
        return self.best

    @property
    def cost(self) -> int:
        return self.best.cost if self.best else NEVER

    @property
    def left(self) -> float:
        return self.deadline - wall_time()

    @property
    def share_left(self) -> float:
        """Of the time; it falls from 1 to 0."""
        return self.left / self._seconds

    @property
    def over(self) -> bool:
        return self.interrupted or self.cost <= self.bound or self.left <= 0

    def offer(self, plan: Plan | None) -> None:
        with self._lock:
            if plan and plan.cost <= self.cost:
                self.best = plan

    def raise_bound(self, bound: int) -> None:
        with self._lock:
            self.bound = max(self.bound, min(bound, self.cost))

    @contextmanager
    def stopping(self, stop: Callable[[], None], early: Callable[[], bool] = lambda: False) -> Iterator[None]:
        """Within this block, `stop` is called from another thread once the solve is over or `early` says so."""
        self._solvers[stop] = early
        try:
            yield
        finally:
            del self._solvers[stop]

    def cool(self, step: Callable[[int, float], None], seconds: float, most: float, hot: float, cold: float) -> None:
        """Call `step(count, temperature)` in short slices, cooling over `seconds` or `most` counts."""
        began, done, count = wall_time(), 0, 1
        seconds = max(1e-6, min(seconds, self.left))
        while not self.over and (progress := max((wall_time() - began) / seconds, done / most)) < 1:
            before = wall_time()
            step(count, hot * (cold / hot) ** progress)
            done += count
            fitting = count * min(_SLICE_SECONDS, seconds / 30) / max(1e-6, wall_time() - before)
            count = max(1, int(min(8 * count, fitting, most / 30)))

    def run(self, workers: Sequence[Callable[[], None]], watch: Callable[[], None]) -> None:
        """Run each worker on a thread. Ctrl-C ends the solve and keeps what it has."""
        with ThreadPoolExecutor(len(workers)) as pool:
            futures = [pool.submit(worker) for worker in workers]
            while not all(future.done() for future in futures):
                try:
                    finished = wait(futures, timeout=0.02).done
                    self.interrupted |= any(future.exception() for future in finished)
                    for stop, early in list(self._solvers.items()):
                        if self.over or early():
                            stop()
                    watch()
                except KeyboardInterrupt:
                    self.interrupted = True
        for future in futures:
            future.result()
