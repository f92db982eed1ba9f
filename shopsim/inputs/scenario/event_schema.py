"""How scripted events are written in a scenario file."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Tag, model_validator

from shopsim.inputs.scenario.fields import Due, Instant, Name, Positive, Section, Weight
from shopsim.inputs.scenario.order_schema import JobSpec


class OutageSpec(Section):
    at: Instant
    machine: Name
    down_for: Positive


class CancelSpec(Section):
    at: Instant
    cancel: Name


class RushSpec(Section):
    at: Instant
    rush: JobSpec
    """An order that nobody knows of until this time."""


class AmendSpec(Section):
    at: Instant
    job: Name
    due: Due | None = None
    weight: Weight | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.due is None and self.weight is None:
            raise ValueError("needs a new due or weight")
        return self


def _event_kind(value: Any) -> str | None:
    keys = value if isinstance(value, dict) else ()
    kinds = {"machine": "outage", "down_for": "outage", "cancel": "cancel", "rush": "rush", "job": "amend"}
    return next((f"<{kind}>" for key, kind in kinds.items() if key in keys), None)


EventSpec = Annotated[
    Annotated[OutageSpec, Tag("<outage>")]
    | Annotated[CancelSpec, Tag("<cancel>")]
    | Annotated[RushSpec, Tag("<rush>")]
    | Annotated[AmendSpec, Tag("<amend>")],
    Discriminator(
        _event_kind,
        custom_error_type="shape",
        custom_error_message="needs at, and one of: machine with down_for, cancel, rush, job with due or weight",
    ),
]
