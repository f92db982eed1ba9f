"""Rounds of the search for the makespan of a flow line with identical machines."""

import math

from shopsim.domain.clock import wall_time
from shopsim.planning.incumbent import Incumbent
from shopsim.planning.line.search import LineSearch
from shopsim.planning.search.searches import Search

_PERTURBATION_SHARES = ((200, 0.7), (400, 0.35), (800, 0.15))  # of the time, by the most operations


class LineRounds:
    def __init__(self, incumbent: Incumbent, decoder: Search, seed: int, worker: int) -> None:
        self._incumbent = incumbent
        self._decoder = decoder
        self._worker = worker
        self._rounds = 0
        self._line = LineSearch(incumbent.problem, incumbent.cool, seed, worker)
        self._line.improved = self._publish
        operations = len(incumbent.problem.P)
        self._perturbing = next((share for most, share in _PERTURBATION_SHARES if operations <= most), 0)

    def load_kernels(self) -> None:
        once = LineSearch(self._incumbent.problem, lambda step, *_: step(0, 1.0), 0)
        once.shape(False, 0, 0)
        once.refine(0, 0)
        once.perturb(0, 0)

    def search(self, seconds: float) -> None:
        """Fresh starts for as long as they are cheap; then the rest of the time goes to the best of all."""
        incumbent, line, jobs = self._incumbent, self._line, len(self._incumbent.problem.jobs)
        until = wall_time() + seconds
        line.enough = incumbent.bound
        while not incumbent.over and (left := until - wall_time() - 0.4 * seconds) > 0.12 * seconds:
            self._rounds += 1
            began = wall_time()
            # The first round is short: on many shops it already meets the bound.
            quick = self._rounds == 1
            share = min(left * 0.65, seconds * (0.04 if quick else 0.4))
            line.shape((self._worker + self._rounds) % 2 == 1, share, (30 if quick else 200) * jobs**2)
            self._improve((wall_time() - began) * (0.9 if self._perturbing else 0.4))
        for parts in (3, 2, 1) if self._perturbing else (1,):
            if not incumbent.over:
                line.load_plan(incumbent.plan)
                self._improve((until - wall_time()) / parts)

    def _improve(self, seconds: float) -> None:
        self._line.refine((1 - self._perturbing) * seconds, math.inf, hot=4.5 + 2 * (self._worker % 2))
        if self._perturbing:
            self._line.perturb(self._perturbing * seconds, math.inf)

    def _publish(self) -> None:
        self._line.enough = self._incumbent.bound
        if self._line.cost < self._incumbent.cost:
            self._incumbent.offer(self._decoder.decode(self._line.sketch))
