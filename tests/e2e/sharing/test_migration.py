"""The way from innfeed to ringfeed and back, as docs/migrating.md gives it."""

import json
import signal

import pytest

from harness import lines_of, make_article, render_conf, wait_for
from harness.processes import read_text


@pytest.mark.slow
def test_a_backlog_goes_from_innfeed_to_ringfeed_and_back(make_inn, make_peer):
    peer = make_peer(up=False)
    inn = make_inn()
    articles = []

    def post():
        articles.extend(batch := [make_article() for _ in range(20)])
        inn.post(batch)

    def change_to(feeder):
        # Without its default sleep, innfeed may meet its predecessor's lock, and then waits 120 s.
        inn.feed_to({"a": peer}, feeder=feeder, initial_sleep=2, backlog_newfile_period=1,
                    backlog_rotate_period=1)
        inn.ctlinnd("reload", "newsfeeds", "test")

    inn.feed_to({"a": peer}, feeder="innfeed")
    inn.start()
    post()
    wait_for((inn.backlog / "a.lock").exists, "innfeed to start")

    change_to("ringfeed")
    post()
    wait_for(lambda: inn.run("ringfeedctl", "queue", "list", check=False).stdout.count(b"\n") == 40,
             "both feeders' articles in the queue")

    change_to("innfeed")
    wait_for(lambda: not inn.keeper_pids() + inn.worker_pids(), "ringfeed to end")
    wait_for((inn.backlog / "a.lock").exists, "innfeed to start again")
    assert b"a: 40 articles" in inn.run("ringfeedctl", "export").stdout
    assert inn.run("ringfeedctl", "queue", "list").stdout == b""
    assert b"no backlog" in inn.run("ringfeedctl", "export").stdout
    peer.start()
    inn.ctlinnd("flush", "innfeed!")
    post()
    peer.wait_for(articles, exact=False)
    for article in articles[19:21]:
        assert peer.articles[article.id] == inn.retrieve(inn.token(article.id))


def test_innfeed_sends_what_was_left_by_send_and_in_a_journal(feeder, make_inn, make_peer):
    peer = make_peer(up=False)
    inn = make_inn(storage="timehash")
    feeder.configure({"a": peer})
    staged, journalled, by_hand = (feeder.make_articles(3) for _ in range(3))
    feeder.start("--send", *(article.location for article in staged), channel=None)
    feeder.wait_for_status("a", backlog=3)
    feeder.runs[-1].process.send_signal(signal.SIGTERM)
    assert feeder.wait() == 75
    for article in staged:
        (feeder.spool / article.location).unlink()

    # With a broken configuration, input gets no further than the journal.
    feeder.configure({"a": peer}, text="}\n")
    feeder.start()
    feeder.feed(journalled, "a")
    assert feeder.finish() == 1
    feeder.configure({"a": peer})
    (feeder.backlog / "a").write_text(lines_of(by_hand))

    feeder.ctl("export")
    exported = read_text(feeder.backlog / "a")
    articles = staged + journalled + by_hand
    assert sorted(exported.split()[1::2]) == sorted(article.id for article in articles)
    peer.start()
    inn.feed_to({"a": peer})
    inn.write("spool/innfeed/a.input", exported)
    inn.run("innfeed", "-x")
    peer.wait_for(articles)

    (feeder.backlog / "a").unlink()
    offers = len(peer.seen("CHECK", "TAKETHIS"))
    assert feeder.run("-x").returncode == 0
    assert len(peer.seen("CHECK", "TAKETHIS")) == offers


def test_two_feeders_run_side_by_side_in_their_own_folders(make_inn, make_peer):
    first, second = make_peer(), make_peer()
    inn = make_inn()
    inn.feed_to({"a": first})
    files = {key: f"slow.{key}" for key in ("pid_file", "log_file", "status_file")}
    inn.write("etc/slow.conf", render_conf(
        {"b": second}, {"backlog_directory": "slow", "spill_file": "slow!", **files}))
    (inn.folder / "spool/slow").mkdir()
    inn.give(inn.folder / "spool/slow")
    ringfeed = inn.installation.program("ringfeed")
    inn.set_newsfeeds(f"innfeed!:!*:Tc,Wnm*:{ringfeed}", "a:*:Tm:innfeed!",
                      f"slow!:!*:Tc,Wnm*:{ringfeed} -c slow.conf", "b:*:Tm:slow!")
    inn.start()
    inn.post(articles := [make_article() for _ in range(5)])
    for peer, name, flags in [(first, "a", []), (second, "b", ["-c", "slow.conf"])]:
        peer.wait_for(articles, exact=False)
        status = json.loads(inn.run("ringfeedctl", *flags, "status", "--json").stdout)
        assert [shown["name"] for shown in status["peers"]] == [name]
