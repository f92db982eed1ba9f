"""Sessions and their users (OPC 10000-4, Session Service Set)."""

import secrets
import time
from collections import deque
from itertools import count
from typing import Any, Protocol

from asyncua import ua

from shopsim.opcua.stack import limits
from shopsim.opcua.stack.basics import GOOD, BlamelessError, Id, errors, is_absent
from shopsim.opcua.stack.channel import Channel, Request
from shopsim.opcua.stack.continuation import ContinuationPoints
from shopsim.opcua.stack.discovery import endpoints
from shopsim.opcua.stack.publisher import Publisher

OBSERVER = "observer"  # the user who may change nothing
_SERVER_NAMESPACE = 1


class Logins(Protocol):
    def trusts(self, certificate: bytes, client_name: str) -> bool: ...

    def knows(self, user: str, password: str) -> bool: ...


class Session:
    def __init__(self, number: int, channel: Channel, wanted: ua.CreateSessionParameters) -> None:
        shortest, longest = limits.SESSION_SECONDS
        seconds = wanted.RequestedSessionTimeout / 1000
        self.number = number
        self.token = Id(secrets.token_bytes(32), _SERVER_NAMESPACE)
        self.nonce = secrets.token_bytes(32)
        self.channel = channel
        self.certificate: bytes | None = channel.security.peer_certificate
        self.client_name: str = wanted.ClientDescription.ApplicationName.Text or ""
        self.client_uri: str | None = wanted.ClientDescription.ApplicationUri
        self.timeout: float = min(seconds, longest) if seconds > shortest else shortest
        self.most_bytes: int = wanted.MaxResponseMessageSize or limits.MESSAGE_BYTES
        self.user = ""  # empty for an anonymous one
        self.activated = self.closed = False
        self.last_heard = time.monotonic()
        self.publisher = Publisher()
        self.browse_points, self.history_points = ContinuationPoints(), ContinuationPoints()

    @property
    def may_control(self) -> bool:
        return self.user != OBSERVER

    @property
    def connected(self) -> bool:
        return not self.closed and self.channel.is_open

    @property
    def silent_seconds(self) -> float:
        return time.monotonic() - self.last_heard

    def is_same_client(self, other: "Session") -> bool:
        """The same user; or, without logins, the same application."""
        return self.user == other.user and (bool(self.user) or self.client_uri == other.client_uri)


class Sessions:
    def __init__(self, inner_server: Any, logins: Logins | None) -> None:
        """Without `logins`, every user is anonymous."""
        self.by_token: dict[ua.NodeId, Session] = {}
        self._inner = inner_server
        self._logins = logins
        self._numbers = count(1)
        self._expired: deque[ua.NodeId] = deque(maxlen=limits.SESSIONS)  # the tokens of those that a fault has ended

    def find(self, request: Request, must_be_active: bool = True) -> Session:
        session = self.by_token.get(request.token)
        if session is None:
            if request.token in self._expired:
                raise BlamelessError("BadSessionIdInvalid", "a fault has ended the session")
            raise errors.BadSessionIdInvalid
        if session.channel is not request.channel:
            raise errors.BadSecureChannelIdInvalid
        if must_be_active and not session.activated:
            raise errors.BadSessionNotActivated
        session.last_heard = time.monotonic()
        request.most_bytes = min(request.most_bytes, session.most_bytes)
        return session

    async def create(self, request: Request, wanted: ua.CreateSessionParameters) -> ua.CreateSessionResult:
        security = request.channel.security
        offered = await endpoints(request.channel, wanted.EndpointUrl)
        session = Session(next(self._numbers), request.channel, wanted)
        if self._logins and not session.certificate:  # asyncua opens unsecured channels even when none is offered
            raise errors.BadUserAccessDenied
        if self._logins and not self._logins.trusts(session.certificate or b"", session.client_name):
            raise errors.BadSecurityChecksFailed
        self._make_room()
        self.by_token[session.token] = session
        proof = security.asymmetric_cryptography.signature((session.certificate or b"") + (wanted.ClientNonce or b""))
        return ua.CreateSessionResult(
            SessionId=Id(session.number, _SERVER_NAMESPACE),
            AuthenticationToken=session.token,
            RevisedSessionTimeout=1000.0 * session.timeout,
            ServerNonce=session.nonce,
            ServerCertificate=security.host_certificate,
            ServerEndpoints=offered,
            ServerSignature=ua.SignatureData(security.AsymmetricSignatureURI, proof),
            MaxRequestMessageSize=limits.MESSAGE_BYTES,
        )

    def activate(self, request: Request, wanted: ua.ActivateSessionParameters) -> ua.ActivateSessionResult:
        """An active session may move to a new connection, with the same certificate and user."""
        session, security = self.by_token.get(request.token), request.channel.security
        if session is None:
            raise errors.BadSessionIdInvalid
        moves = session.channel is not request.channel
        if moves and not (session.activated and session.certificate == security.peer_certificate):
            raise errors.BadSecureChannelIdInvalid
        try:
            signed = (security.host_certificate or b"") + session.nonce
            security.asymmetric_cryptography.verify(signed, wanted.ClientSignature.Signature)
        except Exception:
            raise errors.BadApplicationSignatureInvalid from None
        user = self._user(session, wanted.UserIdentityToken)
        if moves:
            if user != session.user:
                raise errors.BadIdentityTokenRejected
            session.publisher.refuse_requests("BadSecureChannelClosed")
        session.channel, session.user, session.activated = request.channel, user, True
        session.nonce, session.last_heard = secrets.token_bytes(32), time.monotonic()
        return ua.ActivateSessionResult(session.nonce, [GOOD] * len(wanted.ClientSoftwareCertificates or ()))

    def close(self, session: Session) -> None:
        """Its subscriptions live on, so that a new session can take them over."""
        del self.by_token[session.token]
        session.closed = True
        session.publisher.refuse_requests("BadSessionClosed")

    def expire(self, session: Session) -> None:
        """Before its time, on purpose."""
        self._expired.append(session.token)
        self.close(session)

    def close_idle(self, channels: list[Channel]) -> None:
        """Sessions that have timed out, and connections that have long been without one."""
        now = time.monotonic()
        for session in list(self.by_token.values()):
            if session.silent_seconds > session.timeout:
                self.close(session)
            elif session.activated:
                session.channel.last_in_session = now
        for channel in channels:
            if now - channel.last_in_session > limits.ACTIVATION_SECONDS:
                channel.cut()

    def _make_room(self) -> None:
        """A session that nobody is using gives way, and sooner if it has no subscriptions."""
        if len(self.by_token) < limits.SESSIONS:
            return
        unused = [own for own in self.by_token.values() if not (own.connected and own.activated)]
        if not unused:
            raise errors.BadTooManySessions
        self.close(min(unused, key=lambda own: bool(own.publisher.subscriptions)))

    def _user(self, session: Session, token: Any) -> str:
        if not self._logins and (is_absent(token) or isinstance(token, ua.AnonymousIdentityToken)):
            return ""
        if not self._logins or not isinstance(token, ua.UserNameIdentityToken):
            raise errors.BadIdentityTokenRejected
        try:
            user, password = self._inner.decrypt_user_token(session, token)
        except Exception:
            raise errors.BadIdentityTokenInvalid from None
        if not self._logins.knows(user, password or ""):
            raise errors.BadUserAccessDenied
        return str(user)
