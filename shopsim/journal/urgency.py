"""Assemblies and their parts, which inherit the urgency of what waits for them."""

from collections.abc import Iterable, Iterator, Mapping

from shopsim.domain.job import Job
from shopsim.journal.states import JobView


class Urgency:
    """A part is due in time for each of its assemblies to be done on nominal times, and weighs no less than they.

    An assembly that is split needs the time for all its lots.
    """

    def __init__(self, jobs: Mapping[str, JobView]) -> None:
        self.assemblies_of: dict[str, dict[JobView, None]] = {}  # by the id of a part that has not left
        self._jobs = jobs

    def join(self, job: JobView) -> Iterator[JobView]:
        """A job has been announced. Yields those whose terms change."""
        for name in job.parts:
            self.assemblies_of.setdefault(name, {})[job] = None
        job.job = self._inherited(job)
        assemblies = [job]
        if job.split and len(job.split.lots) == job.job.lots:  # only now is it known how long the earlier lots need
            assemblies = [self._jobs[name] for name in job.split.lots]
        links = [(part, assembly) for assembly in assemblies for part in self._parts_of(assembly)]
        for part, assembly in links:
            if (terms := _as_urgent_as(part.job, assembly)) != part.job:
                part.job = terms
                links += [(own, part) for own in self._parts_of(part)]
                yield part

    def leave(self, job: JobView) -> Iterator[JobView]:
        for assembly in self.assemblies_of.pop(job.job.id, ()):
            del assembly.parts[job.job.id]
        for part in job.parts:
            del self.assemblies_of[part][job]
        return self.revise(self._parts_of(job))

    def revise(self, jobs: Iterable[JobView]) -> Iterator[JobView]:
        """Work out the terms of these jobs anew, and then of their parts."""
        pending = list(jobs)
        for job in pending:
            if (terms := self._inherited(job)) != job.job:
                job.job = terms
                pending += self._parts_of(job)
                yield job

    def _parts_of(self, job: JobView) -> list[JobView]:
        """A part may be announced just after its assembly."""
        return [self._jobs[name] for name in job.parts if name in self._jobs]

    def _inherited(self, job: JobView) -> Job:
        terms = job.own
        for assembly in self.assemblies_of.get(terms.id, ()):
            terms = _as_urgent_as(terms, assembly)
        return terms


def _as_urgent_as(part: Job, assembly: JobView) -> Job:
    due, terms = part.due, assembly.job
    if terms.due is not None:
        needed = max(terms.release, terms.due - round(assembly.order_time_left))
        due = needed if due is None else min(due, needed)
    return part._replace(due=due, weight=max(part.weight, terms.weight))
