"""The tuned path: a constructive start, compiled search on every worker, and CP-SAT where it pays."""

from collections.abc import Callable
from functools import partial

from shopsim.planning.critical.population import Population
from shopsim.planning.critical.search import has_critical_paths, suits_tabu_search
from shopsim.planning.incumbent import Incumbent
from shopsim.planning.line.search import is_line, is_tour
from shopsim.planning.problem import Problem
from shopsim.planning.rounds.crews import CrewRounds, suits_crew_rounds
from shopsim.planning.rounds.line import LineRounds
from shopsim.planning.rounds.lists import ListRounds
from shopsim.planning.rounds.paths import PathRounds
from shopsim.planning.rounds.slices import improve_in_slices, suits_slices

_SMALL_JOBS = 15  # up to here a proof is likely
_CP_OPERATIONS = 600  # beyond this, building CP-SAT's models costs more than they give
_TOUR_JOBS = 200
_CP_IMPORT_SECONDS = 0.6


def auto_workers(incumbent: Incumbent, count: int, seed: int) -> list[Callable[[], None]]:
    """Offers a first schedule; the workers do the rest."""
    ListRounds(incumbent, seed, 0).offer_first_schedules()
    if incumbent.over:
        return []
    if incumbent.best and suits_slices(incumbent.problem, incumbent.best):
        return [partial(improve_in_slices, incumbent, partial(_workers_of_slice, count=count, seed=seed))]
    population = Population(incumbent.problem)
    return [_Worker(incumbent, population, number, count, seed).run for number in range(count)]


def _workers_of_slice(incumbent: Incumbent, count: int, seed: int) -> list[Callable[[], None]]:
    problem = incumbent.problem
    return [
        PathRounds(incumbent, Population(problem), seed, number).refine
        if _searches_paths(problem, number)
        else ListRounds(incumbent, seed, number).refine
        for number in range(count)
    ]


def _searches_paths(problem: Problem, worker: int) -> bool:
    """For a sum, lists do better in flow shops. With identical machines either may, so both are used.

    So they are with lots, as only lists move whole orders.
    """
    if not has_critical_paths(problem) or is_line(problem):
        return False
    if suits_tabu_search(problem):
        return True
    has_choice = problem.P["end_option"] - problem.P["first_option"] > 1
    has_identical_machines = (has_choice & problem.stages["interchangeable"][problem.P["stage"]]).any()
    return not problem.is_flow_shop and (worker % 2 == 1 or not (has_identical_machines or problem.has_lots))


class _Worker:
    def __init__(self, incumbent: Incumbent, population: Population, number: int, count: int, seed: int) -> None:
        self._incumbent = incumbent
        self._problem = problem = incumbent.problem
        self._number = number
        self._alone = count == 1
        self._seed = seed % 2**31  # for CP-SAT
        self._uses_cp = number == count - 1 and len(problem.P) <= _CP_OPERATIONS
        lists = ListRounds(incumbent, seed, number)
        self._decoder = lists.decoder
        self._rounds: ListRounds | LineRounds | PathRounds = lists
        if is_line(problem):
            self._rounds = LineRounds(incumbent, lists.decoder, seed, number)
            self._rounds.load_kernels()
        elif _searches_paths(problem, number):
            self._rounds = PathRounds(incumbent, population, seed, number)
        elif suits_crew_rounds(problem):
            self._rounds = CrewRounds(incumbent, seed, number)

    def run(self) -> None:
        incumbent, jobs, total = self._incumbent, len(self._problem.jobs), self._incumbent.left
        if self._number == 0 and jobs <= _TOUR_JOBS and is_tour(self._problem):
            from shopsim.planning.line.tour import solve_tour

            solve_tour(incumbent, self._decoder, 0.8 * total)
        if self._uses_cp and total > 2 * _CP_IMPORT_SECONDS:
            self._rounds.search(min(0.3, 0.05 * total) if jobs <= _SMALL_JOBS else 0.7 * total)
            if not incumbent.over:
                self._use_cp_sat(total)
        while not incumbent.over:
            self._rounds.search(incumbent.left)

    def _use_cp_sat(self, total: float) -> None:
        """First for a proof, if one is likely, and then to improve parts of the schedule."""
        from shopsim.planning.cp.improve import polish, prove

        incumbent, jobs = self._incumbent, len(self._problem.jobs)
        if jobs <= _SMALL_JOBS:
            prove(incumbent, self._decoder, incumbent.left * (0.5 if self._alone else 0.85), self._seed)
        elif incumbent.cost <= 1.01 * incumbent.bound or jobs <= 2 * _SMALL_JOBS:
            prove(incumbent, self._decoder, 0.1 * total, self._seed)
        search_does_more = self._alone or not isinstance(self._rounds, ListRounds)
        polish(incumbent, self._decoder, incumbent.left * (0.3 if search_does_more else 1), self._seed)
