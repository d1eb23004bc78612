"""response-timeout counts the peer's progress, and nothing else."""

import base64
import random
import socket
import threading
import time

import pytest

from harness import SILENCE, FakePeer, make_article, wait_for
from harness.certificates import Identity
from harness.hosts import NAME

FILTERS = ["plain", "tls", "deflate"]


class ThinPeer(FakePeer):
    """Has so small a receive buffer that TCP acknowledges little more than has been read."""

    def _accept_all(self, listener):
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8192)
        super()._accept_all(listener)


def link_to(peer, workdir, how, rate):
    """Makes the peer read at `rate` through the filter `how`. Returns the keys that lead to it."""
    def greet(command):
        command.connection.read_rate = rate

    def compress(command):
        command.connection.write(b"206 compressing\r\n")
        command.connection.start_deflate()
        return SILENCE

    peer.on("GREETING", greet)
    peer.on("COMPRESS", compress)
    if how == "deflate":
        peer.capabilities = ["VERSION 2", "IHAVE", "STREAMING", "COMPRESS DEFLATE"]
        return peer.conf(compress=True)
    if how == "tls":
        identity = Identity(workdir, NAME)
        peer.tls = identity.server_context()
        return peer.conf(tls="implicit", tls_fingerprint=identity.fingerprint())
    return peer.conf()


def incompressible(feeder, size):
    return feeder.store(make_article(body=base64.encodebytes(random.randbytes(size * 3 // 4))))


@pytest.mark.parametrize("how", FILTERS)
def test_offers_behind_an_unanswered_one_do_not_put_off_the_timeout(feeder, peer, workdir, how):
    keys = link_to(peer, workdir, how, rate=None)
    peer.on("TAKETHIS", lambda command: SILENCE if command.connection.number == 0 else None)
    # The CHECKs come first, so that no answer at all follows the first article.
    peer.on("CHECK", lambda command: SILENCE if command.connection.number == 0 and peer.bodies
            else None)
    feeder.configure({"a": keys}, response_timeout=2, max_connections=1, max_queue_size=10_000)
    feeder.start()
    articles = [incompressible(feeder, 100_000)]
    feeder.feed(articles, "a")
    wait_for(lambda: peer.bodies, "the first article")

    while len(peer.connections) < 2:
        assert len(articles) < 200, "the silent connection was kept for as long as articles came"
        articles += feeder.make_articles(1)
        feeder.feed(articles[-1:], "a")
        time.sleep(0.1)
    peer.wait_for(articles)
    assert "no response in 2 seconds" in feeder.log()


@pytest.mark.slow
@pytest.mark.parametrize("how, keys", [
    *((how, {}) for how in FILTERS), ("plain", {"streaming": False}),
    ("plain", {"transport": "xbatch"})])
def test_an_article_may_take_longer_than_the_timeout_on_a_thin_link(
        feeder, make_peer, workdir, how, keys):
    """The article fits in the feeder's socket buffer, so its writes are over at once."""
    peer = make_peer(kind=ThinPeer)
    stored = threading.Event()

    def take_batch(command):
        command.connection.write(b"339 send it\r\n")
        command.connection.read_bytes(int(command.argument))
        stored.set()
        return "239 stored"

    peer.on("XBATCH", take_batch)
    feeder.configure({"a": {**link_to(peer, workdir, how, rate=100_000), **keys}},
                     response_timeout=2, max_connections=1)
    feeder.start()
    feeder.feed([incompressible(feeder, 450_000)], "a")
    wait_for(lambda: peer.articles or stored.is_set() or len(peer.connections) > 1, "the article")
    assert len(peer.connections) == 1
    feeder.wait_for_status("a", accepted=1, requeued=0)
