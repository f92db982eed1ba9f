"""shopsim serve"""

from typing import Annotated

import typer

from shopsim.cli import console, options, outcome


def serve(
    scenario: options.ScenarioFile,
    endpoint: Annotated[str, typer.Option(metavar="URL", help="Port 0 takes a free one.")] = "opc.tcp://127.0.0.1:4840",
    seed: options.Seed = 0,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
) -> None:
    """Serve a plant over OPC UA until a controller has run it to its end."""
    from shopsim.inputs.load import load_scenario
    from shopsim.study.remote import serve

    loaded = load_scenario(scenario, options.overrides(settings))
    outcome.claim_run_folder(out)
    result = serve(loaded, seed, endpoint, lambda url: console.note(f"Serving {loaded.shop.name} at {url}"))
    outcome.present(result, out, as_json)
