"""A failure before feeding moves on to the peer's next address, and refreshes its name."""


import pytest

from harness import HANG_UP, NO_RETRY, SILENCE, holds_for
from harness.certificates import Identity
from harness.hosts import NAME, change_address, give_addresses

pytestmark = pytest.mark.unsanitized  # the private hosts file needs LD_PRELOAD

# Longer than any test, so that only an attempt that skips the back-off can succeed.


@pytest.fixture
def pair(feeder, make_peer):
    """Two servers behind NAME, in the order in which they are tried."""
    second = make_peer()
    first = make_peer(host="127.0.0.2", port=second.port)
    give_addresses(feeder, first.host, second.host)
    return first, second


@pytest.mark.parametrize("verb, reply", [
    ("GREETING", ["400 busy", HANG_UP]), ("GREETING", ["502 go away", HANG_UP]),
    ("GREETING", SILENCE), ("GREETING", HANG_UP), ("CAPABILITIES", HANG_UP),
    ("AUTHINFO", "481 who?"), ("CHECK", "400 throttled"), ("CHECK", "480 log in"),
    ("CHECK", "502 no"), ("CHECK", "500 what?"), ("CHECK", HANG_UP), ("CHECK", SILENCE)])
def test_an_address_that_does_not_serve_is_passed_over_at_once(feeder, pair, verb, reply):
    first, second = pair
    first.on(verb, reply)
    keys = second.conf(ip_name=NAME, username="fred", password="sesame", response_timeout=2)
    second.wait_for(feeder.start_and_feed(keys, count=1, **NO_RETRY))
    assert len(first.connections) == 1
    assert second.seen("CAPABILITIES"), "one address's fault was held against the other"


def test_an_address_with_the_wrong_certificate_is_passed_over(feeder, pair, workdir):
    first, second = pair
    right = Identity(workdir, NAME)
    first.tls = Identity(workdir, "other.test.example").server_context()
    second.tls = right.server_context()
    keys = second.conf(ip_name=NAME, tls="implicit", tls_ca_file=right.cert)
    second.wait_for(feeder.start_and_feed(keys, **NO_RETRY))
    assert len(first.connections) == 1 and not first.commands


def test_the_back_off_starts_when_every_address_has_failed(feeder, pair):
    for server in pair:
        server.on("GREETING", ["400 busy", HANG_UP])
    feeder.start_and_feed(pair[1].conf(ip_name=NAME), **NO_RETRY)
    feeder.wait_for_status("a", state="down")
    holds_for(lambda: [len(server.connections) for server in pair] == [1, 1], 0.5)


def test_the_address_that_served_is_tried_first_next_time(feeder, pair):
    first, second = pair
    first.on("GREETING", ["502 go away", HANG_UP])
    second.wait_for(feeder.start_and_feed(second.conf(ip_name=NAME, max_connections=1)))
    feeder.wait_for_status("a", accepted=3)
    second.drop_connections()
    more = feeder.make_articles(1)
    feeder.feed(more, "a")
    second.wait_for(more)
    assert len(first.connections) == 1


@pytest.mark.parametrize("old_host", ["refuses", "turns us away"])
def test_a_peer_that_has_moved_is_found(feeder, make_peer, peer, old_host):
    old = make_peer(host="127.0.0.2", port=peer.port, up=old_host != "refuses")
    old.on("GREETING", ["502 moved", HANG_UP])
    give_addresses(feeder, old.host)
    articles = feeder.start_and_feed(peer.conf(ip_name=NAME), dns_retry=3000)
    feeder.wait_for_log("cxnsleep")
    change_address(feeder, peer.host)
    peer.wait_for(articles)


def test_retry_finds_a_peer_that_has_moved(feeder, peer):
    give_addresses(feeder, "127.0.0.2")
    articles = feeder.start_and_feed(peer.conf(ip_name=NAME), dns_retry=3000, **NO_RETRY)
    feeder.wait_for_log("127.0.0.2.*refused")
    change_address(feeder, peer.host)
    feeder.ctl("retry")
    peer.wait_for(articles)
