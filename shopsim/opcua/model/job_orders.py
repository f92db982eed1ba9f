"""Job orders, and the ISA-95 structures that describe them to clients."""

from datetime import UTC
from typing import Any, NamedTuple

from asyncua import ua

from shopsim.domain.job import Job
from shopsim.domain.shop import Shop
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
    repeats: int = 0  # how often rework has asked for the step
    failure: str | None = None  # rework or scrap, if it has ended so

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
    job, step, state, since, until, repeats, failure = status
    times = {name: ticks for name, ticks in (("Start", since), ("End", until)) if ticks is not None}
    simulated = _numbers(**{f"Simulation{name}": scale.units(ticks) for name, ticks in times.items()})
    identity = f"{job.id}#{step}" if repeats or len(steps_on(job, machine)) > 1 else job.id
    quality = []
    if repeats or job.operations[step - 1].inspection:
        quality = _numbers(Pass=repeats + 1) + (_texts(Outcome=failure or "passed") if state == ENDED else [])
    return STRUCTS["JobResponse"](
        JobResponseID=f"{identity}.{repeats + 1}" if repeats else identity,
        JobOrderID=job.id,
        JobState=job_state(state),
        JobResponseData=simulated + _place_in_route(job, step) + quality,
        **{f"{name}Time": scale.date(ticks).astimezone(UTC) for name, ticks in times.items()},
    )


def work_master(job: Job, step: int, machine: str, shop: Shop) -> Any:
    scale, stage = shop.scale, shop.stage[job.operations[step - 1].stage]
    due = {} if job.due is None else {"Due": scale.units(job.due)}
    facts = _numbers(NominalTime=scale.units(job.operations[step - 1].times[machine]), Weight=job.weight, **due)
    facts += _place_in_route(job, step)
    if stage.batch > 1 or job.operations[step - 1].family:
        facts += _texts(Family=job.family(step - 1)) + _numbers(BatchSize=stage.batch)
    return STRUCTS["WorkMaster"](ID=job.id, Description=ua.LocalizedText(job.product), Parameters=facts)


def _place_in_route(job: Job, step: int) -> list[Any]:
    return _numbers(Step=step) + _texts(Stage=job.operations[step - 1].stage)


def _texts(**values: str) -> list[Any]:
    return [STRUCTS["Parameter"](ID=name, Value=ua.Variant(value, Type.String)) for name, value in values.items()]


def _numbers(**values: float) -> list[Any]:
    return [
        STRUCTS["Parameter"](ID=name, Value=ua.Variant(float(value), Type.Double)) for name, value in values.items()
    ]
