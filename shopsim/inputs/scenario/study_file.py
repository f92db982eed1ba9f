"""Study files: a scenario, and the policies and variants to compare on it."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationError

from shopsim.domain.errors import InputError
from shopsim.inputs.scenario import wording
from shopsim.inputs.scenario.fields import Context, Name, Section
from shopsim.inputs.scenario.load import read_tree
from shopsim.inputs.scenario.tree import Written


class StudySpec(Section):
    format: int = Field(1, ge=1, le=1)
    scenario: str
    policies: Annotated[list[str], Field(min_length=1)] | None = None
    overrides: dict[str, Any] | None = Field(None, alias="set")
    vary: dict[str, Annotated[list[Any], Field(min_length=1)]] | None = None
    variants: dict[Name, dict[str, Any]] | None = None
    one_more: bool | None = None
    replications: int | None = None
    max_replications: int | None = None
    precision: str | None = None
    seed: int | None = None
    warmup: float | None = None
    confidence: float | None = None
    kpi: str | None = None


def read_study(path: Path) -> tuple[Path, dict[str, Any]]:
    """The scenario's path and the study's settings. Any other file is a scenario, with no settings."""
    root, messages = read_tree(path, [])
    if not isinstance(root, dict) or "scenario" not in root:
        return path, {}
    context = Context()
    try:
        spec = StudySpec.model_validate(root, context=context)
    except ValidationError as error:
        messages += Written(root, path).describe(wording.problems(error, root, context))
    if messages:
        raise InputError("\n".join(messages))
    settings = {key: value for key, value in spec if value is not None and key not in ("format", "scenario")}
    return path.parent / spec.scenario, settings
