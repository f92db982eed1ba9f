"""What a plant reports. The kinds are module constants because every hot loop compares them."""

from typing import Any, Final, NamedTuple

RUN_STARTED: Final = "run_started"
RUN_FINISHED: Final = "run_finished"
TIMER: Final = "timer"
INTERVENTION: Final = "intervention"  # detail: (action, ticks); its effects follow as events of their own

JOB_ANNOUNCED: Final = "job_announced"  # detail: the Job
JOB_RELEASED: Final = "job_released"  # its time has come, and its parts are complete
JOB_AMENDED: Final = "job_amended"  # detail: (due, weight) from now on
JOB_CALLED: Final = "job_called"  # a machine took up a job whose work may not begin at once
JOB_DELIVERED: Final = "job_delivered"  # the end of a transport into a buffer
JOB_COMPLETED: Final = "job_completed"
JOB_CANCELLED: Final = "job_cancelled"
JOB_REWORKED: Final = "job_reworked"  # detail: a Rework. It follows the end of the operation that failed
JOB_SCRAPPED: Final = "job_scrapped"  # likewise
LOSSES: Final = frozenset({JOB_CANCELLED, JOB_SCRAPPED})
COMPLETED_JOB_AMENDED: Final = "completed_job_amended"  # detail: the (due, weight) that it is judged by

DISPATCHED: Final = "operation_dispatched"  # detail: a Booking
RECALLED: Final = "operation_recalled"  # detail: a Booking
SETUP_STARTED: Final = "setup_started"  # detail: the family, unless it is sure to be the job's product
SETUP_FINISHED: Final = "setup_finished"
STARTED: Final = "operation_started"
FINISHED: Final = "operation_finished"  # detail: "rework" or "scrap" if the job has failed it

BLOCKED: Final = "machine_blocked"
UNBLOCKED: Final = "machine_unblocked"
DOWN: Final = "machine_down"
UP: Final = "machine_up"
CLOSED: Final = "machine_closed"
OPENED: Final = "machine_opened"

# detail: the crew's name
WAITING_FOR_CREW: Final = "machine_waiting_for_crew"
CREW_ASSIGNED: Final = "crew_assigned"  # one person, to a machine
CREW_RELEASED: Final = "crew_released"
CREW_CLOSED: Final = "crew_closed"
CREW_OPENED: Final = "crew_opened"
CREW_KINDS: Final = frozenset({WAITING_FOR_CREW, CREW_ASSIGNED, CREW_RELEASED, CREW_CLOSED, CREW_OPENED})


class Booking(NamedTuple):
    """`step` counts from 1, and is given only if the job visits the stage more than once."""

    not_before: int = 0
    step: int | None = None
    join: bool = False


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
