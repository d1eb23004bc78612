"""Articles that are sent in pieces, and the bound on memory that this gives."""

import re
import sys
from pathlib import Path

import pytest

from harness import STALL, make_article, wait_for
from harness.batches import batches_in, texts_in, texts_of
from harness.certificates import Identity
from harness.inn import STORAGE

LONG = 4_500_000  # more than is ever held whole
MEGABYTE = 1_000_000


def long_article(**options):
    """Its odd period puts dots and line ends at many distances from the edge of a piece."""
    lines = b".\n..\n\nab\rc\n" + b"x" * 137 + b"\n"
    return make_article(body=lines * (LONG // len(lines)), **options)


@pytest.mark.parametrize("storage", STORAGE)
def test_every_store_gives_the_bytes_of_sm(make_inn, feeder, peer, storage):
    inn = make_inn(**STORAGE[storage])
    inn.store(articles := [make_article(), long_article(), make_article()])
    feeder.environment["INNCONF"] = str(inn.inn_conf)
    feeder.start_with({"a": peer})
    feeder.feed(articles, "a")
    peer.wait_for(articles)
    assert peer.articles[articles[1].id] == inn.retrieve(articles[1].location)


def test_every_kind_of_link_carries_them(feeder, make_peer, make_inn, workdir):
    identity = Identity(workdir, "news.test.example")
    inn = make_inn(incoming={"xbatch": "true"})
    inn.start()
    peers = {"ihave": make_peer(streaming=False), "tls": make_peer(tls=identity.server_context()),
             "routed": make_peer()}
    folders = {name: workdir / name for name in ("directory", "command")}
    folders["command"].mkdir()
    script = workdir / "take.py"
    script.write_text(f"import os, sys\nopen(f'{folders['command']}/{{os.getpid()}}', 'wb')"
                      ".write(sys.stdin.buffer.read())\n")
    links = {"ihave": peers["ihave"], "routed": peers["routed"].conf(newsgroups="misc.*"),
             "tls": peers["tls"].conf(tls="implicit", tls_fingerprint=identity.fingerprint()),
             "xbatch": inn.conf(transport="xbatch", batch_size="20M"),
             "directory": {"transport": "rnews", "rnews_directory": folders["directory"]},
             "command": {"transport": "rnews", "rnews_command": f"{sys.executable} {script}"}}
    articles = [feeder.store(article, wire=bool(n % 2)) for n, article in
                enumerate([make_article(), long_article(), long_article(), make_article()])]
    feeder.start_with(links)
    feeder.feed(articles, *links)

    for name in links:
        feeder.wait_for_status(name, accepted=4, backlog=0)
    for peer in peers.values():
        peer.wait_for(articles)
    for folder in [*folders.values(), inn.folder / "spool/incoming"]:
        assert texts_in(folder) == texts_of(articles)
    assert len(list(folders["directory"].iterdir())) == len(batches_in(folders["directory"]))


def test_sizes_are_those_of_the_whole_article(feeder, make_peer):
    headers, small = make_peer(), make_peer()
    headers.on("MODE", "250 headers will do", id="HEADFEED")
    plain, control = (feeder.store(long_article(headers={"Control": control}))
                      for control in (None, "checkgroups"))
    feeder.start_with({"headers": headers.conf(headers_only=True),
                       "small": small.conf(max_size="1M")})
    feeder.feed([plain, control], "headers", "small")

    feeder.wait_for_status("small", dropped=2)
    headers.wait_for([plain, control], exact=False)
    for article in (plain, control):
        head, _, body = article.wire.partition(b"\r\n\r\n")
        assert headers.articles[article.id] == b"%s\r\nBytes: %d\r\n\r\n%s" % (
            head, len(article.wire) + 14, body if article is control else b".\r\n")


@pytest.mark.parametrize("verb, reply", [("TAKETHIS", "439 {id}"), ("BODY", "437 too large")])
def test_an_early_rejection_puts_no_command_into_the_body(feeder, make_peer, verb, reply):
    peer = make_peer(streaming=verb == "TAKETHIS")
    long, later = feeder.store(make_article(size=20 * MEGABYTE)), feeder.make_articles(5)
    peer.on(verb, [reply, STALL], id=long.id, early=True)
    feeder.start_with({"a": peer})
    feeder.feed([long], "a")
    feeder.wait_for_status("a", rejected=1)
    feeder.feed(later, "a")
    feeder.wait_for_status("a", received=6)
    peer.resume()

    peer.wait_for(later)
    assert peer.bodies[0] == (long.id, long.wire) and len(peer.connections) == 1


def heap_of(pid):
    status = Path(f"/proc/{pid}/status").read_text()
    return sum(int(re.search(rf"{name}:\s+(\d+)", status)[1]) * 1024
               for name in ("RssAnon", "RssShmem"))


def feed_beside_stalled_peers(feeder, make_peer, stalled, size, each, prefix=()):
    """Owes each peer of `stalled` `each` articles of `size`. Returns the worker's peak heap.

    Meanwhile a healthy peer must get articles of every size.
    """
    healthy = make_peer()
    feeder.configure({**stalled, "healthy": healthy}, max_connections=1)
    feeder.start(prefix=prefix)
    worker, peak = feeder.worker_pid(), 0

    def has_sampled(condition):
        nonlocal peak
        peak = max(peak, heap_of(worker))
        return condition

    large = [feeder.store(make_article(size=size), wire=n > 0) for n in range(each + 1)]
    for number, name in enumerate(stalled):
        # Each line is an entry of its own, so the peers cannot share what is read for them.
        feeder.feed(large[number % 2:][:each], name)
    wait_for(lambda: has_sampled(all(peer["in_flight"] for peer in feeder.status()["peers"]
                                     if peer["name"] in stalled)), "every offer")
    for articles in [*(feeder.make_articles(2, size=n) for n in (1000, 750_000)), large[:1],
                     feeder.make_articles(2)]:
        feeder.feed(articles, "healthy")
        wait_for(lambda: has_sampled(all(a.id in healthy.articles for a in articles)), "articles")
        healthy.wait_for(articles)
    assert feeder.worker_pid() == worker
    print(f"the heap reached {peak // MEGABYTE} MB")
    return peak


def stalled_peers(make_peer, workdir, kind, count):
    if kind == "rnews":
        return {f"p{n}": {"transport": "rnews", "rnews_command": "/bin/sleep 100"}
                for n in range(count)}
    options, keys = {"streaming": kind != "ihave"}, {}
    if kind == "tls":
        identity = Identity(workdir, "news.test.example")
        options["tls"] = identity.server_context()
        keys = {"tls": "implicit", "tls_fingerprint": identity.fingerprint()}
    peer = make_peer(receive_buffer=24 * 1024, **options)
    peer.stop_reading_at_byte(20_000, times=count)
    return {f"p{n}": peer.conf(**keys) for n in range(count)}


@pytest.mark.slow
@pytest.mark.unsanitized
@pytest.mark.parametrize("kind", ["streaming", "tls", "ihave"])
def test_fifty_stalled_peers_that_are_owed_the_largest_articles(feeder, make_peer, workdir, kind):
    stalled = stalled_peers(make_peer, workdir, kind, 50)
    assert feed_beside_stalled_peers(feeder, make_peer, stalled, 65 * MEGABYTE, 1) < 150 * MEGABYTE


@pytest.mark.slow
@pytest.mark.unsanitized
@pytest.mark.parametrize("kind, count", [("streaming", 200), ("tls", 200), ("rnews", 60)])
def test_stalled_peers_fill_the_budget_and_starve_nobody(feeder, make_peer, workdir, kind, count):
    stalled = stalled_peers(make_peer, workdir, kind, count)
    assert feed_beside_stalled_peers(feeder, make_peer, stalled, 4 * MEGABYTE, 2) < 256 << 20


@pytest.mark.slow
@pytest.mark.unsanitized
@pytest.mark.parametrize("cap", ["--as=250000000", "--data=100000000"])
def test_a_cap_on_memory_kills_no_worker(feeder, make_peer, workdir, cap):
    stalled = stalled_peers(make_peer, workdir, "streaming", 100)
    feed_beside_stalled_peers(feeder, make_peer, stalled, 4 * MEGABYTE, 2, ["prlimit", cap])
    assert "starting another" not in feeder.log()


@pytest.mark.slow
@pytest.mark.unsanitized
def test_batches_stay_large_while_memory_is_short(feeder, make_peer, workdir):
    """The cap gives a budget of 12.5 MB, and the stalled peers' batches would fill it twice."""
    stalled, folder = stalled_peers(make_peer, workdir, "rnews", 30), workdir / "batches"
    feeder.configure({**stalled, "batches": {"transport": "rnews", "rnews_directory": folder}},
                     max_connections=1)
    feeder.start(prefix=["prlimit", "--data=100000000"])
    for name in stalled:
        feeder.feed(feeder.make_articles(30, size=30_000), name)
    wait_for(lambda: all(peer["in_flight"] for peer in feeder.status()["peers"]
                         if peer["name"] in stalled), "every stalled batch")

    feeder.feed(feeder.make_articles(500), "batches")
    feeder.wait_for_status("batches", accepted=500)
    assert len(batches_in(folder)) < 10
