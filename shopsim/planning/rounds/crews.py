"""Rounds of annealing for the makespan of a shop whose machines need people to run.

Such a schedule is short if people seldom stand idle, up to its very end. Completing jobs early works against that, as
the last few cannot keep a crew busy. So the search goes without that guide, and cooler than in other shops.
"""

from shopsim.domain.clock import wall_time
from shopsim.planning.critical.population import Population
from shopsim.planning.critical.search import suits_tabu_search
from shopsim.planning.incumbent import Incumbent
from shopsim.planning.plan import Plan
from shopsim.planning.problem import Problem
from shopsim.planning.rounds.lists import ListRounds
from shopsim.planning.rounds.paths import PathRounds
from shopsim.planning.search.sketch import sketch_of
from shopsim.planning.twin.sequences import time_plan

_WITHOUT_CREWS, _ADDING_CREWS = 0.15, 0.5  # shares of the first search's time, at most
_WARM, _COOL, _GENTLE, _COLD = 0.5, 0.2, 0.15, 0.02


def suits_crew_rounds(problem: Problem) -> bool:
    return problem.makespan_only and not problem.blocking and bool(problem.stages["attended"].any())


def plan_without_crews(incumbent: Incumbent, seconds: float, seed: int, worker: int) -> Plan:
    """By tabu search, from the best schedule so far. It stops at the bound of the shop with its crews."""
    problem = incumbent.problem.without_crews()
    own = Incumbent(problem, wall_time() + seconds, incumbent.bound)
    own.offer(time_plan(problem, incumbent.plan.timing))

    def stop() -> None:
        own.interrupted = True

    with incumbent.stopping(stop):
        PathRounds(own, Population(problem), seed, worker).search(seconds)
    return own.plan


class CrewRounds(ListRounds):
    """The incumbent must have a schedule."""

    def __init__(self, incumbent: Incumbent, seed: int, worker: int) -> None:
        super().__init__(incumbent, seed, worker)
        self.decoder.drop_guide()
        self._seed = seed
        self._moves = 400 * len(self._problem.P) * len(self._problem.jobs)  # of a round

    def search(self, seconds: float) -> None:
        """Warm and cool rounds in turn, each from the best so far."""
        incumbent, until = self._incumbent, wall_time() + seconds
        while not incumbent.over and (left := until - wall_time()) > 0:
            self._rounds += 1
            if self._rounds == 1 and suits_tabu_search(self._problem.without_crews()):
                self._plan_machines_first(left)
            else:
                hot = _WARM if (self._rounds + self._worker) % 2 else _COOL
                self._cool(self._at_incumbent(self.decoder, self._rounds % 2 == 0), left, self._moves, hot, _COLD)

    def _plan_machines_first(self, seconds: float) -> None:
        """Tabu search finds far better sequences than annealing. A gentle round then fits them to the crews."""
        plan = plan_without_crews(self._incumbent, _WITHOUT_CREWS * seconds, self._seed, self._worker)
        self.decoder.start_from(sketch_of(self._problem, plan.timing, keep_machines=True))
        self._cool(self.decoder, _ADDING_CREWS * seconds, self._moves, _GENTLE, _COLD)
