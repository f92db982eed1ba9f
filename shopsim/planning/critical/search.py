"""The Python side of the searches on the critical path: which one suits a problem, and schedules in and out."""

from shopsim.planning.arrays import NEVER, Table
from shopsim.planning.critical.annealing import anneal_paths, make_scratch
from shopsim.planning.critical.graph import Sequences, make_graph
from shopsim.planning.critical.memory import make_memory
from shopsim.planning.critical.tabu import tabu_search
from shopsim.planning.plan import Plan, blank_timing
from shopsim.planning.problem import Problem
from shopsim.planning.twin.sequences import time_plan


def has_critical_paths(problem: Problem) -> bool:
    """Whether an operation only ever waits for its job or its machine, and only completions cost."""
    return not (problem.blocking or problem.is_coupled or len(problem.previous))


def suits_tabu_search(problem: Problem) -> bool:
    """Its estimates are for the makespan, and know no calendars."""
    return has_critical_paths(problem) and problem.makespan_only and not len(problem.closed)


class PathSearch:
    """Tabu search where that suits, and else annealing. It starts from the timing of a plan."""

    def __init__(self, problem: Problem, timing: Table, *seed: int) -> None:
        self._problem = problem
        self._graph = graph = make_graph(problem, timing)
        self._memory = make_memory(graph, *seed) if suits_tabu_search(problem) else None
        self._scratch = make_scratch(graph, *seed)
        self._unit = problem.typical_delay_cost()
        self._best = Sequences(graph.sequences.order.copy(), graph.sequences.option.copy())
        self.start_from(self._best)

    @property
    def is_tabu(self) -> bool:
        return self._memory is not None

    def start_from(self, sequences: Sequences) -> None:
        """And forget the best schedule."""
        self._graph.sequences.order[:], self._graph.sequences.option[:] = sequences
        self.best_cost = NEVER
        if self._memory:
            self._memory.status["best_makespan"] = NEVER
        self.run(0, 1)

    def run(self, moves: int, temperature: float, enough: int = -1) -> None:
        """The temperature is in units of a typical delay's cost. Tabu search has none."""
        graph, span = self._graph, self._problem.weights.span
        if self._memory:
            self.best_cost = span * tabu_search(graph, self._memory, self._best, moves, enough // span)
        else:
            heat = temperature * self._unit
            self.best_cost = anneal_paths(graph, self._scratch, self._best, self.best_cost, moves, heat, enough)

    def best(self) -> Plan:
        timing = blank_timing(self._problem)
        timing["option"], timing["rank"][self._best.order] = self._best.option, range(len(self._best.order))
        plan = time_plan(self._problem, timing)
        assert plan, "a graph without cycles cannot deadlock"
        return plan
