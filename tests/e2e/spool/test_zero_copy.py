"""Large articles go from the spool's own pages. INN's sm stores them, and wraps the buffer."""

import os
import signal
import time
from pathlib import Path

import pytest

from harness import STALL, is_alive, make_article, wait_for
from harness.certificates import Identity
from harness.inn import STORAGE

SIZE = 750_000
BUFFER_KIB = 300 * 1024  # a little more than the least distance from the writer


class Site:
    """A feeder that has sent its peer two large articles, and has more in its spool."""

    def __init__(self, inn, feeder, peer, keys=None, **settings):
        self.inn, self.feeder, self.peer = inn, feeder, peer
        first, second, *self.waiting = (make_article(size=SIZE) for _ in range(8))
        inn.store([first, second, *self.waiting])
        if (inn.folder / "spool/one").exists():
            time.sleep(2)  # after which the buffer's header shows that its writer is idle
        feeder.environment["INNCONF"] = str(inn.inn_conf)
        feeder.start_with({"a": peer.conf(**keys or {})}, **settings)
        # A peer gets copies until it has taken an article.
        for count, article in enumerate([first, second], 1):
            feeder.feed([article], "a")
            feeder.wait_for_status("a", accepted=count)
        peer.wait_for([first, second])

    def sent_in_place(self):
        return self.feeder.peer_status("a")["zero_copy"]

    def fill_socket(self, reply):
        """Leaves the pages of several articles in the socket. `reply` meets the first TAKETHIS."""
        self.peer.on("TAKETHIS", reply, times=1, early=True)
        self.feeder.feed(self.waiting, "a")
        wait_for(lambda: self.sent_in_place() >= 3 and self.unsent() > SIZE, "a full socket")

    def unsent(self):
        """The bytes in the feeder's sockets to the peer."""
        rows = (line.split() for line in Path("/proc/net/tcp").read_text().splitlines()[1:])
        return sum(int(row[4].split(":")[0], 16) for row in rows
                   if row[2].endswith(f":{self.peer.port:04X}"))

    def wrap(self):
        """Overwrites every article. The pace is that of a fast disk."""
        filler = make_article(size=SIZE, body=(b"y" * 71 + b"\n") * 10_000)
        self.inn.store([filler])
        wire = filler.wire
        for _ in range(BUFFER_KIB * 1024 // len(wire) // 20 + 2):
            self.inn.run("sm", "-s", "-R", input=wire * 20)
            time.sleep(0.03)
        assert self.inn.run("sm", self.waiting[-1].location, check=False).returncode != 0

    def assert_no_wrong_bytes(self):
        self.feeder.wait_for_status("a", backlog=0)
        originals = {article.id: article.wire for article in self.waiting}
        assert [id for id, body in self.peer.bodies if body != originals.get(id, body)] == []


@pytest.fixture
def cyclic(make_inn, feeder, make_peer):
    """A Site on CNFS, whose peer has the small receive buffer that innd has."""
    return lambda **settings: Site(make_inn(buffer_kib=BUFFER_KIB), feeder,
                                   make_peer(receive_buffer=24 * 1024), **settings)


@pytest.mark.parametrize("storage, in_place", [("cnfs", True), ("tradspool", True),
                                               ("timehash", True), ("tradspool-native", False),
                                               ("timecaf", False)])
def test_the_bytes_are_the_same_and_the_status_says_how_they_went(make_inn, feeder, peer, storage,
                                                                  in_place):
    site = Site(make_inn(**STORAGE[storage], buffer_kib=BUFFER_KIB), feeder, peer)
    feeder.feed(site.waiting, "a")
    peer.wait_for(site.waiting)

    status = feeder.peer_status("a")
    assert status["zero_copy"] == (7 if in_place else 0)
    assert status["connections"][0]["zero_copy"] == in_place
    assert ("zero-copy" in feeder.ctl("status", "a").stdout) == in_place


@pytest.mark.parametrize("keys", [{"zero_copy": False}, {"streaming": False}, {"max_size": "1M"}])
def test_other_settings_copy(make_inn, feeder, peer, keys):
    assert Site(make_inn(storage="timehash"), feeder, peer, keys).sent_in_place() == 0


def test_a_tls_peer_shares_articles_with_one_that_gets_the_pages(make_inn, feeder, make_peer,
                                                                 workdir):
    certificate = Identity(workdir, "news.test.example")
    plain, secure = make_peer(), make_peer(tls=certificate.server_context())
    inn = make_inn(storage="timehash")
    inn.store(articles := [make_article(size=SIZE) for _ in range(12)])
    feeder.environment["INNCONF"] = str(inn.inn_conf)
    feeder.start_with({"plain": plain,
                       "secure": secure.conf(tls="implicit",
                                             tls_fingerprint=certificate.fingerprint())})
    for some in (articles[:1], articles[1:]):
        feeder.feed(some, "plain", "secure")
        plain.wait_for(some)
        secure.wait_for(some)
    assert feeder.peer_status("secure")["zero_copy"] == 0


@pytest.mark.parametrize("backend", ["uring", "epoll"])
def test_a_running_feeder_resets_the_connection_before_the_buffer_wraps(cyclic, backend):
    site = cyclic(io_backend=backend)
    site.fill_socket([STALL, "239 {id}"])
    site.wrap()
    site.peer.behave()
    site.assert_no_wrong_bytes()
    assert "CNFS buffer that is about to wrap" in site.feeder.log()


@pytest.mark.unsanitized
def test_the_kernel_ends_a_stalled_connection_of_a_frozen_feeder(cyclic):
    """The writer is taken to need over half a minute, and the connection gets a third of that."""
    site = cyclic()
    site.fill_socket([STALL, "239 {id}"])
    worker = site.feeder.worker_pid()
    os.kill(worker, signal.SIGSTOP)
    wait_for(lambda: site.unsent() == 0, "the kernel to drop the pages", timeout=30)
    site.wrap()
    site.peer.behave()
    if is_alive(worker):
        os.kill(worker, signal.SIGCONT)
    site.assert_no_wrong_bytes()


@pytest.mark.unsanitized
def test_a_frozen_worker_is_killed_if_its_peer_reads_too_slowly(cyclic):
    def read_slowly(command):
        command.connection.read_rate = 15_000
        return "239 {id}"

    site = cyclic()
    site.fill_socket(read_slowly)
    worker = site.feeder.worker_pid()
    os.kill(worker, signal.SIGSTOP)
    site.feeder.wait_for_log("ME worker .*; starting another", timeout=45)
    site.peer.connections[0].read_rate = None

    # The socket went with the process, so the peer got no more than its own buffer held.
    wait_for(lambda: not site.peer.connections[0].open, "the reset")
    assert site.peer.connections[0].bytes_read < 3 * len(site.waiting[0].wire) + 1000
    site.peer.wait_for(site.waiting[1:])
