"""All checks of a valid scenario, in the order in which their warnings are shown."""

from shopsim.domain.errors import InputError
from shopsim.domain.scenario import Scenario
from shopsim.inputs.checks import horizon, no_effect, overload, unlikely
from shopsim.inputs.scenario.schema import ScenarioSpec
from shopsim.inputs.scenario.stages import second_descriptions
from shopsim.inputs.scenario.tree import Written


def review(spec: ScenarioSpec, scenario: Scenario, written: Written) -> list[str]:
    """Returns the warnings. Raises InputError for a scenario that would run as good as without end."""
    if causes := horizon.beyond_the_horizon(scenario, str(written.path)):
        raise InputError("\n".join(causes))
    settings = [
        *second_descriptions(spec)[1],
        *no_effect.in_settings(spec, scenario),
        *unlikely.in_settings(spec, written.root),
    ]
    return [
        *written.describe(settings),
        *no_effect.in_orders(scenario),
        *unlikely.in_orders(scenario),
        *overload.overloads(scenario),
    ]
