"""One connection of a fake peer: reads and writes its bytes, and injects faults."""

import contextlib
import enum
import select
import socket
import ssl
import struct
import threading
import time
import zlib
from collections import deque
from dataclasses import dataclass


class Fault(enum.Enum):
    HANG_UP = "close, once earlier replies are out"
    RESET = "close with a TCP reset"
    SILENCE = "give no reply, and read on"
    STALL = "read nothing more until the peer's resume()"


HANG_UP, RESET, SILENCE, STALL = Fault.HANG_UP, Fault.RESET, Fault.SILENCE, Fault.STALL


@dataclass
class Pause:
    """A step of a reply: do nothing for this long."""

    seconds: float


class Closed(Exception):
    """The connection is over."""


class Connection:
    """An accepted socket. Only abort() and resume() may be called from another thread.

    `number` counts the peer's connections from 0. Each write leaves `delay` seconds late. `trap`
    is a byte count and a fault, which is injected once exactly that many bytes have been read.
    """

    def __init__(self, sock: socket.socket, number: int, delay: float,
                 trap: tuple[int, Fault] | None) -> None:
        self.number = number
        self.client_address: str = sock.getpeername()[0]
        self.bytes_read = 0
        self.logged_in = False
        self.user = ""
        self.open = True
        self.stalled = False
        self.read_rate: float | None = None  # bytes a second, to simulate a slow link
        self._socket = sock
        self._delay = delay
        self._trap = trap
        self._input = bytearray()
        self._output: deque[tuple[float, bytes]] = deque()
        self._resumed = threading.Event()
        self._aborted = False
        self._deflating = False
        self._packer, self._unpacker = zlib.compressobj(wbits=-15), zlib.decompressobj(wbits=-15)

    def read_until(self, end: bytes) -> bytes:
        searched = 0
        while (found := self._input.find(end, searched)) < 0:
            searched = max(0, len(self._input) - len(end))
            self._fill()
        return self.read_bytes(found + len(end))

    def read_bytes(self, count: int) -> bytes:
        while len(self._input) < count:
            self._fill()
        data = bytes(self._input[:count])
        del self._input[:count]
        return data

    def read_article(self) -> bytes:
        """Reads an article, and returns it in wire form with the final dot."""
        self._input[:0] = b"\r\n"
        return self.read_until(b"\r\n.\r\n")[2:]

    def write(self, data: bytes) -> None:
        """Queues bytes. They leave after the delay, which does not hold up reading."""
        self._output.append((time.monotonic() + self._delay, data))

    def flush(self) -> None:
        while (wait := self._send_due()) is not None:
            time.sleep(wait)

    def start_tls(self, context: ssl.SSLContext) -> None:
        self.flush()
        self._socket = context.wrap_socket(self._socket, server_side=True)

    def start_deflate(self) -> None:
        self.flush()
        self._deflating = True

    def inject(self, fault: Fault) -> None:
        """Sends what is queued, then acts out `fault`. RESET and HANG_UP raise Closed."""
        self.flush()
        if fault is STALL:
            self._resumed.clear()
            self.stalled = True
            while not (self._aborted or self._resumed.wait(0.1)):
                pass
            self.stalled = False
        elif fault is RESET:
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            raise Closed
        elif fault is HANG_UP:
            # Closing with input unread would reset, and might destroy the last replies.
            self._socket.shutdown(socket.SHUT_WR)
            self._socket.settimeout(1)
            while self._socket.recv(1 << 16):
                pass
            raise Closed

    def resume(self) -> None:
        self._resumed.set()

    def abort(self) -> None:
        self._aborted = True
        with contextlib.suppress(OSError):
            socket.socket.shutdown(self._socket, socket.SHUT_RDWR)

    def close(self) -> None:
        self._socket.close()
        self.open = False

    def _send_due(self) -> float | None:
        """Sends what is due. Returns the seconds until more is, or None if nothing is queued."""
        now = time.monotonic()
        due = []
        while self._output and self._output[0][0] <= now:
            due.append(self._output.popleft()[1])
        if due:
            data = b"".join(due)
            if self._deflating:
                data = self._packer.compress(data) + self._packer.flush(zlib.Z_SYNC_FLUSH)
            self._socket.sendall(data)
        return self._output[0][0] - now if self._output else None

    def _readable_within(self, seconds: float) -> bool:
        if isinstance(self._socket, ssl.SSLSocket) and self._socket.pending():
            return True
        poller = select.poll()
        poller.register(self._socket, select.POLLIN)
        return bool(poller.poll(seconds * 1000))

    def _fill(self) -> None:
        if self._trap and self.bytes_read == self._trap[0]:
            fault, self._trap = self._trap[1], None
            self.inject(fault)
        while (wait := self._send_due()) is not None and not self._readable_within(wait):
            pass
        room = self._trap[0] - self.bytes_read if self._trap else 1 << 18
        data = self._socket.recv(min(room, 4096 if self.read_rate else 1 << 18))
        if not data or self._aborted:
            raise Closed
        self.bytes_read += len(data)
        if self.read_rate:
            time.sleep(len(data) / self.read_rate)
        self._input += self._unpacker.decompress(data) if self._deflating else data
