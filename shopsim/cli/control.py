"""shopsim control"""

from typing import Annotated

import typer

from shopsim.cli import console, options, outcome


def control(
    url: Annotated[str, typer.Argument(help="The address of a plant, as in opc.tcp://127.0.0.1:4840.")],
    policy: options.Policy = "rolling",
    out: options.Out = None,
    as_json: options.AsJson = False,
) -> None:
    """Control a plant that `shopsim serve` has started."""
    from shopsim.study.remote import drive

    outcome.claim_run_folder(out)
    with console.progress_bar("jobs") as progress:
        result = drive(url, policy, lambda view: progress(view.departed, None))
    outcome.present(result, out, as_json)
