"""backlog-feed-first on one connection delivers in the order of arrival, as an xrefslave needs."""

import os

import pytest

pytestmark = pytest.mark.threaded


def start(feeder, peer, **settings):
    feeder.configure({"a": peer}, backlog_feed_first=True, max_connections=1, **settings)
    feeder.start()


def expect_in_order(peer, articles):
    peer.wait_for(articles)
    assert [id for id, _ in peer.bodies] == [article.id for article in articles]


@pytest.mark.parametrize("choice", [{}, {"newsgroups": "misc.*"}])
def test_the_order_holds_when_check_is_dropped(feeder, make_peer, choice):
    peer = make_peer(delay=0.01)
    start(feeder, peer, max_queue_size=7, **choice)
    feeder.feed(articles := feeder.make_articles(400), "a")
    expect_in_order(peer, articles)
    assert len(peer.seen("CHECK")) < 400


def test_the_order_holds_when_only_some_lines_name_the_peer(feeder, peer):
    start(feeder, peer, no_check_high=100.0)
    articles = feeder.make_articles(100)
    feeder.write("".join(article.line(*["a"] * (n % 3 > 0)) for n, article in enumerate(articles)))
    expect_in_order(peer, articles)


def test_the_order_holds_when_some_articles_must_come_from_the_disk(feeder, make_peer):
    peer = make_peer(delay=0.002)
    articles = feeder.make_articles(300, size=150_000)
    for article in articles[::7]:
        file = os.open(article.location, os.O_RDONLY)
        os.fdatasync(file)
        os.posix_fadvise(file, 0, 0, os.POSIX_FADV_DONTNEED)
        os.close(file)
    start(feeder, peer, no_check_high=100.0, max_rate=20_000_000)
    feeder.feed(articles, "a")
    expect_in_order(peer, articles)
