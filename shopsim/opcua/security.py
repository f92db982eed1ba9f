"""Certificates, trust and users."""

import hashlib
import hmac
import ipaddress
import os
import socket
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, load_pem_private_key
from cryptography.x509.oid import ExtendedKeyUsageOID

from shopsim.domain.errors import InputError
from shopsim.inputs.scenario.examples import write_new

USERS = ("controller", "observer")
_MOST_REJECTED = 100
_VALID_DAYS = 5 * 365


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def passwords_from(environment: Mapping[str, str]) -> dict[str, str]:
    """By user, from SHOPSIM_<USER>_PASSWORD or from the file that SHOPSIM_<USER>_PASSWORD_FILE names."""
    found = {}
    for user in USERS:
        variable = f"SHOPSIM_{user.upper()}_PASSWORD"
        password = environment.get(variable, "")
        if path := environment.get(f"{variable}_FILE"):
            try:
                password = Path(path).read_text(encoding="utf-8-sig").strip("\r\n")
            except (OSError, ValueError) as error:
                raise InputError(
                    f"{variable}_FILE: {path} cannot be read: {getattr(error, 'strerror', error)}"
                ) from None
            if not password:
                raise InputError(f"{variable}_FILE: {path} is empty")
        if password:
            found[user] = password
    return found


class Pki:
    """One application's folder: its own certificate and key, those that it trusts, and those that it has refused."""

    def __init__(self, folder: Path, application: str, hosts: Sequence[str] = ()) -> None:
        """Makes whatever is missing, and never replaces a certificate or a key."""
        self.certificate, self.key = folder / "own" / "certificate.der", folder / "own" / "key.pem"
        self.trusted, self.rejected = folder / "trusted", folder / "rejected"
        try:
            for part in (self.key.parent, self.trusted, self.rejected):
                part.mkdir(parents=True, exist_ok=True)
            if not self.key.exists() and not self.certificate.exists():
                self._generate(application, hosts)
            own = x509.load_der_x509_certificate(self.certificate.read_bytes())
            if load_pem_private_key(self.key.read_bytes(), None).public_key() != own.public_key():
                raise ValueError("the key is not the certificate's")
            alternatives = own.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
            self.uri = alternatives.get_values_for_type(x509.UniformResourceIdentifier)[0]
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be used: {error.strerror}") from None
        except (ValueError, TypeError, IndexError, x509.ExtensionNotFound) as error:
            raise InputError(
                f"{self.key.parent}: needs a DER certificate with an application URI, and its PEM key: {error}"
            ) from None

    def refusal(self, chain: bytes) -> str:
        """Empty if this very certificate is trusted, and valid today. An unknown one is copied to `rejected`."""
        if not (certificate := _parse(chain)):
            return "cannot be read"
        start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
        if not start <= datetime.now(UTC) <= end:
            return f"is valid only from {start:%Y-%m-%d} to {end:%Y-%m-%d}"
        if any(_parse(path.read_bytes()) == certificate for path in self.trusted.iterdir() if path.is_file()):
            return ""
        der = certificate.public_bytes(Encoding.DER)
        copy = self.rejected / f"{hashlib.sha256(der).hexdigest()[:16]}.der"
        if not copy.exists():
            if not os.access(self.rejected, os.W_OK) or len(os.listdir(self.rejected)) >= _MOST_REJECTED:
                return f"is not in {self.trusted}, and {self.rejected} can take no copy"
            copy.write_bytes(der)
        return f"is not trusted; if it is right, move {copy} to {self.trusted}"

    def _generate(self, application: str, hosts: Sequence[str]) -> None:
        key = cert_gen.generate_private_key()
        alternatives: list[x509.GeneralName] = [x509.UniformResourceIdentifier(f"urn:shopsim:{application}")]
        for host in dict.fromkeys([socket.gethostname(), "localhost", "127.0.0.1", *hosts]):
            try:
                alternatives.append(x509.IPAddress(ipaddress.ip_address(host)))
            except ValueError:
                alternatives.append(x509.DNSName(host))
        uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
        certificate = cert_gen.generate_self_signed_app_certificate(
            key, f"shopsim {application}", {}, alternatives, uses, _VALID_DAYS
        )
        with os.fdopen(os.open(self.key, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(cert_gen.dump_private_key_as_pem(key))
        self.certificate.write_bytes(certificate.public_bytes(Encoding.DER))


def pair(plant: Path, controller: Path, hosts: Sequence[str] = ()) -> None:
    """Folders for a plant and a controller that trust each other."""
    one, other = Pki(plant, "plant", hosts), Pki(controller, "controller")
    copies = {one.trusted / "controller.der": other.certificate, other.trusted / "plant.der": one.certificate}
    write_new({copy: certificate.read_bytes() for copy, certificate in copies.items()})


def _parse(data: bytes) -> x509.Certificate | None:
    """A PEM certificate, or the first of a chain in DER."""
    try:
        if data.lstrip().startswith(b"-----"):
            return x509.load_pem_x509_certificate(data)
        return x509.load_der_x509_certificate(data[: 4 + int.from_bytes(data[2:4])])
    except ValueError:
        return None


class Security(NamedTuple):
    pki: Pki
    passwords: Mapping[str, str]

    def knows(self, user: str, password: str) -> bool:
        expected = self.passwords.get(user)
        return bool(expected and hmac.compare_digest(expected.encode(), password.encode()))
