"""What is kept for a peer, in what order it goes, and what the operator's limits drop."""

import re
import resource
import time

import pytest
from harness import holds_for, wait_for


def build_backlog(feeder, articles):
    feeder.start()
    feeder.feed(articles, "a")
    assert feeder.finish() == 0


def order_of_offers(peer):
    return list(dict.fromkeys(command.argument for command in peer.seen("CHECK", "TAKETHIS")))


@pytest.mark.threaded
def test_a_backlog_survives_a_restart_and_drains_unprompted(feeder, make_peer):
    peer = make_peer(up=False)
    feeder.configure({"a": peer})
    build_backlog(feeder, articles := feeder.make_articles(700))
    feeder.start()
    assert feeder.wait_for_status("a", state="down")["backlog"] == 700
    peer.start()
    peer.wait_for(articles)
    feeder.wait_for_status("a", accepted=700, unspooled=700, backlog=0)


def test_a_deferred_article_is_retried_after_a_restart(feeder, peer):
    peer.on("CHECK", "431 {id}")
    feeder.configure({"a": peer})
    feeder.start()
    feeder.feed(articles := feeder.make_articles(5), "a")
    feeder.wait_for_status("a", retrying=5)
    assert feeder.finish() == 0
    peer.behave()
    feeder.start()
    peer.wait_for(articles)


@pytest.mark.parametrize("feed_first", [False, True])
def test_fresh_articles_overtake_a_backlog_unless_told_not_to(feeder, make_peer, feed_first):
    peer = make_peer(up=False, delay=0.01, accept=0.0)
    feeder.configure({"a": peer}, backlog_feed_first=feed_first, max_queue_size=5,
                     max_connections=1)
    build_backlog(feeder, old := feeder.make_articles(600))
    fresh = feeder.make_articles(1)
    peer.start()
    run = feeder.start()
    run.write(fresh[0].line("a"))
    feeder.wait_for_status("a", refused=601)
    order = order_of_offers(peer)
    assert (order.index(fresh[0].id) == 600) == feed_first
    assert [id for id in order if id != fresh[0].id] == [article.id for article in old]


def test_a_backlog_advances_under_a_flood_of_fresh_articles(feeder, make_peer):
    peer = make_peer(up=False, delay=0.005, accept=0.0)
    feeder.configure({"a": peer}, max_queue_size=20, max_connections=1)
    build_backlog(feeder, old := feeder.make_articles(100))
    peer.start()
    feeder.start()
    serial = iter(range(10**9))

    def flood():
        feeder.write("".join(f"gone <{next(serial)}@flood.example> a\n" for _ in range(1000)))
        return peer.offered() >= {article.id for article in old}

    wait_for(flood, "the backlog to be offered")


def test_backlog_limit_drops_the_oldest(feeder, make_peer):
    peer = make_peer(up=False)
    articles = feeder.make_articles(200)
    feeder.configure({"a": peer}, backlog_limit=50 * len(articles[0].line()))
    feeder.start()
    feeder.feed(articles, "a")
    feeder.wait_for_log(r"ME file \S+/a\.output shrunk from \d+ to \d+")
    status = feeder.peer_status("a")
    assert 45 <= status["backlog"] <= 55 and status["dropped"] + status["backlog"] == 200
    peer.start()
    peer.wait_for(articles[-status["backlog"]:])


@pytest.mark.parametrize("key", [{"no_backlog": True}, {"max_age": 2}])
def test_no_backlog_and_max_age_drop_what_waited_but_not_what_is_fresh(feeder, make_peer, key):
    peer = make_peer(up=False)
    feeder.configure({"a": peer.conf(**key)})
    feeder.start()
    feeder.feed(feeder.make_articles(10), "a")
    feeder.wait_for_status("a", dropped=10, backlog=0)
    peer.start()
    feeder.wait_for_log("connected")
    feeder.feed(fresh := feeder.make_articles(3), "a")
    peer.wait_for(fresh)
    assert len(peer.articles) == 3


@pytest.mark.slow
def test_delay_holds_each_article_back_even_across_a_restart(feeder, peer):
    feeder.configure({"a": peer.conf(delay=4)})
    feeder.start()
    fed = time.monotonic()
    feeder.feed(articles := feeder.make_articles(5), "a")
    feeder.wait_for_status("a", limit="delay is 4")
    assert feeder.finish() == 0
    feeder.start()
    peer.wait_for(articles)
    assert peer.seen("CHECK")[0].time >= fed + 3.95


def test_max_rate_is_a_ceiling_over_all_connections(feeder, peer):
    feeder.configure({"a": peer.conf(max_rate=200_000, initial_connections=2)})
    articles = feeder.make_articles(40, size=10_000)
    feeder.start()
    fed = time.monotonic()
    feeder.feed(articles, "a")
    peer.wait_for(articles)
    assert time.monotonic() - fed > 1.8


def test_articles_for_an_unconfigured_peer_are_kept_until_it_is_added(feeder, make_peer):
    peer = make_peer()
    feeder.configure({})
    build_backlog(feeder, articles := feeder.make_articles(5))
    assert "unconfigured peer a" in feeder.log()
    feeder.start()
    feeder.wait_for_status("a", state="unconfigured", backlog=5)
    feeder.configure({"a": peer})
    feeder.ctl("reload")
    peer.wait_for(articles)


def test_the_number_of_unconfigured_peers_is_bounded(feeder, peer):
    feeder.configure({"a": peer})
    feeder.start()
    feeder.feed(articles := feeder.make_articles(1), *(f"x{n}" for n in range(1100)), "b/d", "a")
    peer.wait_for(articles)
    feeder.wait_for_log("at most 1000 peers that are not configured")
    assert len(feeder.status()["peers"]) == 1001


def test_a_peer_that_defers_everything_is_offered_less_and_less(feeder, peer):
    peer.on("CHECK", "431 {id}")
    feeder.configure({"a": peer}, max_connections=1)
    feeder.start()
    feeder.feed(feeder.make_articles(3), "a")
    wait_for(lambda: len(peer.seen("CHECK")) == 6, "a second round")
    holds_for(lambda: len(peer.seen("CHECK")) <= 9, 1.5)


@pytest.mark.unsanitized
def test_three_million_articles_for_twenty_dead_peers_fit_the_limits(feeder, make_peer):
    count, dead = 3_000_000, make_peer(up=False)
    names = [f"p{n}" for n in range(20)]
    feeder.configure(dict.fromkeys(names, dead))
    heap_limit = 256 << 20  # thread stacks count here too; the heap itself is measured below
    run = feeder.start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA,
                                                             (heap_limit, heap_limit)))
    pids = run.pid, run.worker_pid()
    line = f"@0300{'0' * 24}%08X@ <%d.20261221.abcdef@news.example.com> {' '.join(names)}\n"
    heap = 0
    for first in range(0, count, 20_000):
        feeder.write("".join(line % (n, n) for n in range(first, first + 20_000)))
        statuses = "".join(open(f"/proc/{pid}/status").read() for pid in pids)
        heap = max(heap, sum(map(int, re.findall(r"RssAnon:\s+(\d+)", statuses))) * 1024)
    feeder.wait_for_status("p19", backlog=count)
    assert feeder.finish() == 0
    assert heap < 64 << 20
    assert sum(f.stat().st_blocks * 512 for f in feeder.backlog.rglob("*")) < 150 * count
