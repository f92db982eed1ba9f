"""Arguments and options that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from shopsim.domain.errors import InputError

ScenarioFile = Annotated[Path, typer.Argument(metavar="SCENARIO", help="A scenario or benchmark file.")]
Policy = Annotated[str, typer.Option(metavar="SPEC", help="NAME or NAME:key=value,... as in rolling:freeze=30.")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="Decides all random draws.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Change a scenario value, as in stages.lathe.machines=4."),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write tables and a report to this folder.")]
Xlsx = Annotated[bool, typer.Option("--xlsx", help="With --out, write a workbook with a dispatch list per machine.")]
PkiFolder = Annotated[Path | None, typer.Option(metavar="DIR", help="Use security, with the certificates in DIR.")]
Engine = Annotated[
    str, typer.Option(metavar="NAME", help="auto runs built-in rules on the compiled twin; simpy never does.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


def check_xlsx(xlsx: bool, out: Path | None) -> None:
    if xlsx and not out:
        raise InputError("--xlsx needs a folder for the workbook; add --out DIR")


def overrides(settings: Sequence[str] | None) -> dict[str, Any]:
    """Values are YAML, so a list or a distribution can be set whole."""
    from shopsim.inputs.scenario.tree import parse

    found = {}
    for setting in settings or ():
        path, equals, value = setting.partition("=")
        if not equals or not value.strip():
            raise InputError(f"--set {setting}: must be PATH=VALUE, as in stages.lathe.machines=4")
        found[path.strip()], duplicates = parse(value, f"--set {path}")
        if duplicates:
            raise InputError("\n".join(duplicates))
    return found
