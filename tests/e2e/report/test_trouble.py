"""A peer that takes next to nothing, or takes it slowly, as the status and the log explain it."""

import os
import re
import subprocess
import time

import pytest

from harness import HANG_UP, NO_RETRY, STALL, program, wait_for
from harness.long_link import FAR, NEAR, long_link, why_no_long_link

OLD_DATE = "1 Jan 1990 00:00:00 GMT"


@pytest.mark.slow
def test_each_kind_of_trouble_is_named_with_its_reason_and_ends(feeder, make_peer):
    peers = {name: make_peer()
             for name in ("deferring", "rejecting", "dropping", "missing", "none")}
    peers["deferring"].on("CHECK", "431 {id} rebuilding history")
    peers["rejecting"].on("TAKETHIS", "439 {id} no thanks")
    feeder.configure({**peers, "dropping": peers["dropping"].conf(newsgroups="other.*")})
    feeder.start()
    feeder.feed(feeder.make_articles(20), "deferring", "rejecting", "dropping", "none")
    gone = feeder.make_articles(20)
    for article in gone:
        os.unlink(article.location)
    feeder.feed(gone, "missing")

    for name, reason in [("deferring", "431 rebuilding history"), ("rejecting", "439 no thanks"),
                         ("dropping", "in none of its newsgroups"), ("missing", "")]:
        feeder.wait_for_log(f"{name} remote .*nearly.*: {reason}")
        shown = feeder.wait_for_status(name, trouble=name)
        assert shown["reasons"][0]["percent"] == 100 and reason in shown["reasons"][0]["text"]
        text = feeder.ctl("status", name).stdout
        assert re.search(rf"^{name} +{name} .*{reason}", text, re.M) and "  advice " in text
    assert feeder.peer_status("none")["trouble"] == "none"
    assert feeder.peer_status("deferring")["backlog_age_seconds"] >= 2
    for name, reason in [("deferring", "rebuilding history"), ("rejecting", "no thanks")]:
        probed = feeder.ctl("probe", name, check=False)
        assert probed.returncode == 1 and re.search(f"FAILED: .*{reason}", probed.stdout)

    peers["deferring"].behave()
    feeder.wait_for_status("deferring", trouble="none", reasons=[], backlog=0)
    feeder.wait_for_log("deferring remote takes articles again")

    assert feeder.finish() == 0
    feeder.start()
    assert "no thanks" in feeder.wait_for_status("rejecting", trouble="rejecting")["limit"]
    peers["rejecting"].behave()
    feeder.feed(feeder.make_articles(1), "rejecting")
    feeder.wait_for_status("rejecting", trouble="none", accepted=1)


@pytest.mark.slow
def test_a_paused_innd_and_a_wrong_password_are_named(feeder, make_inn):
    inn = make_inn(password="sesame")
    inn.start()
    login = {"username": "feeder", "password": "sesame"}
    feeder.start_with({"a": inn.conf(**login), "b": inn.conf(**{**login, "password": "wrong"})})
    wait_for(lambda: feeder.peer_status("a")["connections"])
    wait_for(lambda: "check username and password" in feeder.peer_status("b")["limit"])
    inn.ctlinnd("pause", "rebuilding history")
    feeder.feed(articles := feeder.make_articles(10), "a")
    assert "rebuilding history" in feeder.wait_for_status("a", trouble="deferring")["limit"]
    inn.ctlinnd("go", "")
    inn.wait_for(articles)


def test_the_age_counts_articles_that_await_a_reply(feeder, peer):
    peer.on("CHECK", STALL)
    feeder.start_and_feed(peer)
    wait_for(lambda: feeder.peer_status("a")["backlog_age_seconds"] >= 1)


@pytest.mark.unsanitized
@pytest.mark.parametrize("rate, pause, limit", [
    (100e6, 0, r"receive window is only \d\d KiB"), (60e3, 0, "the link carries no more"),
    (100e6, 1, "the peer reads no faster")], ids=["window", "link", "reader"])
