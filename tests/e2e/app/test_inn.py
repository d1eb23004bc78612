"""The main job: a real innd starts ringfeed, which feeds a second real innd."""

import pytest

from harness import make_article, wait_for
from harness.inn import STORAGE


def awkward_articles():
    bodies = [b".\n..\n...\n", bytes(range(128, 256)) + b"\n", b"x" * 20_000 + b"\n", b"\n\n"]
    return [*(make_article(body=body) for body in bodies), make_article(size=300_000)]


def body_of(wire):
    return wire.partition(b"\r\n\r\n")[2]


def start_feeding(make_inn, peers, **options):
    source = make_inn("source.test.example", **options)
    source.feed_to(peers)
    source.start()
    return source


def started(server):
    server.start()
    return server


@pytest.mark.parametrize("storage", STORAGE)
def test_articles_go_from_innd_to_innd_as_stored(make_inn, peer, storage):
    target = started(make_inn())
    source = start_feeding(make_inn, {"target": target, "witness": peer}, **STORAGE[storage])
    awkward = awkward_articles()
    articles = awkward + [make_article() for _ in range(40)]
    source.post(articles)

    target.wait_for(articles)
    peer.wait_for(articles, exact=False)
    assert not peer.seen("IHAVE")
    for article in awkward:
        assert peer.articles[article.id] == source.retrieve(source.token(article.id))
        assert body_of(target.retrieve(target.token(article.id))) == body_of(article.wire)


def test_the_feeder_exits_when_innd_shuts_down(make_inn, peer):
    source = start_feeding(make_inn, {"a": peer})
    articles = [make_article()]
    source.post(articles)
    peer.wait_for(articles, exact=False)
    assert source.keeper_pids() and source.worker_pids()

    source.stop()
    wait_for(lambda: not source.family.pids(), "the feeder to exit")
    assert not (source.folder / "run/innfeed.pid").exists()


@pytest.mark.parametrize("server, keys", [
    pytest.param({"password": "12345"}, {"username": "us", "password": "12345"}, id="login"),
    pytest.param({}, {"username": "us", "password": "unasked"}, id="login-not-needed"),
    pytest.param({"incoming": {"streaming": "false"}}, {}, id="ihave-only"),
    pytest.param({"host": "::1"}, {}, id="ipv6"),
])
def test_kinds_of_receiving_innd(make_inn, server, keys):
    target = started(make_inn(**server))
    source = start_feeding(make_inn, {"target": target.conf(**keys)})
    articles = [make_article() for _ in range(20)]
    source.post(articles)
    target.wait_for(articles)


def test_a_wrong_password_loses_nothing(make_inn, feeder):
    target = started(make_inn(password="right-one"))
    feeder.configure({"a": target.conf(username="us", password="wrong-one")})
    feeder.start()
    articles = feeder.make_articles(5)
    feeder.feed(articles, "a")
    feeder.wait_for_log("481")
    assert not target.accepted()

    feeder.configure({"a": target.conf(username="us", password="right-one")})
    feeder.ctl("reload")
    target.wait_for(articles)
    assert "wrong-one" not in feeder.log() and "right-one" not in feeder.log()


def test_each_answer_of_innd_is_counted(make_inn, feeder):
    target = started(make_inn())
    known = feeder.make_articles(3)
    target.post(known)
    fresh = feeder.make_articles(4)
    uncarried = feeder.make_articles(2, newsgroups="not.carried")
    feeder.configure({"a": target})
    feeder.start()
    feeder.feed(known + fresh + uncarried, "a")
    feeder.wait_for_status("a", accepted=4, refused=3, rejected=2, backlog=0)


def test_the_backlog_drains_when_the_receiving_innd_comes_up(make_inn, peer):
    target = make_inn()
    source = start_feeding(make_inn, {"target": target, "witness": peer})
    articles = [make_article() for _ in range(30)]
    source.post(articles)
    peer.wait_for(articles, exact=False)

    target.start()
    target.wait_for(articles)
