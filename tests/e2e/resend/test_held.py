"""A resend to a peer that rejects nearly all of it."""

import json

import pytest

from harness import make_article, wait_for


def ctl(inn, *arguments):
    done = inn.run("ringfeedctl", *arguments, check=False)
    return done.returncode, (done.stdout + done.stderr).decode()


def old_news(inn):
    code, text = ctl(inn, "status", "a", "--json")
    return json.loads(text)["peers"][0]["old_news"] if code == 0 else {}


def site_with_history(make_inn, peer, **settings):
    """A running server with 300 old articles that the peer has never been fed."""
    inn = make_inn()
    inn.start()
    old = [make_article(headers={"Date": "4 Mar 1996 10:00 GMT"}) for _ in range(300)]
    inn.post(old)
    inn.feed_to({"a": peer}, max_connections=1, **settings)
    inn.ctlinnd("reload", "newsfeeds", "test")
    wait_for(lambda: old_news(inn), "the feeder")
    return inn, old


@pytest.mark.parametrize("keys", [{}, {"backlog_feed_first": True, "backlog_limit": 10**6}])
def test_the_rest_is_held_through_a_restart_and_the_live_feed_goes_on(make_inn, keys):
    far = make_inn(artcutoff=10)
    far.start()
    inn, old = site_with_history(make_inn, far, **keys)

    code, text = ctl(inn, "resend", "a", "--since", "1h")
    assert code == 1 and "Too old" in text and "artcutoff: 0" in text, text
    for _ in range(2):
        wait_for(lambda: old_news(inn).get("held") == 292, lambda: str(old_news(inn)))
        code, text = ctl(inn, "check")
        assert code == 1 and "292 articles held" in text and "resume a" in text, text
        live = [make_article() for _ in range(20)]
        inn.post(live)
        far.wait_for(live)
        workers = inn.worker_pids()
        inn.ctlinnd("flush", "innfeed!")
        wait_for(lambda: not set(workers) & set(inn.worker_pids()), "a new feeder")
    assert far.news_log().count("Too old") == 8

    far.ctlinnd("param", "c", 0)
    wait_for(lambda: ctl(inn, "resume", "a")[0] == 0, "the feeder")
    far.wait_for(old[8:])
    wait_for(lambda: ctl(inn, "check")[0] == 0, "all to be well")


def test_held_articles_can_be_dropped_or_sent_regardless(make_inn, peer):
    peer.on("TAKETHIS", "439 {id}")
    peer.on("BODY", "437 No room")
    inn, old = site_with_history(make_inn, peer)
    assert ctl(inn, "resend", "a", "--since", "1h")[0] == 1

    ctl(inn, "pause", "a")
    live = make_article()
    inn.post([live])
    wait_for(lambda: ctl(inn, "queue", "find", live.id)[0] == 0, "the live article")
    assert ctl(inn, "queue", "drop", "a", "--resent") == (0, "dropped 292 articles\n")
    assert ctl(inn, "resend", "a", "--since", "1h", "--keep-going")[0] == 0
    ctl(inn, "resume", "a")
    wait_for(lambda: len({id for id, _ in peer.bodies}) == 301, "every article")


def test_a_resend_is_offered_before_it_is_sent(make_inn, peer):
    inn, old = site_with_history(make_inn, peer)
    peer.articles.update({article.id: b"" for article in old[200:]})
    assert ctl(inn, "resend", "a", "--since", "1h")[0] == 0
    wait_for(lambda: len(peer.offered()) == 300 and len(peer.articles) == 300, "every offer")
    assert {id for id, _ in peer.bodies} == {article.id for article in old[:200]}
