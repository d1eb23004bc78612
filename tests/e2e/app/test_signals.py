"""Signals, reloading, and the ways a run ends."""

import signal

import pytest
from harness import STALL, holds_for, wait_for


def reload(feeder):
    before = feeder.log().count("reloading config file")
    feeder.signal(signal.SIGHUP)
    wait_for(lambda: feeder.log().count("reloading config file") > before, "the reload")


def test_sighup_applies_changes_and_leaves_unchanged_peers_alone(feeder, make_peer):
    same, old, new, added, removed = (make_peer() for _ in range(5))
    old.on("CHECK", STALL)
    feeder.configure({"same": same, "moved": old, "removed": removed})
    feeder.start()
    feeder.feed(before := feeder.make_articles(10), "same", "moved", "removed")
    same.wait_for(before), removed.wait_for(before)
    wait_for(old.offered, "an offer to the old port")

    feeder.configure({"same": same, "added": added,
                      "moved": new.conf(initial_connections=3, max_connections=3)})
    reload(feeder)
    feeder.feed(after := feeder.make_articles(10), "same", "moved", "added", "removed")
    same.wait_for(after), added.wait_for(after), new.wait_for(before + after)
    wait_for(lambda: new.open_connections() == 3 and removed.open_connections() == 0,
             "the connections to follow")
    assert len(same.connections) == 1
    feeder.wait_for_status("removed", state="unconfigured", backlog=10)

    feeder.configure({"moved": new.conf(max_connections=1)})
    reload(feeder)
    wait_for(lambda: new.open_connections() == 1, "max-connections to fall")


def test_a_broken_file_at_sighup_leaves_the_old_settings_running(feeder, peer):
    feeder.configure({"a": peer})
    feeder.start()
    feeder.wait_for_log("a:0 connected")
    feeder.conf.write_text("peer a {\n")
    feeder.signal(signal.SIGHUP)
    feeder.wait_for_log(r"keeping the old settings: \S+innfeed.conf:\d+")
    feeder.feed(articles := feeder.make_articles(3), "a")
    peer.wait_for(articles)
    assert len(peer.connections) == 1


@pytest.mark.threaded
def test_threads_and_io_backend_change_under_load(feeder, make_peer):
    peers = {f"p{n}": make_peer(delay=0.01) for n in range(3)}
    articles = feeder.make_articles(600)
    feeder.configure(peers)
    feeder.start()
    feeder.status()
    for round, (threads, backend) in enumerate([(3, "epoll"), (2, "uring"), (1, "epoll")]):
        feeder.feed(articles[200 * round:200 * round + 200], *peers)
        feeder.configure(peers, threads=threads, io_backend=backend)
        reload(feeder)
        status = feeder.status()
        assert (status["threads"], status["io_backend"]) == (threads, backend)
    for name, peer in peers.items():
        peer.wait_for(articles)
        status = feeder.wait_for_status(name, backlog=0)
        assert status["accepted"] + status["refused"] + status["rejected"] == len(articles)


@pytest.mark.parametrize("number, fast_exit", [(signal.SIGTERM, False), (signal.SIGQUIT, True)])
def test_a_signal_ends_the_run_while_a_peer_stalls(feeder, peer, number, fast_exit):
    peer.on("CHECK", STALL)
    feeder.configure({"a": peer}, fast_exit=fast_exit)
    feeder.start()
    feeder.feed(articles := feeder.make_articles(50), "a")
    wait_for(peer.offered, "an offer")
    feeder.signal(number)
    assert feeder.wait(timeout=15) == 0
    assert not feeder.pid_file.exists()
    peer.drop_connections()
    peer.behave()
    feeder.start()
    peer.wait_for(articles)


def test_sigusr1_and_sigusr2_turn_the_debug_log_on_and_off(feeder, peer):
    feeder.configure({"a": peer})
    feeder.start()
    feeder.wait_for_log("a:0 connected")
    traced, quiet = feeder.make_articles(2)
    for article, number, level in [(traced, signal.SIGUSR1, 1), (quiet, signal.SIGUSR2, 0)]:
        feeder.signal(number)
        feeder.wait_for_log(f"debug level {level}")
        feeder.feed([article], "a")
        feeder.wait_for_status("a", accepted=2 - level)
    assert feeder.finish() == 0
    assert f"239 {traced.id}" in feeder.log() and quiet.id not in feeder.log()


def test_y_makes_a_peer_and_delivers_that_very_article(feeder, peer):
    feeder.configure({}, port_number=peer.port)
    feeder.start("-y")
    feeder.feed(articles := feeder.make_articles(1), "127.0.0.1")
    peer.wait_for(articles)


def test_m_logs_missing_articles(feeder, peer):
    feeder.configure({"a": peer})
    feeder.start("-m")
    feeder.write("gone <gone@test.example> a\n")
    feeder.wait_for_log("a article missing <gone@test.example>")


def test_initial_sleep_delays_connections_but_not_input(feeder, peer):
    feeder.configure({"a": peer}, initial_sleep=600)
    feeder.start()
    feeder.feed(feeder.make_articles(2), "a")
    feeder.wait_for_status("a", backlog=2)
    holds_for(lambda: not peer.connections, 0.3)


def test_the_end_of_input_sends_what_it_can_and_says_quit(feeder, peer):
    feeder.configure({"a": peer})
    feeder.start(channel="pipe")
    feeder.wait_for_log("a:0 connected")
    feeder.feed(articles := feeder.make_articles(20), "a")
    assert feeder.finish() == 0
    assert len(peer.articles) == len(articles) and peer.seen("QUIT")


@pytest.mark.unsanitized
def test_sigterm_before_main_loses_nothing(feeder, peer):
    """The signal comes from a library's constructor, once the lines are in the channel."""
    feeder.configure({"a": peer})
    feeder.preload("""#include <poll.h>
        #include <signal.h>
        #include <stdlib.h>
        __attribute__((constructor)) static void stop(void) {
            unsetenv("LD_PRELOAD");
            poll(&(struct pollfd){0, POLLIN}, 1, 60000);
            raise(SIGTERM);
        }""")
    feeder.start()
    del feeder.environment["LD_PRELOAD"]
    feeder.feed(articles := feeder.make_articles(3), "a")
    assert feeder.wait() == 0
    assert feeder.run("-x").returncode == 0
    assert set(peer.articles) == {article.id for article in articles}
