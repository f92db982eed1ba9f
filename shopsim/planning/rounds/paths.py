"""Rounds of search on the critical path. Each starts from the workers' common population, and adds its result to it."""

import math

import numpy as np

from shopsim.domain.clock import wall_time
from shopsim.planning.critical.population import Population
from shopsim.planning.critical.search import PathSearch
from shopsim.planning.incumbent import Incumbent

_COLD = 0.2
_FEWEST_ITERATIONS = 10_000  # of a tabu search


class PathRounds:
    """The incumbent must have a schedule."""

    def __init__(self, incumbent: Incumbent, population: Population, seed: int, worker: int) -> None:
        self._incumbent = incumbent
        self._population = population
        self._search = PathSearch(incumbent.problem, incumbent.plan.timing, seed, worker)
        self._random = np.random.default_rng([seed, worker])
        self._rounds = 0

    def search(self, seconds: float) -> None:
        incumbent, until = self._incumbent, wall_time() + seconds
        while not incumbent.over and (left := until - wall_time()) > 0:
            self._rounds += 1
            self._search.start_from(self._population.next_start(incumbent.plan, self._random))
            self._cool(left, *self._moves_and_heat())
            self._population.add(self._search.best(), incumbent.share_left)

    def refine(self) -> None:
        """One cool round in all the time that is left."""
        self._cool(math.inf, math.inf, hot=0.8)

    def _moves_and_heat(self) -> tuple[float, float]:
        """Annealing does best with one long round on a large shop, and with many short ones on a small shop."""
        pairs = len(self._incumbent.problem.P) ** 2
        if self._search.is_tabu:
            return max(_FEWEST_ITERATIONS, pairs / 8), 1
        return (10 * pairs, 3) if self._rounds == 1 else (max(1000, pairs / 4), 0.8)

    def _cool(self, seconds: float, moves: float, hot: float) -> None:
        incumbent, search = self._incumbent, self._search

        def step(count: int, temperature: float) -> None:
            search.run(count, temperature, incumbent.bound)
            if search.best_cost < incumbent.cost:
                incumbent.offer(search.best())

        incumbent.cool(step, seconds, moves, hot, _COLD)
