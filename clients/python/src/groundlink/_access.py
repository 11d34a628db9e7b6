"""What a client needs to be let in, and the channel settings that follow from it."""

import hashlib
import ipaddress
import os
import re
import socket
import ssl
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypedDict
from urllib.parse import urlsplit

import grpc

from groundlink._errors import Error

DEFAULT_ADDRESS = "127.0.0.1:7373"

_FINGERPRINT_PREFIX = "sha256:"
_CONNECT_SECONDS = 10

_Headers = tuple[tuple[str, str], ...]


class Access(TypedDict, total=False):
    """A client's keywords. Each that is left out comes from the environment, as for the CLI."""

    token: str
    """From ``groundlink token create``. GROUNDLINK_TOKEN."""
    ca: str | os.PathLike[str]
    """Turns TLS on: a PEM file, a fingerprint or "system". "none" turns it off. GROUNDLINK_CA."""
    certificate: str | os.PathLike[str]
    """A PEM file, for a server that asks for a client's certificate. GROUNDLINK_CERT."""
    key: str | os.PathLike[str]
    """The certificate's key, as a PEM file. GROUNDLINK_KEY."""
    name: str
    """Who is calling, for a server that has no tokens. GROUNDLINK_CALLER."""


class Target:
    """A server, and how to open a channel to it."""

    def __init__(self, address: str | None, access: Access) -> None:
        if unknown := access.keys() - Access.__annotations__.keys():
            raise TypeError(f"{min(unknown)} is not one of {', '.join(Access.__annotations__)}")
        self.address = address or os.environ.get("GROUNDLINK_SERVER") or DEFAULT_ADDRESS
        self._host, self._port = _split(self.address)
        token = _setting(access.get("token"), "GROUNDLINK_TOKEN").strip()
        self.headers = _headers(token, _setting(access.get("name"), "GROUNDLINK_CALLER"))
        local = _is_loopback(self._host)
        self.options = [
            ("grpc.initial_reconnect_backoff_ms", 250),
            ("grpc.max_reconnect_backoff_ms", 2_000),
            # Pings find a pulled cable, which a silent stream would never notice.
            ("grpc.keepalive_time_ms", 15_000),
            ("grpc.keepalive_timeout_ms", 10_000),
            ("grpc.http2.ping_timeout_ms", 10_000),
            ("grpc.http2.max_pings_without_data", 0),
            ("grpc.service_config_disable_resolution", 1),
            ("grpc.use_local_subchannel_pool", 1),
            ("grpc.enable_http_proxy", int(not local)),
        ]

        ca = _setting(access.get("ca"), "GROUNDLINK_CA")
        certificate = _setting(access.get("certificate"), "GROUNDLINK_CERT")
        key = _setting(access.get("key"), "GROUNDLINK_KEY")
        self.credentials: grpc.ChannelCredentials | None = None
        if ca == "none" or (not ca and not certificate and (not token or local)):
            return
        if bool(certificate) != bool(key):
            raise ValueError("give both the client's certificate and its key, as PEM files")
        self.credentials = grpc.ssl_channel_credentials(
            self._authorities(ca),
            _read_pem(key, "PRIVATE KEY") if key else None,
            _read_pem(certificate, "CERTIFICATE") if certificate else None,
        )

    def _authorities(self, ca: str) -> bytes | None:
        if ca in ("", "system"):
            # gRPC's own list is the last resort: it lacks what the system's owner has added.
            roots = ssl.create_default_context().get_ca_certs(binary_form=True)
            return "".join(map(ssl.DER_cert_to_PEM_cert, roots)).encode() or None
        if not ca.startswith(_FINGERPRINT_PREFIX):
            return _read_pem(ca, "CERTIFICATE")
        digits = ca.removeprefix(_FINGERPRINT_PREFIX).replace(":", "").lower()
        if not re.fullmatch("[0-9a-f]{64}", digits):
            raise ValueError(f"{ca[:80]!r} is no fingerprint: after sha256: come 64 hex digits")
        # gRPC takes no fingerprint. So the certificate that has it is fetched, and gRPC then
        # verifies the server against that alone.
        try:
            chain = _unverified_chain(self._host, self._port)
        except OSError as error:
            problem = f"gives no certificate ({error}); check that it runs, with access.tls on"
        else:
            for certificate in chain:
                if hashlib.sha256(certificate).hexdigest() == digits:
                    return ssl.DER_cert_to_PEM_cert(certificate).encode()
            problem = "has a certificate that is not trusted here; check the fingerprint"
        raise Error(grpc.StatusCode.UNAVAILABLE, f"the server at {self.address} {problem}")


def _setting(given: str | os.PathLike[str] | None, variable: str) -> str:
    return os.fspath(given or os.environ.get(variable, ""))


def _split(address: str) -> tuple[str, int]:
    try:
        parts = urlsplit("//" + address)
        if parts.hostname and parts.port and parts.netloc == address:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise ValueError(f"{address!r} is no server's address; write host:port, as {DEFAULT_ADDRESS}")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _headers(token: str, name: str) -> _Headers:
    if not re.fullmatch("[!-~]*", token + name):
        raise ValueError("a token or a name is plain ASCII with no spaces; check what was pasted")
    headers = {"authorization": token and f"Bearer {token}", "groundlink-caller": name}
    return tuple((key, value) for key, value in headers.items() if value)


def _read_pem(path: str, label: str) -> bytes:
    content = Path(path).read_bytes()
    if f"{label}-----".encode() not in content:
        raise ValueError(f"{path} holds no {label.lower()}; give a PEM file that does")
    return content


def _unverified_chain(host: str, port: int) -> list[bytes]:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    context.set_alpn_protocols(["h2"])
    with (
        socket.create_connection((host, port), _CONNECT_SECONDS) as plain,
        context.wrap_socket(plain, server_hostname=host) as secured,
    ):
        connection: Any = secured
        if hasattr(connection, "get_unverified_chain"):
            return list(connection.get_unverified_chain())
        # Python 3.10 to 3.12 have the same call, but not yet in public.
        chain = connection._sslobj.get_unverified_chain()
        return [ssl.PEM_cert_to_DER_cert(certificate.public_bytes()) for certificate in chain]


class _Method:
    """A stub's method that adds headers to each call, also by ``future`` or ``with_call``."""

    def __init__(self, method: Callable[..., Any], headers: _Headers) -> None:
        self._method, self._headers = method, headers

    def __call__(
        self, *args: Any, metadata: Iterable[tuple[str, str]] | None = None, **options: Any
    ) -> Any:
        return self._method(*args, metadata=(*self._headers, *(metadata or ())), **options)

    def __getattr__(self, name: str) -> "_Method":
        return _Method(getattr(self._method, name), self._headers)


class HeaderChannel:
    """Stands in for a channel of either kind while stubs are made, so that they send headers.

    gRPC's own call credentials refuse a channel with no TLS, as one on loopback is.
    """

    def __init__(self, channel: grpc.Channel | grpc.aio.Channel, headers: _Headers) -> None:
        self._channel, self._headers = channel, headers

    def __getattr__(self, kind: str) -> Callable[..., _Method]:
        make = getattr(self._channel, kind)
        return lambda *args, **options: _Method(make(*args, **options), self._headers)
