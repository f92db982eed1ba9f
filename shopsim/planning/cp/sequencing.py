"""The order in which operations are taken up, even within one tick, for small problems.

Intervals alone let two jobs trade machines at one instant, which the plant cannot do without a place to wait.
With an explicit order that is ruled out, and sequences that the twin has tried already can be excluded.
"""

from itertools import combinations, pairwise
from typing import Any

from shopsim.planning.arrays import Table
from shopsim.planning.cp.variables import Activity, Term, Variables


class Sequencing:
    def __init__(self, v: Variables) -> None:
        self._v = v
        self._before: dict[tuple[Activity, Activity], Term] = {}
        for activity in v.activities:
            activity.rank = v.integer(0, len(v.activities), activity.hint.rank)
            if activity.previous:
                v.cp.add(activity.rank > activity.previous.rank)
        for machine, activities in v.by_machine.items():
            for one, other in combinations(activities, 2):
                together = [one.chosen[machine], other.chosen[machine]]
                self._follow(one, other, [*together, self._goes_before(one, other)])
                self._follow(other, one, [*together, self._goes_before(other, one)])

    def exclude(self, timing: Table) -> None:
        """Some operation must get another machine, or some machine another order."""
        activities, machines = self._v.activities, timing["machine"].tolist()
        differences = [~activity.chosen[machine] for activity, machine in zip(activities, machines, strict=True)]
        by_machine = sorted(timing["rank"].argsort().tolist(), key=machines.__getitem__)
        for one, other in pairwise(by_machine):
            if machines[one] == machines[other]:
                differences.append(self._goes_before(activities[other], activities[one]))
        self._v.cp.add_bool_or(differences)

    def _goes_before(self, one: Activity, other: Activity) -> Term:
        if (one, other) not in self._before:
            literal = self._before[one, other] = self._v.boolean(one.hint.rank < other.hint.rank)
            self._before[other, one] = ~literal
        return self._before[one, other]

    def _follow(self, first: Activity, second: Activity, conditions: list[Any]) -> None:
        v, onward = self._v, first.following
        v.cp.add(second.taken >= first.left).only_enforce_if(conditions)
        v.cp.add(second.rank > first.rank).only_enforce_if(conditions)
        if onward and onward is not second and v.stages[onward.stage].places == 0:
            v.cp.add(second.rank > onward.rank).only_enforce_if(conditions)
