"""The work that has begun or is frozen: where every plan starts from, and where the twin expects it to end."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from shopsim.domain.job import Job, Operation
from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView
from shopsim.planning.arrays import NONE
from shopsim.planning.build import ProblemBuilder
from shopsim.planning.situation import Begun, Frozen, Situation
from shopsim.planning.twin.sequences import time_frozen_work

Key = tuple[str, int]  # of an operation: its job's id, and its index in the route


class Part(NamedTuple):
    """A job as far as a problem covers it."""

    job: JobView
    first: int  # the index of the first operation of `covered` in the whole route
    covered: Job

    def operations(self) -> list[Key]:
        return [(self.job.job.id, self.first + offset) for offset in range(len(self.covered.operations))]


class Queue(NamedTuple):
    """Frozen operations, in an order that agrees with every machine's."""

    keys: list[Key]
    machines: Mapping[Key, str]
    not_before: Mapping[Key, int]


def part_from_now(view: ShopView, job: JobView, end: int | None = None) -> Part:
    """From the operation that it works on or blocks, or else from its next, up to the one with the index `end`."""
    operations = job.job.operations[job.step : end]
    if (machine := job.holds) is None:
        return Part(job, job.step, job.job._replace(operations=operations, release=max(view.now, job.ready_at)))
    begun = Operation(job.job.operations[job.step - 1].stage, {machine.name: machine.processing_left(view.now)})
    return Part(job, job.step - 1, job.job._replace(operations=(begun, *operations), release=view.now))


def situation_of(view: ShopView, parts: Sequence[Part], queue: Queue) -> Situation:
    """For a problem with these parts, each made by `part_from_now`."""
    first = {part.job.job.id: part.first for part in parts}
    working = [machine.job for machine in view.machines.values() if machine.job and machine.job.working]
    holders = [job for job in (*view.blocked, *working) if job.job.id in first]
    parked = {stage: [job.job.id for job in jobs] for stage, jobs in view.parked.items()}
    return Situation(
        now=view.now,
        free={name: _usable_from(machine, view.now) for name, machine in view.machines.items()},
        mounted={name: machine.next_product for name, machine in view.machines.items()},
        begun=[_begun(job, view.now) for job in holders],
        frozen=[
            Frozen(job, index - first[job], queue.machines[job, index], queue.not_before.get((job, index), 0))
            for job, index in queue.keys
        ],
        parked={job for jobs in parked.values() for job in jobs},
        places_taken={stage: sum(job not in first for job in jobs) for stage, jobs in parked.items()},
        may_deadlock=view.may_deadlock,
    )


def _usable_from(machine: MachineView, now: int) -> int:
    """The end of a repair, or of a setup that is done ahead."""
    ahead = machine.activity == "setup" and not machine.job
    return machine.expected_free(now) if ahead else machine.expected_up(now)


def _begun(job: JobView, now: int) -> Begun:
    machine = job.holds
    assert machine
    if not job.working:
        return Begun(job.job.id, blocking=True)
    nominal = job.job.operations[job.step - 1].times[machine.name]
    worked = machine.progress(now) if machine.activity == "process" else 0
    return Begun(job.job.id, False, machine.arrival(), machine.setup_left(now), nominal, worked)


def frozen_work(view: ShopView, recalled: Collection[Key] = (), promised: Iterable[tuple[Key, str]] = ()) -> Queue:
    """What the machines' queues hold, without `recalled`; and behind that `promised`, each with its machine."""
    machines, not_before = {}, {}
    for name, machine in view.machines.items():
        for job, index, earliest in machine.queue:
            if (key := (job.job.id, index)) not in recalled:
                machines[key], not_before[key] = name, earliest
    machines.update(promised)
    return Queue(list(machines), machines, not_before)


class Projection:
    """Where the committed work should leave the shop. A job is taken to vanish once its committed work is done."""

    def __init__(self, view: ShopView, builder: ProblemBuilder, queue: Queue) -> None:
        self.free = {name: machine.expected_free(view.now) for name, machine in view.machines.items()}
        self.mounted = {name: machine.next_product for name, machine in view.machines.items()}
        # For each job with committed work: the index of its first other operation, and when it is ready for that.
        self.step = {machine.job: machine.job.step for machine in view.machines.values() if machine.job}
        for job in (view.jobs[name] for name, _ in queue.keys):
            step = self.step.get(job, job.step)
            while (job.job.id, step) in queue.machines:
                step += 1
            self.step[job] = step
        self.ready = dict.fromkeys(self.step, view.now)
        self.ends: dict[Key, int] = {}
        self.queue = queue._replace(
            keys=[(job, index) for job, index in queue.keys if index < self.step[view.jobs[job]]]
        )
        parts = [part_from_now(view, job, end) for job, end in self.step.items() if job.working or end > job.step]
        if parts:
            self._run(view, builder, parts)

    def _run(self, view: ShopView, builder: ProblemBuilder, parts: list[Part]) -> None:
        problem = builder.build_for_twin([part.covered for part in parts], situation_of(view, parts, self.queue))
        timing, names = time_frozen_work(problem), list(view.machines)
        keys, rows = [key for part in parts for key in part.operations()], timing[["machine", "end", "left"]].tolist()
        for row in timing["rank"].argsort(kind="stable").tolist():
            (machine, end, left), job = rows[row], view.jobs[keys[row][0]]
            if end != NONE:
                self.free[names[machine]] = max(self.free[names[machine]], end, left)
                self.mounted[names[machine]] = job.job.product
                self.ready[job] = self.ends[keys[row]] = end
        in_order = [key for key in self.ends if key in self.queue.machines]
        stuck = [key for key in self.queue.keys if key not in self.ends]
        self.queue = self.queue._replace(keys=in_order + stuck)
