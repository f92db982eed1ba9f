"""Jobs as a controller may know them: nominal times only."""

from collections.abc import Mapping
from typing import NamedTuple

from shopsim.domain.inspection import Inspection


class Operation(NamedTuple):
    """One visit to a stage, with the nominal ticks on every eligible machine."""

    stage: str
    times: Mapping[str, int]
    family: str = ""  # decides setups and batches; empty for the job's product
    inspection: Inspection | None = None

    @property
    def mean_time(self) -> float:
        return sum(self.times.values()) / len(self.times)


class Rework(NamedTuple):
    """A job is sent back to a step, counted from 1. `operations` are those to do again, up to the one that failed."""

    step: int
    operations: tuple[Operation, ...]

    @property
    def failed_step(self) -> int:
        return self.step + len(self.operations) - 1


class Job(NamedTuple):
    """An order, or one lot of an order. Times are ticks. `product` is empty for a job that names none."""

    id: str
    operations: tuple[Operation, ...]
    release: int = 0
    due: int | None = None
    weight: float = 1
    product: str = ""
    quantity: float | None = None
    lot_of: str = ""  # the id of its order, if that is split
    lots: int = 1  # how many jobs its order is
    steps_done: int = 0  # before the run; `operations` has them too
    after: tuple[str, ...] = ()  # its parts: the jobs that must be complete before it starts

    @property
    def order(self) -> str:
        return self.lot_of or self.id

    def family(self, index: int) -> str:
        """Of the operation with this index."""
        return self.operations[index].family or self.product

    def reworked(self, rework: Rework) -> "Job":
        """With the nominal times of the new pass."""
        route = self.operations
        return self._replace(operations=(*route[: rework.step - 1], *rework.operations, *route[rework.failed_step :]))

    def visits(self, stage: str) -> list[int]:
        """The indexes of its operations at a stage."""
        return [index for index, operation in enumerate(self.operations) if operation.stage == stage]
