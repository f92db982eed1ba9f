import pytest

from shopsim.opcua.security import Pki, pair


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
