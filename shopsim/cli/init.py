"""shopsim init"""

from pathlib import Path
from typing import Annotated

import typer

from shopsim.cli import console


def init(
    example: Annotated[str, typer.Argument(help="The example to copy.")] = "demo",
    show: Annotated[bool, typer.Option("--list", help="List the examples instead.")] = False,
) -> None:
    """Copy an example scenario into the current folder."""
    from shopsim.inputs.scenario.examples import copy_example, examples

    if show:
        console.table(examples().items(), text_columns=2)
        return
    written = copy_example(example, Path())
    console.say(f"Wrote {', '.join(map(str, written))}. Next: shopsim run {written[0]} --out results")
