"""A DNS server on loopback that knows one address for every name."""

import contextlib
import os
import socket
import struct
import threading

_TYPE_A = b"\0\1"


class NameServer:
    """Answers every query for an IPv4 address with `answer`.

    resolv.conf cannot name a port, so the server binds port 53 of a loopback address that is made
    from the pid. That needs root.

        address   what to put after "nameserver"
        asked     the names that it has been asked for
    """

    def __init__(self, answer: str) -> None:
        self.address = socket.inet_ntoa(struct.pack("!I", 0x7F400000 | os.getpid()))
        self.asked: set[str] = set()
        self._answer = socket.inet_aton(answer)
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind((self.address, 53))
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self) -> None:
        # shutdown() wakes the thread from recvfrom(), even though it fails with ENOTCONN.
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._socket.close()

    def _serve(self) -> None:
        while True:
            query, client = self._socket.recvfrom(512)
            if not query:
                return
            labels, at = [], 12
            while query[at]:
                labels.append(query[at + 1:at + 1 + query[at]].decode())
                at += 1 + query[at]
            self.asked.add(".".join(labels))
            wants_address = query[at + 1:at + 3] == _TYPE_A
            header = query[:2] + struct.pack("!5H", 0x8180, 1, wants_address, 0, 0)
            record = struct.pack("!3HIH", 0xC00C, 1, 1, 60, 4) + self._answer
            self._socket.sendto(header + query[12:at + 5] + record * wants_address, client)
