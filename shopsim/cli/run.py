"""shopsim run"""

from typing import Annotated, Literal

import typer

from shopsim.cli import console, options, outcome


def run(
    scenario: options.ScenarioFile,
    policy: options.Policy = "rolling",
    seed: options.Seed = 0,
    link: Annotated[Literal["opcua", "direct"], typer.Option(help="Both give the same result.")] = "opcua",
    settings: options.Settings = None,
    out: options.Out = None,
    xlsx: options.Xlsx = False,
    as_json: options.AsJson = False,
) -> None:
    """Simulate a scenario under a policy."""
    from shopsim.control.spec import make_policy
    from shopsim.inputs.scenario.load import load_scenario
    from shopsim.runs.run import run

    options.check_xlsx(xlsx, out)
    loaded = load_scenario(scenario, options.overrides(settings))
    make_policy(policy)  # a wrong one must not leave an empty folder behind
    with outcome.claimed(out, "run", loaded.files, xlsx) as folder:
        with outcome.keeping_a_stopped_run(folder), console.progress_bar("jobs") as progress:
            result = run(loaded, policy, seed=seed, link=link, progress=progress)
        outcome.present(result, folder, as_json, xlsx)
