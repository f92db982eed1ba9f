"""The rules for finite buffers. `routes` has each job's tasks, in the order in which it did them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate, pairwise

from shopsim.domain.checker.machines import Load
from shopsim.domain.checker.routes import steps_to_do
from shopsim.domain.job import Job
from shopsim.domain.schedule import Schedule, Task
from shopsim.domain.shop import Shop


def overflows(
    shop: Shop, jobs: Mapping[str, Job], routes: Mapping[str, list[Task]], schedule: Schedule
) -> Iterator[str]:
    changes: dict[str, list[tuple[int, int]]] = {
        stage.name: [] for stage in shop.stages if shop.places(stage.name) is not None
    }
    if not changes:
        return
    gone = {**schedule.cancelled, **schedule.scrapped}
    for name, tasks in routes.items():
        later = steps_to_do(jobs[name], schedule.reworks.get(name, ()))[1:]
        for index, (task, step) in enumerate(zip(tasks, later, strict=False), 1):
            stage = jobs[name].operations[step - 1].stage
            until = tasks[index].taken if index < len(tasks) else gone[name]
            if stage in changes and task.left < until:
                changes[stage] += [(task.left, 1), (until, -1)]
    for stage, moves in changes.items():
        most = max(accumulate(change for _, change in sorted(moves)), default=0)
        if most > (shop.places(stage) or 0):
            yield f"{most} jobs wait in front of {stage}, which has {shop.places(stage)} places"


def swaps(shop: Shop, routes: Mapping[str, list[Task]], loads_by_machine: Iterable[Sequence[Load]]) -> Iterator[str]:
    """Without a place to wait, a machine is empty only once its jobs have moved on. So jobs cannot trade machines."""
    if all(shop.places(name) != 0 for name in shop.stage):
        return
    lanes = list(loads_by_machine)
    first_of = {task: load[0] for loads in lanes for load in loads for task in load}  # which stands for its load
    following = {task: after for tasks in routes.values() for task, after in pairwise(tasks)}
    moves: TopologicalSorter[Task] = TopologicalSorter()
    for task, after in following.items():
        moves.add(first_of[after], first_of[task])
    for before, load in (pair for loads in lanes for pair in pairwise(loads)):
        moves.add(load[0], before[0])
        for onward in filter(None, map(following.get, before)):
            if first_of[onward] != load[0] and shop.places(onward.stage) == 0:
                moves.add(load[0], first_of[onward])
    try:
        moves.prepare()
    except CycleError as error:
        jobs = sorted({task.job for task in error.args[1]})
        yield f"{' and '.join(jobs)} trade machines with no place to wait in between"
