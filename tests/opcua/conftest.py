import inspect

import pytest

from shopsim.opcua.security import Pki, pair
from shopsim.testing import serve_plant
from tests.opcua.bench import BENCH
from tests.opcua.clients import visit


@pytest.fixture(scope="session")
def pki(tmp_path_factory):
    """The plant and the controller trust each other. Nobody trusts the stranger."""
    folder = tmp_path_factory.mktemp("pki")
    pair(folder / "plant", folder / "controller")
    return {name: Pki(folder / name, name) for name in ("plant", "controller", "stranger")}


@pytest.fixture(autouse=True)
def no_internal_errors(caplog):
    """The server logs a bug of its own, and answers BadInternalError."""
    yield
    assert [record.exc_text for record in caplog.get_records("call") if record.name == "shopsim.opcua"] == []


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Lets a test be a coroutine."""
    if inspect.iscoroutinefunction(pyfuncitem.obj):
        names = inspect.signature(pyfuncitem.obj).parameters
        visit(lambda: pyfuncitem.obj(**{name: pyfuncitem.funcargs[name] for name in names}))
        return True
    return None


@pytest.fixture(scope="session")
def bench():
    """The address of a plant that is paused."""
    with serve_plant(BENCH, speed=1, paused=True) as plant:
        yield plant.url
