"""The tuned path: a constructive start, compiled search on every worker, and CP-SAT where it pays."""

import math
import time
from collections.abc import Callable

from shopsim.planning.line_search import LineSearch, is_line, is_tour
from shopsim.planning.race import Race
from shopsim.planning.search import Search, encode, starting_points

_SMALL_JOBS = 15  # up to here a proof is likely
_CP_OPERATIONS = 600  # beyond this, building CP-SAT's models costs more than they give
_KICK_SHARES = ((200, 0.7), (400, 0.35), (800, 0.15))  # of the time, by the most operations
_TOUR_JOBS = 200
_CP_IMPORT_SECONDS = 0.6


def auto_workers(race: Race, count: int, seed: int) -> list[Callable[[], None]]:
    """Offers a first schedule and loads the kernels; the workers do the rest."""
    with race.compiling():
        workers = [_Worker(race, number, count, seed) for number in range(count)]
        workers[0].warm_up()
    return [worker.run for worker in workers]


class _Worker:
    def __init__(self, race: Race, number: int, count: int, seed: int) -> None:
        self._race = race
        self._problem = problem = race.problem
        self._number = number
        self._alone = count == 1
        self._seed = seed
        self._rounds = 0
        self._operations = int(problem.visits.sum())
        self._uses_cp = number == count - 1 and self._operations <= _CP_OPERATIONS
        self._search = Search(problem, seed, number)
        self._line = LineSearch(problem, race.cool, seed, number) if is_line(problem) else None
        if self._line:
            self._line.improved = self._publish_line

    def warm_up(self) -> None:
        search = self._search
        self._race.offer(min((search.decode(start) for start in starting_points(search)), key=lambda plan: plan.cost))
        if self._race.over:
            return
        if self._line:
            once = LineSearch(self._problem, lambda step, *_: step(0, 1.0), 0)
            once.shape(False, 0, 0)
            once.refine(0, 0)
            once.shake(0, 0)
        else:
            search.start_from(starting_points(search)[0])

    def run(self) -> None:
        race = self._race
        total = race.left
        search = self._search_line if self._line else self._anneal
        if self._number == 0 and self._problem.jobs <= _TOUR_JOBS and is_tour(self._problem):
            from shopsim.planning.tour import solve_tour

            solve_tour(race, self._search, 0.8 * total)
        if self._uses_cp and total > 2 * _CP_IMPORT_SECONDS:
            small = self._problem.jobs <= _SMALL_JOBS
            search(min(0.3, 0.05 * total) if small else 0.7 * total)
            if race.over:
                return
            from shopsim.planning.cp_search import polish, prove

            seed = self._seed % 2**31
            if small:
                prove(race, self._search, race.left * (0.5 if self._alone else 0.85), seed)
            elif race.cost <= 1.01 * race.bound or self._problem.jobs <= 2 * _SMALL_JOBS:
                prove(race, self._search, 0.1 * total, seed)
            polish(race, self._search, race.left * (0.3 if self._line or self._alone else 1), seed)
        while not race.over:
            search(race.left)

    def _publish_line(self) -> None:
        assert self._line
        self._line.enough = self._race.bound
        if self._line.cost < self._race.cost:
            self._race.offer(self._search.decode(self._line.encoding))

    def _search_line(self, seconds: float) -> None:
        """Fresh starts for as long as they are cheap; then the rest of the time goes to the best of all."""
        race, line, jobs = self._race, self._line, self._problem.jobs
        assert line and race.best
        until = time.monotonic() + seconds
        kicks = next((share for most, share in _KICK_SHARES if self._operations <= most), 0)
        line.enough = race.bound
        while not race.over and (left := until - time.monotonic() - 0.4 * seconds) > 0.12 * seconds:
            self._rounds += 1
            began = time.monotonic()
            # The first round is short: on many shops it already meets the bound.
            quick = self._rounds == 1
            share = min(left * 0.65, seconds * (0.04 if quick else 0.4))
            line.shape((self._number + self._rounds) % 2 == 1, share, (30 if quick else 200) * jobs**2)
            self._improve_line((time.monotonic() - began) * (0.9 if kicks else 0.4), kicks)
        for parts in (3, 2, 1) if kicks else (1,):
            if not race.over:
                line.load(encode(self._problem, race.best.timing, keep_machines=False).order)
                self._improve_line((until - time.monotonic()) / parts, kicks)

    def _improve_line(self, seconds: float, kicks: float) -> None:
        assert self._line
        self._line.refine((1 - kicks) * seconds, math.inf, hot=4.5 + 2 * (self._number % 2))
        if kicks:
            self._line.shake(kicks * seconds, math.inf)

    def _anneal(self, seconds: float) -> None:
        """Rounds that grow longer, hot enough to forget the start and cooler in turn, each from the best so far."""
        race, search = self._race, self._search
        until = time.monotonic() + seconds

        def step(moves: int, temperature: float) -> None:
            search.run(moves, temperature, temperature, race.bound)
            if search.best_cost < race.cost:
                race.offer(search.best())

        while not race.over and race.best and (left := until - time.monotonic()) > 0:
            self._rounds += 1
            search.start_from(encode(self._problem, race.best.timing, keep_machines=self._rounds % 2 == 0))
            moves = min(4**self._rounds * 5, 400) * self._operations * self._problem.jobs
            hot = 2.0 if (self._rounds + self._number) % 2 else 0.8
            race.cool(step, left if self._rounds > 1 else min(left, 0.05 * seconds), moves, hot, 0.08)
