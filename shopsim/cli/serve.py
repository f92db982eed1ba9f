"""shopsim serve"""

import os
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shopsim.cli import console, options, outcome
from shopsim.domain.errors import InputError

if TYPE_CHECKING:
    from shopsim.opcua.security import Security


def serve(
    scenario: options.ScenarioFile,
    endpoint: Annotated[str, typer.Option(metavar="URL", help="Port 0 takes a free one.")] = "opc.tcp://127.0.0.1:4840",
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Simulated seconds per real second. Default: lock-step.")
    ] = None,
    paused: Annotated[bool, typer.Option("--paused", help="With --speed: wait for a call of Resume.")] = False,
    endless: Annotated[bool, typer.Option("--endless", help="Orders never stop, and an empty shop stays up.")] = False,
    policy: Annotated[str | None, typer.Option(metavar="SPEC", help="Run a controller inside.")] = None,
    seed: options.Seed = 0,
    live: Annotated[str | None, typer.Option(metavar="[HOST:]PORT", help="Serve a live page.")] = None,
    pki: options.PkiFolder = None,
    insecure: Annotated[bool, typer.Option("--insecure", help="Allow other computers without security.")] = False,
    linger: Annotated[float, typer.Option(min=0, metavar="S", help="Wait for clients after the run's end.")] = 5,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Name each mistake of a client, and list them in the summary.")
    ] = False,
) -> None:
    """Serve a plant over OPC UA until its run ends. Ctrl-C or SIGTERM stops it and keeps the run so far."""
    from shopsim.control.spec import PolicySpec
    from shopsim.inputs.scenario.load import load_scenario
    from shopsim.opcua.server.plant_server import PlantServer
    from shopsim.opcua.server.service import PlantService
    from shopsim.runs.served import served

    loaded = load_scenario(scenario, options.overrides(settings) | ({"endless": True} if endless else {}))
    inside, page = PolicySpec.parse(policy) if policy else None, _live_address(live, insecure) if live else None
    server = PlantServer(
        PlantService(loaded, seed, speed, paused), endpoint, _security(pki, endpoint), insecure, console.note, strict
    )
    failure = None
    with outcome.claimed(out, "run", loaded.files) as folder:
        with served(server, inside, page, partial(console.note, style="yellow")) as plant, suppress(KeyboardInterrupt):
            console.note(f"Serving {loaded.shop.name} at {plant.url}")
            if plant.live_url:
                console.note(f"Live page: {plant.live_url}")
            try:
                plant.wait()
            except Exception as error:  # the run so far is saved first
                failure = error
            plant._linger(linger)
        with outcome.undisturbed():
            summary = plant._save(folder) if folder else plant._summary()
    if failure:
        raise failure
    outcome.show(summary, out, as_json)


def _security(folder: Path | None, endpoint: str) -> "Security | None":
    from shopsim.opcua.names import split_url
    from shopsim.opcua.security import Pki, Security, passwords_from

    passwords = passwords_from(os.environ)
    if passwords and not folder:
        raise InputError("passwords are set, but without --pki they would protect nothing; add --pki DIR or unset them")
    if not folder:
        return None
    if not passwords:
        raise InputError(
            "--pki needs a user: set SHOPSIM_CONTROLLER_PASSWORD or SHOPSIM_OBSERVER_PASSWORD, or their _FILE"
        )
    pki = Pki(folder, "plant", [split_url(endpoint)[0]])
    if not any(pki.trusted.iterdir()):
        console.note(
            f"warning: {pki.trusted} is empty; once a client has tried, move its certificate from {pki.rejected}",
            "yellow",
        )
    return Security(pki, passwords)


def _live_address(text: str, insecure: bool) -> tuple[str, int]:
    from shopsim.opcua.security import is_loopback

    host, _, port = text.rpartition(":")
    host = host.strip("[]") or "127.0.0.1"
    if not (port.isascii() and port.isdecimal() and int(port) < 65536):
        raise InputError(f"--live {text}: must be a port, or a host and a port as in 127.0.0.1:8000")
    if not (insecure or is_loopback(host)):
        raise InputError(f"--live {text}: the page has no login, so serving it to other computers needs --insecure")
    return host, int(port)
