"""The connection to a plant over OPC UA. It outlasts cuts and lost replies, since every call can be repeated."""

import asyncio
import logging
import time
import uuid
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any, Self

from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.crypto.uacrypto import CertProperties

from shopsim.domain.errors import RunError
from shopsim.opcua import names
from shopsim.opcua.follower import Follower
from shopsim.opcua.loop import LoopThread
from shopsim.opcua.security import Security

logging.getLogger("asyncua").addHandler(logging.NullHandler())
_BROKEN = (OSError, TimeoutError, ua.UaError)
_DENIED = (ua.uaerrors.BadUserAccessDenied, ua.uaerrors.BadIdentityTokenRejected, ua.uaerrors.BadIdentityTokenInvalid)
_FIRST_TIMEOUT = 0.25  # seconds; each further attempt gets that much more


@asynccontextmanager
async def _timeout(seconds: float) -> AsyncIterator[None]:
    """If a reply comes just as time is up, asyncua raises a subclass of CancelledError, which Python 3.11 lets pass."""
    try:
        async with asyncio.timeout(seconds) as limit:
            yield
    except asyncio.CancelledError:
        if not limit.expired():
            raise
        raise TimeoutError from None


class Connection:
    """In control of the plant inside a `with` block. It tries for `patience` seconds to reach one that is away."""

    def __init__(self, url: str, security: Security | None = None, patience: float = 10) -> None:
        names.split_url(url)
        self.reconnects = -1
        self._url = url
        self._security = security
        self._patience = patience
        self._token = uuid.uuid4().hex
        self._client: Any = None
        self._run_id = ""
        self._usual_seconds = 0.0

    def __enter__(self) -> Self:
        self._loop = LoopThread("shopsim client")
        try:
            self.call("ReadJournal", 2**62)
        except BaseException:
            self.__exit__()
            raise
        self.link = Follower(self._shop, self._paced, self._epoch, self.call)
        return self

    def __exit__(self, *_: object) -> None:
        if self._client:
            with suppress(*_BROKEN):
                self._loop.run(asyncio.wait_for(self._client.disconnect(), 2))
        self._loop.close()

    def call(self, method: str, *arguments: int | str) -> list[Any]:
        return self._loop.run(self._persist(method, arguments))

    async def _persist(self, method: str, arguments: tuple[int | str, ...]) -> list[Any]:
        timeout, attempt = max(_FIRST_TIMEOUT, 10 * self._usual_seconds), 0
        deadline = None
        while True:
            try:
                if self._client is None:
                    await self._connect(timeout)
                began = time.monotonic()
                async with _timeout(timeout):
                    result = await self._call(method, *arguments)
                self._usual_seconds += (time.monotonic() - began - self._usual_seconds) / 8
                return result
            except ua.uaerrors.BadSecurityChecksFailed:
                raise RunError(f"the plant at {self._url} refuses us, as it does not trust our certificate") from None
            except _DENIED:
                raise RunError(
                    f"the plant at {self._url} refuses us: check the password, and that it trusts our certificate"
                ) from None
            except (ua.uaerrors.BadSequenceNumberInvalid, ua.uaerrors.BadLocked):
                raise RunError(f"another controller has taken over the plant at {self._url}") from None
            except (ua.uaerrors.BadNodeIdInvalid, ua.uaerrors.BadMethodInvalid):
                raise RunError(f"the plant at {self._url} has no method {method}") from None
            except _BROKEN as error:
                deadline = deadline or time.monotonic() + self._patience
                if time.monotonic() > deadline:
                    what = "lost the plant" if self._run_id else "no plant answers"
                    raise RunError(f"{what} at {self._url}: {str(error) or type(error).__name__}") from None
                if not isinstance(error, ua.uaerrors.BadResourceUnavailable):
                    self._hang_up()
                timeout += _FIRST_TIMEOUT * isinstance(error, TimeoutError)
                await asyncio.sleep(min(0.2, 0.002 * attempt**2))
                attempt += 1

    async def _call(self, method: str, *arguments: int | str) -> list[Any]:
        request = ua.CallMethodRequest(
            ua.NodeId(names.PLANT, self._ns),
            ua.NodeId(f"{names.PLANT}/{method}", self._ns),
            [ua.Variant(a, ua.VariantType.String if isinstance(a, str) else ua.VariantType.UInt64) for a in arguments],
        )
        (result,) = await self._client.uaclient.call([request])
        result.StatusCode.check()
        return [value.Value for value in result.OutputArguments or ()]

    async def _connect(self, timeout: float) -> None:
        # Our own timeouts and retries stand in for the client's watchdog.
        self._client = client = Client(self._url, timeout=3600, watchdog_intervall=60)
        client.name = client.description = "shopsim controller"
        async with _timeout(max(5, timeout)):
            await self._secure(client)
            await client.connect()
            await self._recognise(client)
        async with _timeout(timeout):
            self._epoch, refusal = await self._call("TakeControl", client.name, self._token)
        if refusal:
            raise RunError(f"cannot control the plant at {self._url}: {refusal}")
        self.reconnects += 1

    async def _secure(self, client: Any) -> None:
        if not self._security:
            return
        pki, policy = self._security.pki, SecurityPolicyBasic256Sha256
        offers = [e for e in await client.connect_and_get_server_endpoints() if e.SecurityPolicyUri == policy.URI]
        if not offers:
            raise RunError(f"the plant at {self._url} is not secured; leave out --pki")
        if refusal := pki.refusal(offers[0].ServerCertificate or b""):
            raise RunError(f"the plant's certificate {refusal}")
        client.application_uri = pki.uri
        client.set_user("controller")
        client.set_password(self._security.passwords["controller"])
        theirs = CertProperties(offers[0].ServerCertificate, "der")
        await client.set_security(policy, pki.certificate, pki.key, server_certificate=theirs)

    async def _recognise(self, client: Any) -> None:
        if names.NAMESPACE not in (uris := await client.get_namespace_array()):
            raise RunError(f"the server at {self._url} is not a shopsim plant")
        self._ns = uris.index(names.NAMESPACE)
        wanted = ("RunId", "Protocol", "Speed", *(() if self._run_id else ("Shop",)))
        run_id, protocol, speed, *shop = await client.read_values(
            [client.get_node(ua.NodeId(f"{names.PLANT}/{name}", self._ns)) for name in wanted]
        )
        if protocol != names.PROTOCOL:
            raise RunError(f"the plant at {self._url} speaks protocol {protocol}; this version speaks {names.PROTOCOL}")
        if self._run_id not in ("", run_id):
            raise RunError(f"the plant at {self._url} has been restarted, and the run that we controlled is gone")
        if shop:
            self._run_id, self._paced, self._shop = run_id, speed > 0, names.SHOP_JSON.validate_json(shop[0])

    def _hang_up(self) -> None:
        client, self._client = self._client, None
        if client:
            for task in (client._renew_channel_task, client._supervisor_task, client._stale_watchdog_task):
                if task:
                    task.cancel()
            client.disconnect_socket()


def server_name(url: str) -> str:
    """Asks without opening a session."""
    names.split_url(url)
    try:
        endpoints = asyncio.run(Client(url, timeout=3).connect_and_get_server_endpoints())
    except _BROKEN as error:
        raise RunError(f"no plant answers at {url}: {str(error) or type(error).__name__}") from None
    return str(endpoints[0].Server.ApplicationName.Text) if endpoints else "a server"
