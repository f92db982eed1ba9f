"""The pytest fixture `shopsim_plant`. pytest finds it by itself once shopsim is installed."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

import pytest


@pytest.fixture
def shopsim_plant() -> Iterator[Callable[..., Any]]:
    """A function with the arguments of `shopsim.testing.serve_plant`. Its plants stop when the test ends."""
    from shopsim.testing import serve_plant

    with ExitStack() as stack:
        yield lambda scenario, **options: stack.enter_context(serve_plant(scenario, **options))
