"""A link with a real round trip and a rate, in a network namespace of the test's own."""

import contextlib
import ctypes
import fcntl
import os
import queue
import select
import struct
import subprocess
import threading
import time
from collections.abc import Iterator

NEAR, FAR = "192.0.2.1", "192.0.2.2"
_CLONE_NEWNET = 0x40000000
_TUNSETIFF, _IFF_TUN_NO_PI = 0x400454CA, 0x1001


def why_no_long_link() -> str | None:
    if os.geteuid() != 0 or not os.path.exists("/dev/net/tun"):
        return "a long link needs root and /dev/net/tun"
    return None


def _reflect(device: int, delay: float, rate: float, stop: threading.Event) -> None:
    """Sends each packet back with its addresses exchanged, which leaves its checksums right."""
    on_the_way: queue.Queue[tuple[float, bytes]] = queue.Queue()

    def deliver() -> None:
        while (piece := on_the_way.get())[1]:
            time.sleep(max(0, piece[0] - time.monotonic()))
            os.write(device, piece[1])

    deliverer = threading.Thread(target=deliver)
    deliverer.start()
    free_at = 0.0
    while not stop.is_set():
        packet = os.read(device, 2048) if select.select([device], [], [], 0.05)[0] else b""
        if packet.startswith(b"\x45"):  # IPv4
            free_at = max(free_at, time.monotonic()) + len(packet) / rate
            on_the_way.put(
                (free_at + delay, packet[:12] + packet[16:20] + packet[12:16] + packet[20:]))
    on_the_way.put((0, b""))
    deliverer.join()


@contextlib.contextmanager
def long_link(round_trip: float, bytes_per_second: float) -> Iterator[None]:
    """Within it, what this thread starts reaches a server on NEAR over the link, by calling FAR."""
    libc = ctypes.CDLL(None, use_errno=True)
    with open("/proc/thread-self/ns/net") as home, contextlib.ExitStack() as stack:
        assert libc.unshare(_CLONE_NEWNET) == 0, os.strerror(ctypes.get_errno())
        stack.callback(libc.setns, home.fileno(), _CLONE_NEWNET)
        device = os.open("/dev/net/tun", os.O_RDWR)
        stack.callback(os.close, device)
        fcntl.ioctl(device, _TUNSETIFF, struct.pack("16sH22x", b"long", _IFF_TUN_NO_PI))
        subprocess.run(["ip", "-batch", "-"], check=True, text=True, input=(
            f"link set lo up\nlink set long up\naddress add {NEAR} peer {FAR} dev long\n"))
        stop = threading.Event()
        reflector = threading.Thread(target=_reflect,
                                     args=(device, round_trip / 2, bytes_per_second, stop))
        reflector.start()
        stack.callback(reflector.join)
        stack.callback(stop.set)
        yield
