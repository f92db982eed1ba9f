"""shopsim replay"""

from pathlib import Path
from typing import Annotated

import typer

from shopsim.cli import console, options


def replay(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run.")],
    as_json: options.AsJson = False,
) -> None:
    """Run a stored run again, confirm its hash, and rebuild its report."""
    from shopsim.runs.replay import replay

    result = replay(directory)
    if as_json:
        console.print_json(result.summary)
    else:
        console.say(f"The run repeats, with trace hash {result.trace_hash}\nReport: {directory / 'report.html'}")
