"""The work that has begun or is frozen: where every plan starts from, and where the twin expects it to end."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

from shopsim.domain.commands import Dispatch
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


class Promise(NamedTuple):
    """An operation that is frozen, but that the plant has not been told of; and what plans are to assume of it."""

    key: Key
    machine: str
    batch: Hashable
    not_before: int = 0


class Queue(NamedTuple):
    """Frozen operations, in an order that agrees with every machine's."""

    keys: list[Key]
    machines: Mapping[Key, str]
    not_before: Mapping[Key, int]
    batches: Mapping[Key, Hashable]  # what the operations of one batch share

    def followed_by(self, promised: Iterable[Promise]) -> "Queue":
        machines, not_before, batches = dict(self.machines), dict(self.not_before), dict(self.batches)
        keys = list(self.keys)
        for key, machine, batch, earliest in promised:
            keys.append(key)
            machines[key], not_before[key], batches[key] = machine, earliest, batch
        return Queue(keys, machines, not_before, batches)


class Load(NamedTuple):
    """What a machine is to take up at one time: an operation, or a batch of them."""

    machine: MachineView
    operations: tuple[tuple[JobView, int], ...]  # each with its index in the job's route
    not_before: int = 0

    @property
    def keys(self) -> list[Key]:
        return [(job.job.id, index) for job, index in self.operations]

    def promises(self, not_before: int = 0) -> list[Promise]:
        batch = object()
        return [Promise(key, self.machine.name, batch, not_before) for key in self.keys]

    def dispatches(self) -> list[Dispatch]:
        return [
            Dispatch(job.job.id, job.job.operations[index].stage, self.machine.name, self.not_before, join=place > 0)
            for place, (job, index) in enumerate(self.operations)
        ]


def part_from_now(view: ShopView, job: JobView, end: int | None = None) -> Part:
    """From the operation that it works on or blocks, or else from its next, up to the one with the index `end`."""
    operations = job.job.operations[job.step : end]
    if (machine := job.holds) is None:
        return Part(job, job.step, job.job._replace(operations=operations, release=max(view.now, job.ready_at)))
    inspection = job.job.operations[job.step - 1].inspection if job.working else None
    times = {machine.name: machine.processing_left(view.now)}
    begun = Operation(job.last_stage, times, machine.next_family or "", inspection)
    return Part(job, job.step - 1, job.job._replace(operations=(begun, *operations), release=view.now))


def with_steps_for_rework(part: Part) -> Part:
    """With the steps before it that rework may go back to. One that has begun is whole, and has its machine first."""
    route, (present, *later), first = part.job.job.operations, part.covered.operations, part.first
    for index in range(len(route) - 1, -1, -1):
        if index >= max(0, first) and (inspection := route[index].inspection):
            first = min(first, index - inspection.back)
    if part.job.holds and part.first >= 0 and route[part.first].stage == present.stage:
        whole = route[part.first]
        if part.job.holds.name in whole.times:
            present = whole._replace(times={**present.times, **whole.times})
    return Part(part.job, first, part.covered._replace(operations=(*route[first : part.first], present, *later)))


def terms_to_plan_for(view: ShopView, job: JobView, planned: Collection[JobView]) -> Job:
    """A part counts with the urgency that it inherits only if one of its assemblies is not planned with it."""
    assemblies = view.assemblies_of.get(job.job.id, ())
    return job.own if all(assembly in planned for assembly in assemblies) else job.job


