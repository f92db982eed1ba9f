"""shopsim control"""

import os
from typing import Annotated

import typer

from shopsim.cli import console, options, outcome
from shopsim.domain.errors import InputError


def control(
    url: Annotated[str, typer.Argument(help="The address of a plant, as in opc.tcp://127.0.0.1:4840.")],
    policy: options.Policy = "rolling",
    pki: options.PkiFolder = None,
    patience: Annotated[float, typer.Option(min=0, metavar="S", help="How long to try for a plant that is away.")] = 15,
    out: options.Out = None,
    as_json: options.AsJson = False,
) -> None:
    """Control a plant that `shopsim serve` has started, from wherever its run has got to."""
    from shopsim.control.spec import PolicySpec
    from shopsim.opcua.client import Connection
    from shopsim.opcua.security import Pki, Security, passwords_from
    from shopsim.runs.remote import drive

    spec, security = PolicySpec.parse(policy), None
    if pki:
        if "controller" not in (passwords := passwords_from(os.environ)):
            raise InputError("--pki needs SHOPSIM_CONTROLLER_PASSWORD or SHOPSIM_CONTROLLER_PASSWORD_FILE")
        security = Security(Pki(pki, "controller"), passwords)
    connection = Connection(url, security, patience)
    with outcome.claimed(out, "run") as folder:
        with outcome.keeping_a_stopped_run(folder), console.progress_bar("jobs") as progress:
            result = drive(connection, spec, lambda view: progress(view.departed, None))
        outcome.present(result, folder, as_json)
