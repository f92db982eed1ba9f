"""A job order, and the ISA-95 structures that describe it to clients."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from asyncua import ua

from shopsim.domain.errors import RunError
from shopsim.domain.job import Job
from shopsim.domain.timescale import SECONDS, TimeScale
from shopsim.opcua.model.standard import STRUCTS
from shopsim.opcua.model.standard.job_types import ENDED, ORDER_STATES, STORED
from shopsim.opcua.stack.basics import Type

# The bits of ReturnStatus (OPC 10031-4, Annex B.2).
ACCEPTED, UNKNOWN_ORDER, WRONG_STATE, UNABLE = 1, 2, 8, 16
_SUCCESSFUL, _UNSUCCESSFUL = 1, 2  # as a JobResult


class RefusedError(Exception):
    def __init__(self, reason: str, return_status: int = UNABLE, blameless: bool = False) -> None:
        """It is `blameless` if the client has made no mistake."""
        super().__init__(reason)
        self.return_status, self.blameless = return_status, blameless


@dataclass(eq=False, slots=True)
class JobOrder:
    """One step of one job on one machine. Times are ticks."""

    id: str
    job: Job
    step: int  # in the job's route, from 1
    machine: str
    given: Any = None  # the structure that a client has sent; None for a plain dispatch
    has_own_id: bool = False  # else its id is the job's, and the job's other visits share it
    state: str = STORED
    dispatched: bool = False
    repeats: int = 0  # how often rework has asked for the step
    began: int | None = None
    ended: int | None = None
    setup: int = 0  # this and `processing` count once it has ended
    processing: int = 0
    failure: str | None = None  # rework or scrap, if it has ended so

    @property
    def stage(self) -> str:
        return self.job.operations[self.step - 1].stage

    def as_given(self) -> Any:
        return self.given or STRUCTS["JobOrder"](JobOrderID=self.id)


def steps_on(job: Job, machine: str) -> list[int]:
    """The steps of a job that a machine can do."""
    return [step for step, operation in enumerate(job.operations, 1) if machine in operation.times]


def job_state(name: str) -> list[Any]:
    return [STRUCTS["State"](ua.RelativePath(), ua.LocalizedText(name), ORDER_STATES[name].number)]


def job_response(order: JobOrder, scale: TimeScale) -> Any:
    job = order.job
    times = {name: ticks for name, ticks in (("Start", order.began), ("End", order.ended)) if ticks is not None}
    data = {f"Simulation{name}": scale.units(ticks) for name, ticks in times.items()}
    facts = as_parameters(**data, Step=order.step, Stage=order.stage)
    if order.repeats or job.operations[order.step - 1].inspection:
        outcome = {"Outcome": order.failure or "passed"} if order.state == ENDED else {}
        facts += as_parameters(Pass=order.repeats + 1, **outcome)
    if order.has_own_id:
        facts += as_parameters(Job=job.id)
    response = STRUCTS["JobResponse"](
        JobResponseID=_response_id(order),
        JobOrderID=order.id,
        JobState=job_state(order.state),
        JobResponseData=facts,
        **{f"{name}Time": _date(ticks, scale) for name, ticks in times.items()},
    )
    if order.began is not None and order.ended is not None:
        _add_actuals(response, order, order.ended - order.began, scale)
    return response


def as_parameters(**values: Any) -> list[Any]:
    """Of texts, numbers or lists of either. Numbers become doubles."""
    return [STRUCTS["Parameter"](ID=name, Value=_variant(value)) for name, value in values.items()]


def _variant(value: Any) -> ua.Variant:
    is_text = isinstance(value[0] if isinstance(value, list) else value, str)
    return ua.Variant(value, Type.String if is_text else Type.Double)


def _response_id(order: JobOrder) -> str:
    if order.has_own_id or not (order.repeats or len(steps_on(order.job, order.machine)) > 1):
        return order.id
    return f"{order.id}#{order.step}" + (f".{order.repeats + 1}" if order.repeats else "")


def _add_actuals(response: Any, order: JobOrder, busy: int, scale: TimeScale) -> None:
    """Under the names of OPC 40001-3, whose durations are milliseconds."""
    job, milliseconds = order.job, 1000 * SECONDS[scale.unit]
    produced = (job.quantity or 1) if order.state == ENDED else 0
    good = 0 if order.failure else produced
    response.JobResponseData += as_parameters(
        ActualUnitBusyTime=scale.units(busy * milliseconds),
        ActualUnitSetupTime=scale.units(order.setup * milliseconds),
        ActualProductionTime=scale.units(order.processing * milliseconds),
        ProducedQuantity=produced,
        GoodQuantity=good,
    )
    result = ua.Variant(_SUCCESSFUL if good else _UNSUCCESSFUL, Type.Int32)
    response.JobResponseData.append(STRUCTS["Parameter"](ID="JobResult", Value=result))
    response.EquipmentActuals = [STRUCTS["Equipment"](ID=order.machine)]
    response.MaterialActuals = [
        STRUCTS["Material"](
            MaterialDefinitionID=job.product or None,
            MaterialLotID=job.id,
            MaterialUse="MaterialProduced",
            Quantity=f"{good:.9f}".rstrip("0").rstrip("."),
        )
    ]


def _date(ticks: int, scale: TimeScale) -> datetime:
    try:
        return scale.date(ticks).astimezone(UTC)
    except (RunError, OverflowError):  # OPC UA's last date stands for all later ones
        return datetime.max.replace(tzinfo=UTC)
