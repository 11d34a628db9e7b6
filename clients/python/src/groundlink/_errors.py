"""Failed calls, and what to do about them."""

import grpc

from groundlink.v1.telecommand_pb2 import Telecommand


class Error(Exception):
    """A call failed. The comments in the .proto files say what each ``code`` means."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"{self.code.name}: {self.message}"


class SendError(Error):
    """A command's end is not known. It may still be sent: to try again safely, use ``id``."""

    def __init__(
        self, code: grpc.StatusCode, message: str, id: str, last: Telecommand | None
    ) -> None:
        super().__init__(code, message)
        self.args = (code, message, id, last)
        self.id = id
        self.last = last


_GIVE_CA = "give the server's ca.pem or its fingerprint as ca, or in GROUNDLINK_CA"

# gRPC tells of a failed connection only in text. The first match counts.
_ADVICE = {
    "WRONG_VERSION_NUMBER": "does not use TLS; turn on access.tls there, or give none as ca",
    "CERTIFICATE_VERIFY_FAILED": f"has a certificate that is not trusted here; {_GIVE_CA}",
    "certificate verify failed": f"has a certificate that is not trusted here; {_GIVE_CA}",
    "not in peer certificate": "has no certificate for that name; add it to access.names there",
    "Hostname Verification": "has no certificate for that name; add it to access.names there",
    "http1.x": "speaks HTTP there; give its gRPC port, which is 7373 by default",
    "Connection refused": "does not answer; check that it runs, and its address",
}

# What some versions of gRPC call UNKNOWN or INTERNAL, though it is the connection that broke.
_BREAKS = ("Stream removed", "Socket closed")


def explain(failure: grpc.RpcError, address: str, tls: bool) -> Error:
    """Turns gRPC's account of a failure into a cause and a fix."""
    code, message = failure.code(), failure.details() or ""
    if code in (grpc.StatusCode.UNKNOWN, grpc.StatusCode.INTERNAL) and message.startswith(_BREAKS):
        code = grpc.StatusCode.UNAVAILABLE
    if code != grpc.StatusCode.UNAVAILABLE or "failed to connect" not in message:
        return Error(code, message)
    need = "a client certificate" if tls else f"TLS; {_GIVE_CA}"
    otherwise = f"cannot be reached, or needs {need} ({message})"
    meaning = next((said for symptom, said in _ADVICE.items() if symptom in message), otherwise)
    return Error(code, f"the server at {address} {meaning}")
