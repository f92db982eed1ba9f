"""A hybrid flow shop simulator with a rolling-horizon rescheduler.

The names in `__all__` are the public API; docs/python.md describes them. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shopsim.domain.errors import InputError, InputWarning, RunError, ShopsimError
    from shopsim.domain.scenario import Scenario
    from shopsim.inputs.load import load_scenario
    from shopsim.study.result import RunResult
    from shopsim.study.run import run
    from shopsim.study.solution import Solution
    from shopsim.study.solve import solve, tuple_sets

__all__ = [
    "InputError",
    "InputWarning",
    "RunError",
    "RunResult",
    "Scenario",
    "ShopsimError",
    "Solution",
    "load_scenario",
    "run",
    "solve",
    "tuple_sets",
]

# Each name is imported on first use, so that the command starts quickly.
_HOMES = {
    "domain.errors": ("InputError", "InputWarning", "RunError", "ShopsimError"),
    "domain.scenario": ("Scenario",),
    "inputs.load": ("load_scenario",),
    "study.result": ("RunResult",),
    "study.run": ("run",),
    "study.solution": ("Solution",),
    "study.solve": ("solve", "tuple_sets"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"shopsim.{home}"), name)
    raise AttributeError(f"module 'shopsim' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
