"""Where running and frozen work should leave the shop: the starting point of any plan."""

from collections import deque
from collections.abc import Collection, Mapping
from typing import NamedTuple

from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView


class Projection(NamedTuple):
    free: dict[str, int]  # by machine
    mounted: dict[str, str | None]
    last: dict[str, JobView]  # by machine, the last job that it will have had
    ready: dict[JobView, int]  # the end of the last running or frozen operation, for jobs that have one
    ends: dict[tuple[str, str], int]  # by job and stage, of all running and frozen operations
    step: dict[JobView, int]  # for the same jobs, the first operation that is neither


def project(
    view: ShopView,
    recalled: Collection[tuple[str, str]] = (),
    promised: Mapping[str, deque[tuple[JobView, int]]] | None = None,
) -> Projection:
    """Play the frozen queues forward on expected times, leaving out the (job, stage) pairs `recalled`.

    `promised` holds, by machine, further work to play behind its queue.
    """
    result = Projection({}, {}, {}, {}, {}, {})
    queues = {}
    for name, machine in view.machines.items():
        result.free[name] = machine.expected_free(view.now)
        result.mounted[name] = machine.next_product
        if job := machine.job:
            result.last[name], result.step[job] = job, job.step
            result.ready[job] = result.free[name] if job.working else view.now
            result.ends[job.job.id, machine.stage.name] = result.ready[job]
        queues[machine] = deque(
            (e[0], e[2]) for e in machine.queue if (e[0].job.id, machine.stage.name) not in recalled
        )
        queues[machine] += (promised or {}).get(name, ())

    holders = {job: name for name, job in result.last.items()}
    while moving := [m for m, queue in queues.items() if queue and _may_go(view, result, holders, m, queue[0][0])]:
        for machine in moving:
            _play(view, result, holders, machine, *queues[machine].popleft())
    return result


def _may_go(
    view: ShopView, result: Projection, holders: dict[JobView, str], machine: MachineView, job: JobView
) -> bool:
    if job.job.operations[result.step.get(job, job.step)].stage != machine.stage.name:
        return False
    before = result.last.get(machine.name)
    stays = before is not None and holders.get(before) == machine.name
    return not (view.shop.no_wait and before and stays and result.step[before] < len(before.job.operations))


def _play(
    view: ShopView, result: Projection, holders: dict[JobView, str], machine: MachineView, job: JobView, not_before: int
) -> None:
    name, stage, step = machine.name, machine.stage, result.step.get(job, job.step)
    ready = result.ready.get(job, max(view.now, job.ready_at))
    way = stage.transport.get(job.job.operations[step - 1].stage, 0) if job in holders else 0
    setup = stage.setup_time(result.mounted[name], job.job.product)
    free = result.free[name]
    if view.shop.no_wait:
        free, setup = machine.finish(free, setup), 0
    if job in holders and view.shop.places(stage.name) == 0:
        taken = machine.finish(max(ready, free, not_before), 0)
        result.free[holders[job]] = max(result.free[holders[job]], taken)
        there = taken + way
    else:
        there = max(ready + way, free, not_before)
    end = machine.finish(machine.finish(there, setup), job.job.operations[step].times[name])
    result.free[name], result.mounted[name], result.last[name] = end, job.job.product, job
    result.ready[job], result.step[job], holders[job] = end, step + 1, name
    result.ends[job.job.id, stage.name] = end
