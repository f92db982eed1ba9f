"""What a client's job order asks for. Clients say it in several ways, which OPC 40001-3 and ISA-95 allow."""

import math
from typing import Any, NamedTuple

from shopsim.opcua.model.jobs.order import RefusedError
from shopsim.opcua.stack.parameters import is_text


class Demand(NamedTuple):
    work_masters: list[str]  # products or jobs, of which any will do
    lot: str
    quantity: float | None
    step: int | None


def read_demand(order: Any) -> Demand:
    """Raises RefusedError."""
    parameters = {own.ID: own.Value.Value for own in order.JobOrderParameters or ()}
    produced = next((own for own in order.MaterialRequirements or () if _is_produced(own)), None)
    masters = [own.ID for own in order.WorkMasterID or ()] or [produced and produced.MaterialDefinitionID]
    numbers = parameters.get("OrderNumbers") or ""
    lot = (produced and produced.MaterialLotID) or (numbers[0] if isinstance(numbers, list) else numbers)
    if not is_text(lot):
        raise RefusedError("its lot or order number is not text")
    step = _number(parameters.get("Step"), "Step")
    if step is not None and not step.is_integer():
        raise RefusedError(f"Step is {step:g}, and must be a whole number")
    quantity = _quantity(parameters, produced and produced.Quantity)
    return Demand([name for name in masters if name], lot, quantity, None if step is None else int(step))


def _is_produced(material: Any) -> bool:
    return "produce" in (material.MaterialUse or "produced").lower()


def _quantity(parameters: dict[str, Any], of_material: str | None) -> float | None:
    """The order's total; or else the quantity of one run times the number of runs."""
    for name in ("PlannedOrderQuantity", "Quantity"):
        if (total := _number(parameters.get(name), name)) is not None:
            return total
    per_run = _number(of_material or parameters.get("PlannedQuantityPerRun"), "the quantity")
    runs = _number(parameters.get("RunsPlanned"), "RunsPlanned")
    return per_run if runs is None else runs * (per_run or 1)


def _number(value: Any, name: str) -> float | None:
    if value is None:
        return None
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 < number < math.inf:
        raise RefusedError(f"{name} is {value!r:.40}, and must be a number above 0")
    return number
