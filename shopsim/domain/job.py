"""Jobs as a controller may know them: nominal times only."""

from collections.abc import Mapping
from typing import NamedTuple


class Operation(NamedTuple):
    """One visit to a stage, with the nominal ticks on every eligible machine."""

    stage: str
    times: Mapping[str, int]

    @property
    def mean_time(self) -> float:
        return sum(self.times.values()) / len(self.times)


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

    @property
    def order(self) -> str:
        return self.lot_of or self.id

    def visits(self, stage: str) -> list[int]:
        """The indexes of its operations at a stage."""
        return [index for index, operation in enumerate(self.operations) if operation.stage == stage]
