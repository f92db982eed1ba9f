"""The tuned path: a constructive start, compiled search on every worker, and CP-SAT where it pays."""

import math
import time
from collections.abc import Callable

from shopsim.planning.arrays import NEVER
from shopsim.planning.incumbent import Incumbent
from shopsim.planning.line.search import LineSearch, is_line, is_tour
from shopsim.planning.search.searches import Search, Style
from shopsim.planning.search.sketch import sketch_of

_SMALL_JOBS = 15  # up to here a proof is likely
_CP_OPERATIONS = 600  # beyond this, building CP-SAT's models costs more than they give
_PERTURBATION_SHARES = ((200, 0.7), (400, 0.35), (800, 0.15))  # of the time, by the most operations
_TOUR_JOBS = 200
_CP_IMPORT_SECONDS = 0.6


def auto_workers(incumbent: Incumbent, count: int, seed: int) -> list[Callable[[], None]]:
    """Offers a first schedule and loads the kernels; the workers do the rest."""
    with incumbent.compiling():
        workers = [_Worker(incumbent, number, count, seed) for number in range(count)]
        workers[0].warm_up()
    return [worker.run for worker in workers]


class _Worker:
    def __init__(self, incumbent: Incumbent, number: int, count: int, seed: int) -> None:
        self._incumbent = incumbent
        self._problem = problem = incumbent.problem
        self._number = number
        self._alone = count == 1
        self._seed = seed
        self._rounds = 0
        self._operations = len(problem.P)
        self._jobs = len(problem.jobs)
        self._uses_cp = number == count - 1 and self._operations <= _CP_OPERATIONS
        styles: list[Style] = ["priorities", "unlimited", "jobs"] if problem.has_buffers else ["unlimited"]
        self._searches = [Search(problem, seed, number, style=style) for style in styles]
        self._search = self._searches[0]
        self._strict = Search(problem, seed, number, style="sequences") if problem.has_buffers else None
        self._line = LineSearch(problem, incumbent.cool, seed, number) if is_line(problem) else None
        if self._line:
            self._line.improved = self._publish_line

    def warm_up(self) -> None:
        for search in self._searches:
            search.try_classic_starts()
            self._incumbent.offer(search.best())
        if self._line and not self._incumbent.over:
            once = LineSearch(self._problem, lambda step, *_: step(0, 1.0), 0)
            once.shape(False, 0, 0)
            once.refine(0, 0)
            once.perturb(0, 0)

    def run(self) -> None:
        incumbent = self._incumbent
        total = incumbent.left
        search = self._search_line if self._line else self._anneal
        if self._number == 0 and self._jobs <= _TOUR_JOBS and is_tour(self._problem):
            from shopsim.planning.line.tour import solve_tour

            solve_tour(incumbent, self._search, 0.8 * total)
        if self._uses_cp and total > 2 * _CP_IMPORT_SECONDS:
            small = self._jobs <= _SMALL_JOBS
            search(min(0.3, 0.05 * total) if small else 0.7 * total)
            if incumbent.over:
                return
            from shopsim.planning.cp.improve import polish, prove

            seed = self._seed % 2**31
            if small:
                prove(incumbent, self._search, incumbent.left * (0.5 if self._alone else 0.85), seed)
            elif incumbent.cost <= 1.01 * incumbent.bound or self._jobs <= 2 * _SMALL_JOBS:
                prove(incumbent, self._search, 0.1 * total, seed)
            polish(incumbent, self._search, incumbent.left * (0.3 if self._line or self._alone else 1), seed)
        while not incumbent.over:
            search(incumbent.left)

    def _publish_line(self) -> None:
        assert self._line
        self._line.enough = self._incumbent.bound
        if self._line.cost < self._incumbent.cost:
            self._incumbent.offer(self._search.decode(self._line.sketch))

    def _search_line(self, seconds: float) -> None:
        """Fresh starts for as long as they are cheap; then the rest of the time goes to the best of all."""
        incumbent, line, jobs = self._incumbent, self._line, self._jobs
        assert line and incumbent.best
        until = time.monotonic() + seconds
        perturbing = next((share for most, share in _PERTURBATION_SHARES if self._operations <= most), 0)
        line.enough = incumbent.bound
        while not incumbent.over and (left := until - time.monotonic() - 0.4 * seconds) > 0.12 * seconds:
            self._rounds += 1
            began = time.monotonic()
            # The first round is short: on many shops it already meets the bound.
            quick = self._rounds == 1
            share = min(left * 0.65, seconds * (0.04 if quick else 0.4))
            line.shape((self._number + self._rounds) % 2 == 1, share, (30 if quick else 200) * jobs**2)
            self._improve_line((time.monotonic() - began) * (0.9 if perturbing else 0.4), perturbing)
        for parts in (3, 2, 1) if perturbing else (1,):
            if not incumbent.over:
                line.load_plan(incumbent.best)
                self._improve_line((until - time.monotonic()) / parts, perturbing)

    def _improve_line(self, seconds: float, perturbing: float) -> None:
        assert self._line
        self._line.refine((1 - perturbing) * seconds, math.inf, hot=4.5 + 2 * (self._number % 2))
        if perturbing:
            self._line.perturb(perturbing * seconds, math.inf)

    def _anneal(self, seconds: float) -> None:
        """Rounds that grow longer, hot enough to forget the start and cooler in turn, each from the best so far."""
        incumbent, until = self._incumbent, time.monotonic() + seconds
        while not incumbent.over and (left := until - time.monotonic()) > 0:
            self._rounds += 1
            share = left if self._rounds > 1 else min(left, 0.05 * seconds)
            moves = min(4**self._rounds * 5, 400) * self._operations * self._jobs
            hot = 2.0 if (self._rounds + self._number) % 2 else 0.8
            if self._strict:
                self._cool_with_buffers(self._strict, share, moves, hot)
            else:
                self._cool(self._at_incumbent(self._search, self._rounds % 2 == 0), share, moves, hot)

    def _cool_with_buffers(self, strict: Search, seconds: float, moves: int, hot: float) -> None:
        """The first round shows which style suits the shop. Its result is then refined as sequences."""
        if self._rounds == 1:
            for search in self._searches:
                search.try_classic_starts()
                search.start_from_best()
                self._cool(search, seconds, moves, 0.8)
            return
        costs = {search: plan.cost for search in self._searches if (plan := search.best())}
        leader = min(costs, key=lambda search: (costs[search], search.style != "unlimited"))
        self._cool(self._at_incumbent(leader, self._rounds % 2 == 0), 0.8 * seconds, moves, hot)
        self._cool(self._at_incumbent(strict, keep_machines=True), 0.2 * seconds, moves // 2, 0.3)

    def _at_incumbent(self, search: Search, keep_machines: bool) -> Search:
        assert self._incumbent.best
        search.start_from(sketch_of(self._problem, self._incumbent.best.timing, keep_machines, search.style == "jobs"))
        return search

    def _cool(self, search: Search, seconds: float, moves: int, hot: float) -> None:
        incumbent, offered = self._incumbent, NEVER

        def step(count: int, temperature: float) -> None:
            nonlocal offered
            search.run(count, temperature, temperature, incumbent.bound)
            if search.best_cost < min(offered, incumbent.cost):
                offered = search.best_cost
                incumbent.offer(search.best())

        incumbent.cool(step, seconds, moves, hot, 0.08)
