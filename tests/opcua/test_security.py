import shutil
import stat

import pytest
from asyncua import Client, ua

from shopsim import RunError, load_scenario
from shopsim.opcua.client import Connection
from shopsim.opcua.security import Pki, Security
from shopsim.opcua.server.plant_server import PlantServer
from shopsim.opcua.server.service import PlantService
from tests.opcua.clients import ODD, PASSWORDS, SMALL, client_for, guest, visit
from tests.shops import DEMO


@pytest.fixture(scope="module")
def reports():
    return []


@pytest.fixture(scope="module")
def url(pki, reports):
    security = Security(pki["plant"], PASSWORDS)
    with PlantServer(PlantService(load_scenario(SMALL), 0), security=security, report=reports.append) as server:
        yield server.url


@pytest.mark.parametrize("policy", ["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"])
def test_an_observer_reads_but_does_not_command(url, pki, policy):
    async def test():
        async with guest(url, await client_for(url, pki["controller"], "observer", "fern-3", policy)) as g:
            assert "run_started" in (await g.call("ReadJournal", 0))[0]
            for arguments in [
                ("Dispatch", "A", "S", ODD),
                ("Step", 1, "[]"),
                ("BreakMachine", ODD, 1.0),
                ("TakeControl", "", ""),
            ]:
                with pytest.raises(ua.uaerrors.BadUserAccessDenied):
                    await g.call(*arguments)

    visit(test)


@pytest.mark.parametrize(
    ("own", "user", "password"),
    [
        ("controller", None, None),
        ("controller", "controller", "fern-3"),
        ("controller", "admin", "tulip-7"),
    ],
)
def test_wrong_credentials_are_refused(url, pki, own, user, password):
    async def test():
        with pytest.raises((ua.uaerrors.BadUserAccessDenied, ua.uaerrors.BadIdentityTokenRejected)):
            await (await client_for(url, pki[own], user, password)).connect()

    visit(test)


def test_an_untrusted_certificate_fails_the_security_checks_and_the_plant_says_once_where_it_went(url, pki, reports):
    async def test():
        for _ in range(2):
            with pytest.raises(ua.uaerrors.BadSecurityChecksFailed):
                await (await client_for(url, pki["stranger"], "controller", "tulip-7")).connect()

    before = len(reports)
    visit(test)
    (report,) = reports[before:]
    (copy,) = (path for path in pki["plant"].rejected.iterdir() if str(path) in report)
    assert copy.read_bytes() == pki["stranger"].certificate.read_bytes() and str(pki["plant"].trusted) in report


def test_an_unsecured_channel_gets_no_session_even_with_the_password(url, monkeypatch):
    # A well-behaved client gives up when it finds no unsecured endpoint, so this one is told to go on.
    monkeypatch.setattr(Client, "find_endpoint", staticmethod(lambda endpoints, *_: endpoints[0]))

    async def test():
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await (await client_for(url, None, "controller", "tulip-7")).connect()

    visit(test)


def test_our_controller_trusts_only_a_known_plant_and_is_admitted_once_trusted(url, pki, tmp_path):
    newcomer = Pki(tmp_path, "controller")
    assert stat.S_IMODE(newcomer.key.stat().st_mode) == 0o600
    for refusing, message in [(newcomer, "certificate is not trusted"), (pki["plant"], "refuses us")]:
        known = set(refusing.rejected.iterdir())
        with pytest.raises(RunError, match=message), Connection(url, Security(newcomer, PASSWORDS)):
            pass
        shutil.move(*set(refusing.rejected.iterdir()) - known, refusing.trusted)
    with Connection(url, Security(newcomer, PASSWORDS)) as connection:
        assert connection.link.step(1, [])[1][0].kind == "run_started"


@pytest.mark.parametrize(
    ("flags", "environment", "message"),
    [
        (["--endpoint", "opc.tcp://0.0.0.0:0"], {}, "--insecure"),
        (["--live", "0.0.0.0:0"], {}, "--insecure"),
        (["--pki", "pki"], {}, "needs a user"),
        ([], {"SHOPSIM_CONTROLLER_PASSWORD": "x"}, "without --pki"),
        (["--pki", "pki"], {"SHOPSIM_CONTROLLER_PASSWORD_FILE": "missing"}, "cannot be read"),
    ],
)
def test_unsafe_settings_are_refused_before_anything_listens(cli, monkeypatch, flags, environment, message):
    monkeypatch.setattr(PlantServer, "__enter__", lambda _: pytest.fail("it would have listened"))
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    code, _, err = cli("serve", DEMO, *flags)
    assert code == 2 and message in err
