"""One moment of the shop in the twin, ready to be run on nominal times or on sampled futures."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from shopsim.control.commitments import Key, Part
from shopsim.control.rolling.tentative import Slot
from shopsim.domain.distributions import Floats
from shopsim.journal.view import ShopView
from shopsim.planning.arrays import NEVER, NONE, Table, blank_table, stream, table
from shopsim.planning.problem import Problem
from shopsim.planning.twin.futures import PASSES, Sampler
from shopsim.planning.twin.priority import RuleWeights, TwinRule
from shopsim.planning.twin.rollout import Costs, Step, roll_out, run_by_rule, step_table
from shopsim.planning.twin.state import Arrival, Cancellation, Luck, Twin, make_twin, nominal_luck

_FAILURES = 4  # of a machine in one future, and one more for every so many unseen orders:
_ORDERS_PER_FAILURE = 8
_WORK_PER_COUNT = 0.024  # of the twin's own counter


class Candidate(NamedTuple):
    """Some first steps, and the rule that decides everything else."""

    steps: Sequence[Step]
    weights: RuleWeights


class Outlook:
    """The problem's first jobs are `parts`. Any others are typical orders, from which futures draw the unseen ones."""

    def __init__(
        self, view: ShopView, parts: Sequence[Part], problem: Problem, sampler: Sampler, rule: TwinRule, costs: Costs
    ) -> None:
        self.parts = parts
        self.problem = problem
        self.keys = [key for part in parts for key in part.operations()]  # by row of P
        self._sampler, self._rule, self._costs = sampler, rule, costs
        self._machines = {name: number for number, name in enumerate(view.machines)}
        self._twin = make_twin(problem, self._expected_luck(view))
        self._twins: dict[int, Twin] = {}  # the same with room for futures, by their number of unseen orders

    @property
    def work(self) -> float:
        """That it has taken so far, in the unit of `allowance.py`."""
        return int(self._twin.clock["work"][0]) * _WORK_PER_COUNT

    def option(self, row: int, machine: str) -> int:
        """The row of M that does a row of P on a machine, or NONE."""
        first, end = self.problem.P[["first_option", "end_option"]][row].tolist()
        machines = self.problem.M["machine"][first:end].tolist()
        return first + machines.index(number) if (number := self._machines[machine]) in machines else NONE

    def take_in(self, planned: Mapping[Key, Slot]) -> None:
        """For rules that follow the plan."""
        known, alike = len(self.keys), self.problem.stages["interchangeable"][self.problem.P["stage"]].tolist()
        slots = [planned.get(key) for key in self.keys]
        ranks = {key: rank for rank, key in enumerate(planned)}
        self._rule.operations["planned_at"][:known] = [ranks.get(key, NEVER) for key in self.keys]
        self._rule.operations["planned_option"][:known] = [
            self.option(row, slot.machine.name) if slot and not alike[row] else NONE for row, slot in enumerate(slots)
        ]

    def orders_with(self, operations: int) -> int:
        """How many unseen orders have about so many operations; 0 in a shop without random orders."""
        per_hundred = 100 * (len(self.problem.P) - len(self.keys)) // max(1, len(self._sampler.typical))
        return 100 * operations // per_hundred if per_hundred else 0

    def expected(self, candidate: Candidate) -> Table:
        """The timing of the known jobs, if all goes by nominal times and no order comes."""
        run_by_rule(self._twin, self._rule._replace(weights=table(RuleWeights, [candidate.weights])), candidate.steps)
        return self._twin.timing[: len(self.keys)]

    def roll_out(self, candidates: Sequence[Candidate], futures: int, unseen: int) -> Floats:
        """The cost of each candidate (columns) on each of so many new futures (rows)."""
        return self._roll_out(self._sampler, candidates, futures, unseen)

    def work_of_a_future(self, candidate: Candidate, unseen: int) -> float:
        """By a trial, which has no effect on the futures that are drawn later."""
        before, sampler = self.work, self._sampler._replace(typical=self._sampler.typical.copy(), random=stream(unseen))
        self._roll_out(sampler, [candidate], 1, unseen)
        return self.work - before

    def _roll_out(self, sampler: Sampler, candidates: Sequence[Candidate], futures: int, unseen: int) -> Floats:
        results = np.empty((futures, len(candidates)))
        if unseen not in self._twins:
            self._twins[unseen] = self._twin._replace(luck=self._blank_luck(min(unseen, len(self._sampler.typical))))
        twin = self._twins[unseen]
        rule = self._rule._replace(weights=table(RuleWeights, (own.weights for own in candidates)))
        roll_out(twin, sampler, rule, self._costs, step_table([own.steps for own in candidates]), results)
        return results

    def _expected_luck(self, view: ShopView) -> Luck:
        luck = nominal_luck(self.problem._replace(jobs=self.problem.jobs[: len(self.parts)]))
        luck.arrivals["due"] = self._sampler.due[luck.arrivals["job"]]
        outages = np.full((len(view.machines), 1, 2), NEVER)
        for number, machine in enumerate(view.machines.values()):
            if self._sampler.down_for[number] != NONE:
                outages[number, 0] = view.now, machine.expected_up(view.now) - view.now
        return luck._replace(outages=outages)

    def _blank_luck(self, unseen: int) -> Luck:
        problem, failures = self.problem, _FAILURES + unseen // _ORDERS_PER_FAILURE
        outages, wear = (np.full((len(problem.machines), failures, 2), NEVER) for _ in range(2))
        rest, shape = np.zeros(len(problem.begun), np.int64), (len(problem.inspections), PASSES)
        arrivals, passes = blank_table(Arrival, len(self.parts) + unseen), (np.zeros(shape, np.int64), np.ones(shape))
        return Luck(arrivals, np.ones(len(problem.P)), rest, outages, wear, table(Cancellation, ()), *passes)
