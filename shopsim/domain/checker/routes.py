"""The rules for one job. Its tasks come in the order in which it did them."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from shopsim.domain.job import Job, Rework
from shopsim.domain.schedule import Schedule, Task
from shopsim.domain.shop import Shop


def steps_to_do(job: Job, reworks: Sequence[Rework]) -> list[int]:
    """From its first in the run to the end of its route, with the steps that it had to repeat."""
    steps, first = list[int](), job.steps_done + 1
    for rework in reworks:
        steps += range(first, rework.failed_step + 1)
        first = rework.step
    return [*steps, *range(first, len(job.operations) + 1)]


def follows_route(job: Job, tasks: list[Task], schedule: Schedule) -> Iterator[str]:
    reworks, cancelled = schedule.reworks.get(job.id, ()), schedule.cancelled.get(job.id)
    for rework in reworks:
        inspection = job.operations[rework.failed_step - 1].inspection
        if not (inspection and inspection.rework and inspection.back == rework.failed_step - rework.step):
            yield f"{job.id} cannot be sent back from step {rework.failed_step} to step {rework.step}"
    steps = steps_to_do(job, reworks)
    stages, visited = [job.operations[step - 1].stage for step in steps], [task.stage for task in tasks]
    left_early = cancelled is not None or job.id in schedule.scrapped
    if visited != (stages[: len(tasks)] if left_early else stages):
        yield f"{job.id} visits {visited}, but its route is {stages}"
        return
    for number, task in enumerate(tasks):
        _, stage, machine, taken, start, end, left, step, done, _, repeated = task
        if step != steps[number]:
            yield f"{job.id} has no task, or two, for step {steps[number]}"
        elif machine not in (schedule.operation(job, task) if repeated else job.operations[step - 1]).times:
            yield f"{job.id} is not eligible for {machine}"
        if not job.release <= taken <= start <= end <= left:
            yield f"{job.id} at {stage} starts before its release, or its times are out of order"
        if not done and (number < len(tasks) - 1 or end != cancelled):
            yield f"{job.id} is left unfinished at {stage}"
        if cancelled is not None and left > cancelled:
            yield f"{job.id} is at {stage} after its cancellation"
    if job.id in schedule.scrapped:
        inspection = job.operations[steps[len(tasks) - 1] - 1].inspection if tasks else None
        if not (inspection and inspection.scrap and tasks[-1].left == schedule.scrapped[job.id]):
            yield f"{job.id} is scrapped, but not at the end of a step with scrap"


def precedence(shop: Shop, tasks: list[Task], strict: bool) -> Iterator[str]:
    for before, task in pairwise(tasks):
        transport = shop.stage[task.stage].transport.get(before.stage, 0)
        if task.taken < before.left or (task.done and task.start < before.left + transport):
            yield f"{task.job} starts at {task.stage} before it can be there"
        elif strict and task.start != before.end + transport:
            yield f"{task.job} waits before {task.stage} in a no-wait shop"


def waits_for_parts(assembly: Job, tasks: Mapping[str, list[Task]], schedule: Schedule) -> Iterator[str]:
    for part in assembly.after if tasks[assembly.id] else ():
        lost = part in schedule.cancelled or part in schedule.scrapped
        if lost or not tasks.get(part) or tasks[part][-1].end > tasks[assembly.id][0].taken:
            yield f"{assembly.id} starts before its part {part} is complete"
