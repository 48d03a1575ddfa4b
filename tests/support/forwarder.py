"""A loopback port that passes connections on to another, as a load balancer does."""

import socket
import threading
from contextlib import suppress

from tests.support.processes import free_port


class Forwarder:
    def __init__(self, target_port):
        """`target_port()` is asked for each connection."""
        self.port, self._target_port = free_port(), target_port
        self._server = socket.create_server(("127.0.0.1", self.port))
        _in_thread(self._accept)

    def _accept(self):
        with suppress(OSError):
            while True:
                _in_thread(self._join, self._server.accept()[0])

    def _join(self, client):
        with suppress(OSError), client, socket.create_connection(("127.0.0.1", self._target_port())) as target:
            _in_thread(_copy, client, target)
            _copy(target, client)

    def close(self):
        with self._server, suppress(OSError):
            self._server.shutdown(socket.SHUT_RDWR)


def _copy(source, sink):
    with suppress(OSError):
        while data := source.recv(1 << 16):
            sink.sendall(data)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)


def _in_thread(work, *arguments):
    threading.Thread(target=work, args=arguments, daemon=True).start()
