"""Job orders, and the ISA-95 structures that describe them to clients."""

from datetime import UTC
from typing import Any, NamedTuple

from asyncua import ua

from shopsim.domain.job import Job
from shopsim.domain.timescale import TimeScale
from shopsim.opcua.model import standard
from shopsim.opcua.model.nodes import Type
from shopsim.opcua.model.standard import STRUCTS

STORED, QUEUED, RUNNING, INTERRUPTED = "NotAllowedToStart", "AllowedToStart", "Running", "Interrupted"
ENDED, ABORTED = "Ended", "Aborted"


class Order(NamedTuple):
    """One operation on one machine. Its JobOrderID is the job's id, so that a job's visits share it."""

    job: str
    step: int  # in the job's route, from 1


class Status(NamedTuple):
    """Where an order stands. `since` and `until` are the ticks at which it began and ended, if it has."""

    job: Job
    step: int
    state: str
    since: int | None = None
    until: int | None = None

    @property
    def order(self) -> Order:
        return Order(self.job.id, self.step)


def steps_on(job: Job, machine: str) -> list[int]:
    """The steps of a job that a machine can do."""
    return [step for step, operation in enumerate(job.operations, 1) if machine in operation.times]


def job_state(name: str) -> list[Any]:
    number = standard.STATES[standard.RECEIVER_TYPE][name][2]
    return [STRUCTS["State"](ua.RelativePath(), ua.LocalizedText(name), number)]


def job_response(status: Status, machine: str, scale: TimeScale) -> Any:
    job, step, state, since, until = status
    times = {name: ticks for name, ticks in (("Start", since), ("End", until)) if ticks is not None}
    simulated = _numbers(**{f"Simulation{name}": scale.units(ticks) for name, ticks in times.items()})
    return STRUCTS["JobResponse"](
        JobResponseID=f"{job.id}#{step}" if len(steps_on(job, machine)) > 1 else job.id,
        JobOrderID=job.id,
        JobState=job_state(state),
        JobResponseData=simulated + _place_in_route(job, step),
        **{f"{name}Time": scale.date(ticks).astimezone(UTC) for name, ticks in times.items()},
    )


def work_master(job: Job, step: int, machine: str, scale: TimeScale) -> Any:
    due = {} if job.due is None else {"Due": scale.units(job.due)}
    facts = _numbers(NominalTime=scale.units(job.operations[step - 1].times[machine]), Weight=job.weight, **due)
    return STRUCTS["WorkMaster"](
        ID=job.id, Description=ua.LocalizedText(job.product), Parameters=facts + _place_in_route(job, step)
    )


def _place_in_route(job: Job, step: int) -> list[Any]:
    stage = STRUCTS["Parameter"](ID="Stage", Value=ua.Variant(job.operations[step - 1].stage, Type.String))
    return [*_numbers(Step=step), stage]


def _numbers(**values: float) -> list[Any]:
    return [
        STRUCTS["Parameter"](ID=name, Value=ua.Variant(float(value), Type.Double)) for name, value in values.items()
    ]
