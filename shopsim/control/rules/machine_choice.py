"""Which machine a job would choose, while the jobs of one work centre take their turns."""

from collections.abc import Iterable

from shopsim.journal.states import JobView, MachineView
from shopsim.journal.view import ShopView


class MachineChoice:
    def __init__(self, view: ShopView, idle: Iterable[MachineView], wait: float) -> None:
        self.idle = [machine.name for machine in idle]  # and not yet given a job
        self.batched: set[JobView] = set()  # the jobs that have been put into a batch
        self._view = view
        self._wait = wait
        self._assigned: dict[str, tuple[int, str]] = {}  # by machine: when it will be free, and set up for what

    def best(self, job: JobView) -> MachineView:
        """The machine with the least waiting time + `wait` x setup and processing. Some idle one must be eligible.

        Closed hours count as waiting.
        """
        view, stage, times = self._view, job.operation.stage, job.operation.times
        first = view.machines[self.idle[0]]
        if times.get(first.name) == min(times.values()) and not view.shop.stage[stage].setup and not first.timetable:
            return first
        options: list[tuple[float, int, bool, int, MachineView]] = []
        for name in times:
            machine = view.machines[name]
            if name in self.idle or (self._wait and _worth_waiting_for(machine)):
                work, end = self._outlook(job, machine)
                options.append((end + (self._wait - 1) * work, end, name not in self.idle, len(options), machine))
        return min(options)[-1]

    def idle_for(self, job: JobView, preferred: MachineView) -> list[MachineView]:
        """The idle machines that can do the job: the preferred one, and then the others."""
        others = [name for name in job.operation.times if name in self.idle and name != preferred.name]
        return [preferred, *(self._view.machines[name] for name in others)]

    def assign(self, job: JobView, machine: MachineView) -> None:
        """The job begins on the machine, or waits for it. Later jobs would come behind it."""
        if machine.name in self.idle:
            self.idle.remove(machine.name)
        if self.idle:
            self._assigned[machine.name] = self._outlook(job, machine)[1], job.family

    def _outlook(self, job: JobView, machine: MachineView) -> tuple[int, int]:
        """The time for setup and processing, and when the machine should be through with it."""
        view, stage, times = self._view, job.operation.stage, job.operation.times
        free, family = self._assigned.get(machine.name) or (machine.expected_free(view.now), machine.next_family)
        work = view.shop.stage[stage].setup_time(family, job.family) + times[machine.name]
        return work, machine.finish(free, work)


def _worth_waiting_for(machine: MachineView) -> bool:
    """Nobody knows when a repair or a blockage will end."""
    blocked = machine.job and not machine.job.working
    return machine.down_since is None and not blocked
