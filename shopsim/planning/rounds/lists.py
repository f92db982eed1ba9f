"""Rounds of annealing on a list of the operations or the jobs, which suits any shop."""

import math
from collections.abc import Iterator

from shopsim.domain.clock import wall_time
from shopsim.planning.arrays import NEVER
from shopsim.planning.incumbent import Incumbent
from shopsim.planning.search.rule_starts import starts_by_atcs
from shopsim.planning.search.searches import Search, Style
from shopsim.planning.search.sketch import Sketch, sketch_of

_COLD = 0.08
_OPERATIONS_FOR_RULES = 300  # with fewer, the search forgets its start, and the rules would be compiled in vain
_SECONDS_PER_PAIR = 1e-8  # of a job and an operation, for one run of a rule if all jobs wait at once


class ListRounds:
    def __init__(self, incumbent: Incumbent, seed: int, worker: int) -> None:
        self._incumbent = incumbent
        self._problem = problem = incumbent.problem
        self._worker = worker
        self._rounds = 0
        styles: list[Style] = ["priorities", "unlimited", "jobs"] if problem.has_buffers else ["unlimited"]
        self._searches = [Search(problem, seed, worker, style=style, long=True) for style in styles]
        self._strict = Search(problem, seed, worker, style="sequences") if problem.has_buffers else None
        self.decoder = self._searches[0]  # for sketches that others have made

    def offer_first_schedules(self) -> None:
        """From the classic orderings, and for many jobs with due dates also from dispatching rules."""
        problem = self._problem
        rules_help = problem.jobs["weight"].any() and not problem.no_wait and len(problem.P) >= _OPERATIONS_FOR_RULES
        by_rule = list(self._starts_by_rule()) if rules_help else []
        for search in self._searches:
            for start in by_rule:
                search.start_from(start)
            search.try_classic_starts()
            self._incumbent.offer(search.best())

    def _starts_by_rule(self) -> Iterator[Sketch]:
        """Lots make for very long queues, so with them a rule is only run if that cannot take long."""
        problem, incumbent = self._problem, self._incumbent
        starts, seconds = starts_by_atcs(problem), _SECONDS_PER_PAIR * len(problem.jobs) * len(problem.P)
        while (not problem.has_lots or 2 * seconds < incumbent.left) and (start := next(starts, None)):
            yield start

    def search(self, seconds: float) -> None:
        """Rounds that grow longer, hot enough to forget the start and cooler in turn, each from the best so far."""
        incumbent, until = self._incumbent, wall_time() + seconds
        while not incumbent.over and (left := until - wall_time()) > 0:
            self._rounds += 1
            share = left if self._rounds > 1 else min(left, 0.05 * seconds)
            moves = min(4**self._rounds * 5, 400) * len(self._problem.P) * len(self._problem.jobs)
            hot = 2.0 if (self._rounds + self._worker) % 2 else 0.8
            if self._strict:
                self._cool_with_buffers(self._strict, share, moves, hot)
            else:
                self._cool(self._at_incumbent(self.decoder, self._rounds % 2 == 0), share, moves, hot)

    def refine(self) -> None:
        """One cool round in all the time that is left."""
        self._cool(self._at_incumbent(self.decoder, True), math.inf, math.inf, hot=0.35, cold=0.03)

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
        search.start_from(sketch_of(self._problem, self._incumbent.plan.timing, keep_machines, search.style == "jobs"))
        return search

    def _cool(self, search: Search, seconds: float, moves: float, hot: float, cold: float = _COLD) -> None:
        incumbent, offered = self._incumbent, NEVER

        def step(count: int, temperature: float) -> None:
            nonlocal offered
            search.run(count, temperature, temperature, incumbent.bound)
            if search.best_cost < min(offered, incumbent.cost):
                offered = search.best_cost
                incumbent.offer(search.best())

        incumbent.cool(step, seconds, moves, hot, cold)
