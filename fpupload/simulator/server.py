"""A TCP port in front of a rehearsal: telecommands in, reports out to every client."""

import selectors
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from fpupload.common.errors import InputError
from fpupload.simulator.rehearsal import Framer, Rehearsal
from fpupload.telecommand.reports import Report

_TICK_S = 0.05
_READ_BYTES = 1 << 14
_MOST_READS = 256
"""From one client in a row, so that it cannot starve the others."""
_MOST_CLIENTS = 16
_MOST_UNSENT_BYTES = 1 << 20
"""A client that reads none of its reports gets no more beyond this."""


@dataclass
class _Client:
    framer: Framer = field(default_factory=Framer)
    unsent: bytearray = field(default_factory=bytearray)
    has_ended: bool = False
    is_listening: bool = True


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, OverflowError, UnicodeError) as error:
        raise InputError(f"cannot listen on {host}, port {port}: {error}") from None


class Server:
    def __init__(
        self, listener: socket.socket, rehearsal: Rehearsal, record: Callable[[bytes], object]
    ) -> None:
        self._listener, self._rehearsal, self._record = listener, rehearsal, record
        self._selector = selectors.DefaultSelector()
        self._clients: dict[socket.socket, _Client] = {}
        self._began_s = time.monotonic()

    @property
    def _elapsed_s(self) -> float:
        return time.monotonic() - self._began_s

    def run(self, seconds: float) -> None:
        self._listener.setblocking(False)
        self._selector.register(self._listener, selectors.EVENT_READ)
        try:
            while self._elapsed_s < seconds:
                ready = {key.fileobj for key, _ in self._selector.select(_TICK_S)}
                for connection in [client for client in self._clients if client in ready]:
                    self._read(connection)
                if self._listener in ready:
                    self._accept()
                self._publish(self._rehearsal.advance(self._elapsed_s))
                for connection in list(self._clients):
                    self._write(connection)
            for connection in self._clients:
                self._read(connection)
        finally:
            for connection in list(self._clients):
                self._drop(connection)
            self._selector.close()

    def _accept(self) -> None:
        with suppress(OSError):  # it may have gone again
            connection, _ = self._listener.accept()
            connection.setblocking(False)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if len(self._clients) == _MOST_CLIENTS:
                self._read(oldest := next(iter(self._clients)))
                self._drop(oldest)
            self._selector.register(connection, selectors.EVENT_READ)
            self._clients[connection] = _Client()

    def _read(self, connection: socket.socket) -> None:
        """Take all that has arrived. Answering a client that has closed would cut it off."""
        client = self._clients[connection]
        for _ in range(_MOST_READS):
            try:
                data = connection.recv(_READ_BYTES)
            except BlockingIOError:
                return
            except OSError:
                data = b""
            if not data:
                client.has_ended = True
                return
            for raw in client.framer.packets(data):
                self._publish(self._rehearsal.send(raw, self._elapsed_s))

    def _publish(self, reports: list[Report]) -> None:
        if data := b"".join(report.to_bytes() for report in reports):
            self._record(data)
            for client in self._clients.values():
                if client.is_listening:
                    client.unsent += data

    def _write(self, connection: socket.socket) -> None:
        client = self._clients[connection]
        try:
            if client.unsent:
                del client.unsent[: connection.send(client.unsent)]
        except BlockingIOError:
            pass
        except OSError:
            client.is_listening = False  # what it has sent is still to be read
        if not client.is_listening or len(client.unsent) > _MOST_UNSENT_BYTES:
            client.is_listening = False
            client.unsent.clear()
        if client.has_ended:
            self._drop(connection)

    def _drop(self, connection: socket.socket) -> None:
        self._selector.unregister(connection)
        del self._clients[connection]
        connection.close()
