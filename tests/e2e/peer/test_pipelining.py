"""The switch between CHECK and no-CHECK, the window, and the number of connections."""

import time

import pytest
from harness import SILENCE, STALL, holds_for, wait_for


def feed_steadily(feeder, articles, rate, *peers):
    start = time.monotonic()
    for done in range(0, len(articles), 10):
        time.sleep(max(0, start + done / rate - time.monotonic()))
        feeder.feed(articles[done:done + 10], *peers)


def start_connected(feeder, peer, **keys):
    feeder.configure({"a": peer.conf(**keys)})
    feeder.start()
    feeder.wait_for_log("a:0 connected")


@pytest.mark.unsanitized
def test_check_is_dropped_for_an_eager_peer_and_returns_when_it_turns_choosy(feeder, peer):
    eager, later = feeder.make_articles(6000), feeder.make_articles(2000)
    start_connected(feeder, peer)
    feed_steadily(feeder, eager, 2000, "a")
    peer.wait_for(eager)
    assert len(peer.seen("CHECK")) < 0.15 * len(eager)
    assert feeder.peer_status("a")["mode"] == "no-check"

    peer.accept = 0.2
    feed_steadily(feeder, later, 2000, "a")
    feeder.wait_for_status("a", backlog=0, received=8000, mode="check")
    assert 0 < len(peer.bodies) - len(peer.articles) < 150
    assert "no-CHECK entered" in feeder.log() and "no-CHECK exited" in feeder.log()


def test_what_was_learnt_outlives_a_reconnect(feeder, peer):
    start_connected(feeder, peer)
    feeder.feed(first := feeder.make_articles(300), "a")
    feeder.wait_for_status("a", accepted=len(first), mode="no-check")
    checks = len(peer.seen("CHECK"))
    peer.drop_connections()
    feeder.wait_for_log("cxnsleep")
    feeder.feed(second := feeder.make_articles(20), "a")
    peer.wait_for(second)
    assert len(peer.seen("CHECK")) == checks


def test_no_check_high_of_100_keeps_check(feeder, peer):
    start_connected(feeder, peer, no_check_high=100.0)
    feeder.feed(articles := feeder.make_articles(600), "a")
    peer.wait_for(articles)
    assert len(peer.seen("CHECK")) == len(articles)


def test_the_window_grows_to_fit_a_distant_peer(feeder, make_peer):
    peer = make_peer(delay=0.3, accept=0.0)
    start_connected(feeder, peer, max_connections=1)
    feeder.write("".join(f"gone <{n}@far.example> a\n" for n in range(5000)))
    status = feeder.wait_for_status("a", refused=5000)
    assert status["connections"][0]["window"] > 500


def test_max_queue_size_is_obeyed_and_named_as_the_limit(feeder, peer):
    peer.on("CHECK", SILENCE)
    start_connected(feeder, peer, max_queue_size=5, max_connections=1)
    feeder.feed(feeder.make_articles(50), "a")
    feeder.wait_for_status("a", offered=5, limit="max-queue-size is 5")
    holds_for(lambda: len(peer.seen("CHECK")) <= 5, 0.3)


@pytest.mark.parametrize("method", [0, 1, 2, 3])
def test_connections_are_added_under_load_up_to_the_maximum(feeder, make_peer, method):
    peer = make_peer(delay=0.05)
    start_connected(feeder, peer, max_queue_size=2, max_connections=3, dynamic_method=method)
    feeder.feed(feeder.make_articles(1), "a")
    feeder.wait_for_status("a", accepted=1)
    assert len(peer.connections) == 1
    feeder.write("".join(f"gone <{n}@load.example> a\n" for n in range(5000)))
    peer.accept = 0.0
    wait_for(lambda: peer.open_connections() == 3, "three connections")
    holds_for(lambda: len(peer.connections) == 3, 0.6)


def test_a_peer_that_allows_one_connection_is_fed_on_it(feeder, peer):
    peer.on("GREETING", lambda command: "400 too many" if peer.open_connections() > 1
            and command.connection is not peer.connections[0] else None)
    feeder.configure({"a": peer}, initial_connections=3, max_connections=3)
    feeder.start()
    feeder.feed(articles := feeder.make_articles(100), "a")
    peer.wait_for(articles)
    assert len(peer.connections) < 10


def test_min_queue_connection_spreads_articles_evenly(feeder, peer):
    peer.on("CHECK", SILENCE)
    start_connected(feeder, peer, initial_connections=2, min_queue_connection=True)
    feeder.wait_for_log("a:1 connected")
    feeder.feed(feeder.make_articles(6), "a")
    status = feeder.wait_for_status("a", offered=6)
    assert [connection["in_flight"] for connection in status["connections"]] == [3, 3]


def test_no_connection_is_made_until_needed_and_an_idle_one_is_closed(feeder, peer):
    feeder.configure({"a": peer}, initial_connections=0, article_timeout=1)
    feeder.start()
    feeder.wait_for_status("a", state="idle")
    assert not peer.connections
    for round in (1, 2):
        feeder.feed(articles := feeder.make_articles(2), "a")
        peer.wait_for(articles)
        wait_for(lambda: len(peer.seen("QUIT")) == round, "QUIT")
    assert "a:0 idle tearing down connection" in feeder.log()


def test_close_period_renews_a_busy_connection_without_a_repeated_offer(feeder, peer):
    start_connected(feeder, peer, close_period=1, max_connections=1)
    feed_steadily(feeder, articles := feeder.make_articles(150), 100, "a")
    peer.wait_for(articles)
    assert len(peer.connections) > 1 and "periodic close" in feeder.log()
    assert len(peer.bodies) == len(articles)


@pytest.mark.threaded
@pytest.mark.parametrize("backend", ["uring", "epoll"])
def test_dead_slow_and_deaf_peers_do_not_hold_up_a_healthy_one(feeder, make_peer, backend):
    peers = {"dead": make_peer(up=False), "slow": make_peer(delay=300), "deaf": make_peer(),
             "good": make_peer()}
    peers["deaf"].stop_reading_at_byte(20_000, times=9)
    feeder.configure(peers, io_backend=backend, threads=1)
    feeder.start()
    feeder.feed(articles := feeder.make_articles(300, size=30_000), *peers)
    peers["good"].wait_for(articles)
    assert feeder.peer_status("deaf")["backlog"] > 290


def test_a_silent_peer_is_given_up_on_after_response_timeout(feeder, peer):
    peer.on("CHECK", STALL, times=1)
    start_connected(feeder, peer, response_timeout=1, max_connections=1)
    feeder.feed(articles := feeder.make_articles(5), "a")
    peer.wait_for(articles)
    assert "no response in 1 seconds" in feeder.log()