def situation_of(view: ShopView, parts: Sequence[Part], queue: Queue) -> Situation:
    """For a problem with these parts, each made by `part_from_now`, and perhaps with steps for rework."""
    first = {part.job.job.id: part.first for part in parts}
    at_work = (machine for machine in view.machines.values() if machine.job and machine.job.working)
    working = [job for machine in sorted(at_work, key=_place_in_line) for job in machine.jobs]
    holders = [job for job in (*view.blocked, *working) if job.job.id in first]
    parked = {stage: [job.job.id for job in jobs] for stage, jobs in view.parked.items()}
    return Situation(
        now=view.now,
        free={name: _usable_from(machine, view.now) for name, machine in view.machines.items()},
        mounted={name: machine.next_family for name, machine in view.machines.items()},
        begun=[_begun(job, view.now) for job in holders],
        frozen=[
            Frozen(
                key[0], key[1] - first[key[0]], queue.machines[key], queue.not_before.get(key, 0), queue.batches[key]
            )
            for key in queue.keys
        ],
        parked={job for jobs in parked.values() for job in jobs},
        places_taken={stage: sum(job not in first for job in jobs) for stage, jobs in parked.items()},
        may_deadlock=view.may_deadlock,
        behind={part.job.job.id: part.job.step - bool(part.job.holds) - part.first for part in parts},
    )


def _place_in_line(machine: MachineView) -> tuple[bool, int]:
    """For a crew's people."""
    return not machine.attended_by, machine.asked or 0


def _usable_from(machine: MachineView, now: int) -> int:
    """The end of a repair, or of a setup that is done ahead."""
    ahead = machine.activity == "setup" and not machine.job
    return machine.expected_free(now) if ahead else machine.expected_up(now)


def _begun(job: JobView, now: int) -> Begun:
    machine = job.holds
    assert machine
    if not job.working:
        return Begun(job.job.id, blocking=True)
    worked = machine.progress(now) if machine.activity == "process" else 0
    return Begun(
        job.job.id,
        False,
        machine.arrival(),
        machine.setup_left(now),
        machine.processing_time(),
        worked,
        bool(machine.asked),
    )


def frozen_work(view: ShopView, recalled: Collection[Key] = (), promised: Iterable[Promise] = ()) -> Queue:
    """What the machines' queues hold, without `recalled`; and behind that `promised`."""
    machines, not_before, batches = {}, {}, dict[Key, Hashable]()
    for name, machine in view.machines.items():
        for job, index, earliest, batch in machine.queue:
            if (key := (job.job.id, index)) not in recalled:
                machines[key], not_before[key], batches[key] = name, earliest, batch
    return Queue(list(machines), machines, not_before, batches).followed_by(promised)


class Projection:
    """Where the committed work should leave the shop. A job is taken to vanish once its committed work is done."""

    def __init__(self, view: ShopView, builder: ProblemBuilder, queue: Queue) -> None:
        self.free = {name: machine.expected_free(view.now) for name, machine in view.machines.items()}
        self.mounted = {name: machine.next_family for name, machine in view.machines.items()}
        # For each job with committed work: the index of its first other operation, and when it is ready for that.
        self.step = {job: job.step for machine in view.machines.values() for job in machine.jobs}
        for job in (view.jobs[name] for name, _ in queue.keys):
            step = self.step.get(job, job.step)
            while (job.job.id, step) in queue.machines:
                step += 1
            self.step[job] = step
        self.ready = dict.fromkeys(self.step, view.now)
        self.starts: dict[Key, int] = {}  # of the processing; the present, if that is under way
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
        keys = [key for part in parts for key in part.operations()]
        rows = timing[["machine", "start", "end", "left"]].tolist()
        for row in timing["rank"].argsort(kind="stable").tolist():
            (machine, start, end, left), job = rows[row], view.jobs[keys[row][0]]
            if end != NONE:
                self.free[names[machine]] = max(self.free[names[machine]], end, left)
                if keys[row] in self.queue.machines:
                    self.mounted[names[machine]] = job.job.family(keys[row][1])
                self.starts[keys[row]] = start
                self.ready[job] = self.ends[keys[row]] = end
        in_order = [key for key in self.ends if key in self.queue.machines]
        stuck = [key for key in self.queue.keys if key not in self.ends]
        self.queue = self.queue._replace(keys=in_order + stuck)
