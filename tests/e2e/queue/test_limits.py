"""The limits on a backlog drop exactly what they say, and mistakes of other kinds drop nothing."""

import glob
import os
import time

import pytest
from harness import holds_for, make_article, wait_for


def line_bytes(articles):
    return sum(len(article.line()) for article in articles)


def with_some_long_ids(feeder, count):
    return [feeder.store(make_article(f"<{n}@{'x' * (200 if n % 50 == 0 else 1)}.example>"))
            for n in range(count)]


@pytest.mark.threaded
@pytest.mark.parametrize("when", ["always", "after a restart", "after a reload"])
def test_backlog_limit_counts_every_byte(feeder, make_peer, when):
    peer = make_peer(up=False)
    *articles, last = with_some_long_ids(feeder, 601)
    limit = {"backlog_limit": line_bytes(articles), "backlog_factor": 1.0001}
    feeder.configure({"a": peer}, **(limit if when == "always" else {}))
    feeder.start()
    feeder.feed(articles, "a")
    feeder.wait_for_status("a", spooled=600)
    feeder.configure({"a": peer}, **limit)
    if when == "after a restart":
        assert feeder.finish() == 0
        feeder.start()
    feeder.ctl("reload") if when == "after a reload" else feeder.status()
    holds_for(lambda: feeder.peer_status("a")["dropped"] == 0, 0.5)

    # The first and the last have long ids, so one makes room for the other.
    feeder.feed([last], "a")
    feeder.wait_for_log("shrunk from")
    dropped = next(n for n in range(9) if line_bytes(articles[:n]) >= line_bytes([last]))
    feeder.wait_for_status("a", dropped=dropped, backlog=601 - dropped)
    peer.start()
    peer.wait_for([*articles[dropped:], last])


def test_backlog_limit_covers_deferred_articles(feeder, peer):
    peer.on("CHECK", "431 {id}")
    articles = [feeder.store(make_article(f"<{n:04}@same.size>")) for n in range(100, 300)]
    for n, article in enumerate(articles):
        article.location = f"gone/{n:04}"
    feeder.configure({"a": peer}, backlog_limit=line_bytes(articles[:50]))
    feeder.start()
    feeder.feed(articles, "a")
    feeder.wait_for_status("a", backlog=50, dropped=150)


@pytest.mark.parametrize("key", [{"no_backlog": True}, {"max_age": 3}])
def test_the_age_limits_cover_what_a_lost_peer_had_deferred_or_in_progress(feeder, peer, key):
    articles = feeder.make_articles(10)
    peer.on("CHECK", b"")
    for article in articles[:5]:
        peer.on("CHECK", "431 {id}", id=article.id)
    feeder.configure({"a": peer.conf(**key)}, max_connections=1)
    feeder.start()
    feeder.feed(articles, "a")
    wait_for(lambda: len(peer.offered()) == 10, "the offers")
    peer.stop()
    feeder.wait_for_status("a", dropped=10, backlog=0)


@pytest.mark.unsanitized
def test_only_a_peer_that_was_never_configured_has_a_bound_on_what_is_kept(feeder, make_peer):
    count, dead = 80_000, make_peer(up=False)
    feeder.configure({"a": dead})
    feeder.start()
    for first in range(0, count, 5000):
        feeder.write("".join(f"{'gone/' * 780} <{n}@test> a stranger\n"
                             for n in range(first, first + 5000)))
    feeder.wait_for_status("a", backlog=count)
    feeder.wait_for_log("stranger.output shrunk")

    feeder.configure({})
    feeder.ctl("reload")
    feeder.wait_for_status("a", state="unconfigured")
    assert feeder.finish() == 0
    feeder.start()
    feeder.wait_for_status("a", state="unconfigured")
    holds_for(lambda: feeder.peer_status("a")["backlog"] == count, 2)


def test_lines_that_name_no_peer_outlive_an_empty_configuration(feeder, peer):
    feeder.configure({"a": peer})
    feeder.start()
    feeder.status()
    assert feeder.finish() == 0
    feeder.configure({})
    feeder.start()
    feeder.feed(articles := feeder.make_articles(3))
    feeder.wait_for_status("a", state="unconfigured", backlog=3)
    feeder.configure({"a": peer})
    feeder.ctl("reload")
    peer.wait_for(articles)


@pytest.fixture
def set_clock(feeder):
    """set_clock("+2d") steps the feeder's wall clock, and no other."""
    file = feeder.folder / "clock"
    feeder.environment.update(
        LD_PRELOAD=glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")[0], NO_FAKE_STAT="1",
        FAKETIME_TIMESTAMP_FILE=str(file), FAKETIME_NO_CACHE="1", FAKETIME_DONT_FAKE_MONOTONIC="1",
        FAKETIME_FORCE_MONOTONIC_FIX="0")

    def step(offset):
        file.with_suffix(".new").write_text(offset + "\n")
        os.rename(file.with_suffix(".new"), file)

    step("+0")
    return step


@pytest.mark.unsanitized
@pytest.mark.parametrize("step", ["+2d", "-2d"])
def test_a_step_of_the_clock_neither_drops_nor_holds_articles(feeder, make_peer, set_clock, step):
    peer = make_peer(up=False)
    feeder.configure({"a": peer}, max_age=86400, delay=1)
    before, after = feeder.make_articles(5), feeder.make_articles(5)
    feeder.start()
    feeder.feed(before, "a")
    feeder.wait_for_status("a", backlog=5)
    set_clock(step)
    feeder.feed(after, "a")
    feeder.wait_for_status("a", backlog=10)
    assert abs(feeder.status()["time"] - time.time() - int(step[:2]) * 86400) < 600
    assert feeder.finish() == 0

    peer.start()
    feeder.start()
    peer.wait_for(before + after)
