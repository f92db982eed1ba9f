"""What a plant reports. The kinds are module constants because every hot loop compares them."""

from typing import Any, Final, NamedTuple

RUN_STARTED: Final = "run_started"
RUN_FINISHED: Final = "run_finished"
TIMER: Final = "timer"
INTERVENTION: Final = "intervention"  # detail: (action, ticks); its effects follow as events of their own

JOB_ANNOUNCED: Final = "job_announced"  # detail: the Job
JOB_RELEASED: Final = "job_released"
JOB_AMENDED: Final = "job_amended"  # detail: (due, weight) from now on
JOB_CALLED: Final = "job_called"  # an empty machine sent for a job that was holding one upstream
JOB_DELIVERED: Final = "job_delivered"  # the end of a transport into a buffer
JOB_COMPLETED: Final = "job_completed"
JOB_CANCELLED: Final = "job_cancelled"
COMPLETED_JOB_AMENDED: Final = "completed_job_amended"  # detail: the (due, weight) that it is judged by

DISPATCHED: Final = "operation_dispatched"  # detail: a Booking
RECALLED: Final = "operation_recalled"  # detail: a Booking
SETUP_STARTED: Final = "setup_started"
SETUP_FINISHED: Final = "setup_finished"
STARTED: Final = "operation_started"
FINISHED: Final = "operation_finished"

BLOCKED: Final = "machine_blocked"
UNBLOCKED: Final = "machine_unblocked"
DOWN: Final = "machine_down"
UP: Final = "machine_up"
CLOSED: Final = "machine_closed"
OPENED: Final = "machine_opened"


class Booking(NamedTuple):
    """`step` counts from 1, and is given only if the job visits the stage more than once."""

    not_before: int = 0
    step: int | None = None


PLAIN_BOOKING: Final = Booking()


class Event(NamedTuple):
    """One line of the journal. `seq` counts from 1 without gaps; names that do not apply are empty."""

    seq: int
    time: int
    kind: str
    job: str = ""
    stage: str = ""
    machine: str = ""
    detail: Any = None
