"""shopsim certs, shopsim nodeset and shopsim ping"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from shopsim.cli import console, options


def certs(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Gets the subfolders plant and controller.")],
    host: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A name or address of the plant.")] = None,
) -> None:
    """Make certificates for a plant and a controller that trust each other. Existing ones are kept."""
    from shopsim.opcua.security import pair

    pair(folder / "plant", folder / "controller", host or ())
    console.say(f"Serve with --pki {folder / 'plant'}, and control with --pki {folder / 'controller'}.")


def nodeset(scenario: options.ScenarioFile, settings: options.Settings = None) -> None:
    """Print the address space of a scenario's plant as NodeSet2 XML."""
    from shopsim.inputs.scenario.load import load_scenario
    from shopsim.opcua.nodeset import export

    sys.stdout.buffer.write(export(load_scenario(scenario, options.overrides(settings))).encode())


def ping(url: Annotated[str, typer.Argument(help="The address of a plant.")]) -> None:
    """Exit with 0 if an OPC UA server answers. It needs no login, and so suits a health check."""
    from shopsim.opcua.client import server_name

    console.say(f"{server_name(url)} answers at {url}")