def test_a_small_window_a_thin_link_and_a_slow_reader_are_told_apart(feeder, make_peer, rate, pause,
                                                                     limit):
    if reason := why_no_long_link():
        pytest.skip(reason)
    with long_link(round_trip=0.08, bytes_per_second=rate):
        peer = make_peer(host=NEAR, receive_buffer=24 * 1024)  # as innd sets it
        peer.on("TAKETHIS", lambda _: time.sleep(pause))
        feeder.start_and_feed(peer.conf(ip_name=FAR), count=400, size=50_000, max_connections=1)
        wait_for(lambda: re.search(limit, feeder.peer_status("a")["limit"]),
                 lambda: f"{limit}; it shows {feeder.peer_status('a')['limit']}")
        feeder.kill()


def test_top_fits_80_columns_and_scrolls_in_tmux(feeder, make_peer):
    def tmux(*arguments):
        return subprocess.run(["tmux", "-S", feeder.folder / "tmux", *map(str, arguments)],
                              capture_output=True, text=True).stdout

    def wait_for_screen(pattern):
        wait_for(lambda: re.search(pattern, tmux("capture-pane", "-p"), re.M),
                 lambda: f"/{pattern}/ in\n{tmux('capture-pane', '-p')}")

    peer = make_peer()
    feeder.configure({"zealous.news.test.example": make_peer(up=False),
                      **{f"peer{n:02}": peer for n in range(30)}},
                     initial_connections=0, **NO_RETRY)
    feeder.start()
    feeder.feed(feeder.make_articles(1) * 777, "zealous.news.test.example")
    feeder.wait_for_status("zealous.news.test.example", state="down")
    feeder.family.start(["tmux", "-S", feeder.folder / "tmux", "-f", "/dev/null", "-D"],
                        env={**os.environ, **feeder.environment}, stdin=subprocess.DEVNULL)
    wait_for((feeder.folder / "tmux").exists)
    tmux("new-session", "-d", "-x", 80, "-y", 24, program("ringfeedctl"), "-c", feeder.conf, "top")
    wait_for_screen(r"^PEER .* AGE\nzealous.news.test.exam~ +down .* 777 +\S+\n"
                    r"  the peer is down; .*\n  .*Connection refused\n")
    assert "peer29" not in tmux("capture-pane", "-p")
    tmux("send-keys", "Down", "Down", "j")
    wait_for_screen(r"^PEER .*\npeer00 ")
    tmux("send-keys", "NPage")
    wait_for_screen(r"^peer29 .*\nlines \d+ to 33 of 33")
    tmux("send-keys", "Home")
    tmux("resize-window", "-x", 180)
    wait_for_screen(r"^PEER .*LIMITED BY\nzealous.news.test.example +down")


@pytest.mark.slow
def test_a_real_innd_is_asked_why_it_rejects_and_loses_nothing_by_it(feeder, make_inn):
    inn = make_inn(artcutoff=10)
    inn.start()
    feeder.start_with({"a": inn})
    good = []

    def rejections_after_more(flaw):
        good.extend(feeder.make_articles(2))
        feeder.feed(feeder.make_articles(2, **flaw) + good[-2:], "a")
        return " ".join(reason["text"] for reason in feeder.peer_status("a")["rejections"])

    wait_for(lambda: "Unwanted newsgroup" in rejections_after_more({"newsgroups": "rec.absent"}))
    wait_for(lambda: "Too old" in rejections_after_more({"headers": {"Date": OLD_DATE}}))
    inn.wait_for(good)
    assert feeder.peer_status("a")["trouble"] == "none"

    feeder.configure({"a": inn, "b": inn})
    feeder.ctl("reload")

    def advice_after_more():
        feeder.feed(feeder.make_articles(3, newsgroups="rec.absent"), "b")
        return feeder.peer_status("b")["advice"]

    wait_for(lambda: "ctlinnd newgroup" in advice_after_more())
    assert "Unwanted newsgroup" in feeder.ctl("probe", "b", check=False).stdout


@pytest.mark.parametrize("reply", ["500 what?", "502 no", "480 log in", HANG_UP], ids=str)
def test_a_peer_that_streams_but_fails_at_ihave_is_asked_once(feeder, peer, reply):
    peer.on("IHAVE", reply)
    peer.on("TAKETHIS", "439 {id}", times=5)
    feeder.start_and_feed(peer, count=5, max_connections=1)
    feeder.wait_for_status("a", rejected=5)
    feeder.feed(articles := feeder.make_articles(20), "a")
    peer.wait_for(articles)
    assert len(peer.seen("IHAVE")) == 1
