"""Large articles are read once, and each socket is given the same pages."""

import ctypes
from pathlib import Path

import pytest

from harness import make_article
from harness.certificates import Identity
from harness.inn import STORAGE
from harness.under_seccomp import under_seccomp

SIZE = 750_000
PR_SET_THP_DISABLE = 41


def has_huge_pages():
    setting = Path("/sys/kernel/mm/transparent_hugepage/enabled")
    return setting.exists() and "[never]" not in setting.read_text()


pytestmark = pytest.mark.skipif(not has_huge_pages(), reason="transparent huge pages are off")


def feed_large(feeder, peers, inn=None, **options):
    """Sends six large articles to the peers, after a small one that has the store's map read."""
    articles = [make_article(), *(make_article(size=SIZE) for _ in range(6))]
    if inn:
        inn.store(articles)
        feeder.environment["INNCONF"] = str(inn.inn_conf)
    else:
        for article in articles:
            feeder.store(article)
    feeder.start(**options)
    for some in (articles[:1], articles[1:]):
        feeder.feed(some, *peers)
        for peer in peers.values():
            peer.wait_for(some)


@pytest.mark.parametrize("backend", ["uring", "epoll"])
@pytest.mark.parametrize("storage", [*STORAGE, "files"])
def test_the_bytes_are_the_same_and_the_status_says_how_they_went(make_inn, feeder, make_peer,
                                                                  storage, backend):
    peers = {"a": make_peer(), "narrow": make_peer(receive_buffer=24 * 1024)}
    feeder.configure(peers, max_connections=1, io_backend=backend)
    feed_large(feeder, peers, make_inn(**STORAGE[storage]) if storage in STORAGE else None)

    for name in peers:
        # An article that a busy machine does not have in memory at once is copied.
        assert 3 <= feeder.peer_status(name)["zero_copy"] <= 6
        assert "zero-copy" in feeder.ctl("status", name).stdout
    assert "zero-copy is off" not in feeder.log()


def test_peers_that_get_copies_share_articles_with_one_that_does_not(feeder, make_peer, workdir):
    identity = Identity(workdir, "news.test.example")
    peers = {name: make_peer() for name in ("plain", "off", "ihave", "routed")}
    peers["tls"] = make_peer(tls=identity.server_context())
    keys = {"off": {"zero_copy": False}, "ihave": {"streaming": False},
            "routed": {"max_size": "1M"},
            "tls": {"tls": "implicit", "tls_fingerprint": identity.fingerprint()}}
    feeder.configure({name: peer.conf(**keys.get(name, {})) for name, peer in peers.items()})
    feed_large(feeder, peers)

    for name in keys:
        status = feeder.peer_status(name)
        assert status["zero_copy"] == 0 and not status["connections"][0]["zero_copy"]


def assert_copied_and_said_once(feeder, cause):
    assert feeder.peer_status("a")["zero_copy"] == 0
    feeder.wait_for_log(f"zero-copy is off.*{cause}")
    assert feeder.log().count("zero-copy is off") == 1


@pytest.mark.parametrize("action, call, cause", [
    ("fail", "vmsplice", "vmsplice: Operation not permitted"), ("fail", "splice", ": splice: "),
    ("kill", "vmsplice", "seccomp"), ("trap", "splice", "seccomp")])
def test_a_seccomp_filter_makes_it_copy(feeder, make_peer, action, call, cause):
    feeder.configure(peers := {"a": make_peer(), "b": make_peer()})
    feed_large(feeder, peers, prefix=under_seccomp(action, call))
    assert_copied_and_said_once(feeder, cause)


def test_without_huge_pages_it_copies(feeder, make_peer):
    prctl = ctypes.CDLL(None).prctl
    feeder.configure(peers := {"a": make_peer(), "b": make_peer()})
    feed_large(feeder, peers, preexec_fn=lambda: prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0))
    assert_copied_and_said_once(feeder, "huge pages")
