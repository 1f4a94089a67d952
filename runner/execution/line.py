"""Messages over a plain TCP connection, which is made only with a secret.

An answer of 300 kB costs the receiver a third of what it costs through a Ray call.
"""

from __future__ import annotations

import contextlib
import pickle
import secrets
import socket
import struct
import threading
from typing import Any, NamedTuple

_LENGTH = struct.Struct("!Q")
_SECRET_BYTES = 32
DIAL_SECONDS = 3.0
SEND_SECONDS = 30.0


class Invitation(NamedTuple):
    host: str
    port: int
    secret: bytes


class Line:
    """Any thread may send, and one receives. Both raise OSError once the line is broken."""

    def __init__(self, connection: socket.socket, blocking: bool) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setblocking(blocking)
        self._socket, self._blocking = connection, blocking
        self._sending = threading.Lock()
        self._buffer, self._filled, self._in_body = bytearray(_LENGTH.size), 0, False

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, message: object) -> None:
        body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        data = memoryview(_LENGTH.pack(len(body)) + body)
        with self._sending:
            if self._blocking:
                self._socket.sendall(data)
                return
            with contextlib.suppress(BlockingIOError):
                data = data[self._socket.send(data) :]
            if data:
                self._socket.settimeout(SEND_SECONDS)
                self._socket.sendall(data)
                self._socket.setblocking(False)

    def receive(self) -> Any:
        """The next message. A line that does not block gives None until all of it is here."""
        while True:
            try:
                self._filled += self._read_into(memoryview(self._buffer)[self._filled :])
            except BlockingIOError:
                return None
            if self._filled == len(self._buffer):
                whole, was_body = self._buffer, self._in_body
                self._buffer = bytearray(_LENGTH.size if was_body else _LENGTH.unpack(whole)[0])
                self._filled, self._in_body = 0, not was_body
                if was_body:
                    return pickle.loads(whole)

    def send_arrays(self, message: object) -> None:
        """On a line that blocks: a large message, whose arrays are sent without a copy."""
        arrays: list[pickle.PickleBuffer] = []
        body = pickle.dumps(message, 5, buffer_callback=arrays.append)
        self.send((body, [array.raw().nbytes for array in arrays]))
        for array in arrays:
            self._socket.sendall(array.raw())

    def receive_arrays(self) -> Any:
        body, sizes = self.receive()
        arrays = [bytearray(size) for size in sizes]
        for array in arrays:
            rest = memoryview(array)
            while rest:
                rest = rest[self._read_into(rest) :]
        return pickle.loads(body, buffers=arrays)

    def _read_into(self, space: memoryview) -> int:
        if count := self._socket.recv_into(space):
            return count
        raise ConnectionResetError("the other end has closed the connection")

    def close(self) -> None:
        with contextlib.suppress(OSError):  # wakes a thread that is receiving, and reaches forks
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()


class Door:
    """Listens for the one guest who has its invitation. Nothing from another is unpickled."""

    def __init__(self, host: str) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._server = socket.create_server((host, 0), family=family)
        port = self._server.getsockname()[1]
        self.invitation = Invitation(host, port, secrets.token_bytes(_SECRET_BYTES))

    def admit(self, seconds: float, blocking: bool) -> Line | None:
        """The guest's line, or None if nobody came in time or a stranger did."""
        self._server.settimeout(seconds)
        try:
            guest, _ = self._server.accept()
        except (TimeoutError, ConnectionError):
            return None
        shown = b""
        with contextlib.suppress(OSError):
            guest.settimeout(SEND_SECONDS)
            while len(shown) < _SECRET_BYTES and (more := guest.recv(_SECRET_BYTES - len(shown))):
                shown += more
        if not secrets.compare_digest(shown, self.invitation.secret):
            guest.close()
            return None
        self.close()
        return Line(guest, blocking)

    def close(self) -> None:
        self._server.close()


def allow_many_lines() -> None:
    """A line is an open file, of which a process may often have only 1,024 unless it asks."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = 2**16 if hard == resource.RLIM_INFINITY else min(hard, 2**16)
        if soft != resource.RLIM_INFINITY and soft < most:
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))


def dial(invitation: Invitation, blocking: bool) -> Line:
    connection = socket.create_connection((invitation.host, invitation.port), DIAL_SECONDS)
    connection.sendall(invitation.secret)
    return Line(connection, blocking)
