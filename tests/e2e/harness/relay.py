"""A TCP relay on loopback, which adds latency between a feeder and a real server."""

import contextlib
import queue
import socket
import threading
import time

from .ports import Port


class Relay:
    """Passes bytes between its own `port` and the server's, each way after `delay` seconds.

    Once a read contains `hold_from`, neither that read nor anything after it in that direction is
    passed on, and `is_holding` turns true. The end of a client's connection is never passed on
    either, so the connection to the server stays open until the relay is closed.
    """

    def __init__(self, server_port: int, *, delay: float = 0.0,
                 hold_from: bytes | None = None) -> None:
        self.hold_from = hold_from
        self.is_holding = False
        self.waiting_at_gate = 0
        self._server_port = server_port
        self._delay = delay
        self._gate = threading.Event()
        self._gate.set()
        self._port = Port("127.0.0.1")
        self.port = self._port.number
        self._listener = self._port.bind()
        self._listener.listen()
        self._sockets = [self._listener]
        threading.Thread(target=self._accept_all, daemon=True).start()

    def __enter__(self) -> "Relay":
        return self

    def __exit__(self, *_: object) -> None:
        for sock in list(self._sockets):
            with contextlib.suppress(OSError):
                sock.shutdown(socket.SHUT_RDWR)
            sock.close()
        self._port.release()

    def close_gate(self) -> None:
        """New connections carry nothing until open_gate(). `waiting_at_gate` counts them."""
        self.waiting_at_gate = 0
        self._gate.clear()

    def open_gate(self) -> None:
        self._gate.set()

    def _accept_all(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                server = socket.create_connection(("127.0.0.1", self._server_port))
                self._sockets += [client, server]
                self.waiting_at_gate += 1
                for source, sink in (client, server), (server, client):
                    source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    on_the_way: queue.Queue[tuple[float, bytes]] = queue.Queue()
                    threading.Thread(target=self._read, args=(source, on_the_way),
                                     daemon=True).start()
                    threading.Thread(target=self._write, args=(on_the_way, sink),
                                     daemon=True).start()

    def _read(self, source: socket.socket, on_the_way: queue.Queue[tuple[float, bytes]]) -> None:
        self._gate.wait()
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 15):
                if self.hold_from is not None and self.hold_from in data:
                    self.is_holding = True
                    break
                on_the_way.put((time.monotonic() + self._delay, data))
        on_the_way.put((0, b""))

    @staticmethod
    def _write(on_the_way: queue.Queue[tuple[float, bytes]], sink: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while (piece := on_the_way.get())[1]:
                time.sleep(max(0, piece[0] - time.monotonic()))
                sink.sendall(piece[1])
