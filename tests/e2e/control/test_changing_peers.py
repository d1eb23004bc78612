"""Peers that are renamed, removed and added again, and backlogs that have grown old."""

import json
import os
import signal
import time

import pytest

from harness import NO_RETRY, lines_of, make_article, wait_for
from harness.processes import read_text

DAY = 24 * 3600


def queued(feeder):
    return {peer["name"]: [peer[key] for key in ("waiting", "retrying", "aside")]
            for peer in json.loads(feeder.ctl("queue", "--json").stdout)["peers"]
            if peer["waiting"] + peer["retrying"] + peer["aside"]}


@pytest.mark.parametrize("running", [True, False], ids=["running", "stopped"])
def test_a_renamed_peer_is_reported_and_gets_all_its_articles_by_a_move(feeder, peer, running):
    peer.on("CHECK", "431 {id}")
    feeder.start_with({"old": peer}, max_article_size=5000)
    large, = feeder.make_articles(1, size=9000)
    peer.on("CHECK", "238 {id}", id=large.id)
    feeder.feed([*(deferred := feeder.make_articles(3)), large], "old")
    feeder.wait_for_status("old", retrying=3, aside=1)
    feeder.ctl("pause", "old")
    feeder.feed(waiting := feeder.make_articles(300), "old")
    feeder.wait_for_status("old", backlog=303)
    assert feeder.finish() == 0

    peer.stop()
    peer.behave()
    feeder.configure({"new": peer})
    assert "304 articles for the unconfigured peer old" in feeder.run("-C").stderr
    if running:
        feeder.start()
        assert "queue move old " in feeder.wait_for_status("old", trouble="unconfigured")["advice"]
    for wrong in (["old", "typo"], ["typo", "new"]):
        assert feeder.ctl("queue", "move", *wrong, check=False).returncode == 1
    assert feeder.ctl("queue", "move", "old", "new").stdout.startswith("moved 304 articles")
    assert queued(feeder) == {"new": [300, 3, 1]}

    peer.start()
    if not running:
        feeder.start()
    feeder.ctl("queue", "requeue")
    peer.wait_for([*deferred, *waiting, large])
    wait_for(lambda: feeder.ctl("check", check=False).returncode == 0)


@pytest.mark.unsanitized
def test_a_move_that_is_killed_loses_and_doubles_nothing(feeder, make_peer):
    count = 400_000
    dead = make_peer(up=False)
    feeder.start_with({"old": dead, "new": dead}, **NO_RETRY)
    feeder.write("".join(f"gone <{n}@test.example> old\n" for n in range(count)))
    feeder.wait_for_status("old", backlog=count)
    assert feeder.finish() == 0
    was_cut_short = False
    for syncs in range(1, 5):
        feeder.preload(f"""#include <signal.h>
            int fdatasync(int fd) {{ static int n; return ++n > {syncs} ? raise(SIGKILL) : 0; }}""")
        feeder.ctl("queue", "move", "old", "new", check=False)
        del feeder.environment["LD_PRELOAD"]
        now = queued(feeder)
        assert sum(row[0] for row in now.values()) == count
        was_cut_short |= len(now) == 2
    feeder.ctl("queue", "move", "old", "new")
    listed = feeder.ctl("queue", "list", "new").stdout.split()
    assert was_cut_short and len(set(listed[3::5])) == len(listed[3::5]) == count


def test_innds_reload_for_a_new_peer_logs_no_unconfigured_peer(make_inn, make_peer):
    inn, slow, added = make_inn(), make_peer(delay=1), make_peer()
    inn.feed_to({"slow": slow})
    inn.start()
    inn.post([make_article()])
    wait_for(slow.offered)
    inn.feed_to({"slow": slow, "added": added})
    inn.ctlinnd("reload", "newsfeeds", "test")
    inn.post(articles := [make_article() for _ in range(20)])
    added.wait_for(articles, exact=False)
    assert "unconfigured" not in read_text(inn.feeder_log)


def test_a_removed_peer_has_its_drops_counted_and_comes_back_unpaused(feeder, make_peer):
    both = {"stays": make_peer(), "goes": make_peer()}
    feeder.start_with(both)
    feeder.status()
    feeder.ctl("pause", "goes")
    feeder.feed(feeder.make_articles(5), "goes")
    assert feeder.finish() == 0
    feeder.start_with({"stays": both["stays"]})
    feeder.wait_for_status("goes", trouble="unconfigured")
    feeder.ctl("queue", "drop", "goes", "--all")
    assert json.loads(feeder.ctl("stats", "goes", "--json").stdout)["total"]["dropped"] == 5
    assert feeder.ctl("check").stdout.startswith("OK")

    feeder.configure(both)
    feeder.ctl("reload")
    feeder.feed(articles := feeder.make_articles(1), "goes")
    both["goes"].wait_for(articles)


def test_an_old_backlog_file_keeps_its_age_and_can_be_dropped_by_it(feeder, make_peer):
    def leave_file(name, days):
        draft = feeder.folder / "draft"
        draft.write_text(lines_of(feeder.make_articles(4)))
        os.utime(draft, (time.time() - days * DAY,) * 2)
        draft.rename(feeder.backlog / name)

    dead = make_peer(up=False)
    feeder.start_with({"a": dead, "expiring": dead.conf(max_age=DAY)}, **NO_RETRY)
    feeder.feed(feeder.make_articles(2), "a")
    feeder.wait_for_status("a", backlog=2)
    for name in ("a", "expiring"):
        leave_file(name, 5)
    feeder.wait_for_status("expiring", backlog=4, dropped=0)
    assert feeder.wait_for_status("a", backlog=6)["backlog_age_seconds"] >= 5 * DAY - 1
    assert feeder.finish() == 0
    stored = json.loads(feeder.ctl("queue", "--json").stdout)["peers"][0]
    assert stored["backlog_age_seconds"] >= 5 * DAY - 1

    assert feeder.ctl("queue", "drop", "a", "--older-than", "6d").stdout == "dropped 0 articles\n"
    feeder.start()
    assert feeder.peer_status("a")["backlog_age_seconds"] >= 5 * DAY - 1
    assert feeder.ctl("queue", "drop", "a", "--older-than", "3d").stdout == "dropped 4 articles\n"
    wait_for(lambda: feeder.wait_for_status("a", backlog=2)["backlog_age_seconds"] < DAY)


@pytest.mark.parametrize("successor", ["channel", "export"])
def test_lines_left_in_a_funnel_file_are_reported_and_sent(feeder, peer, successor):
    funnel = feeder.folder / "funnel"
    first, left, last = (feeder.make_articles(5) for _ in range(3))
    funnel.write_text(lines_of(first, "a"))
    feeder.configure({"a": peer}, backlog_newfile_period=1)
    feeder.start(funnel, channel=None)
    feeder.wait_for_status("a", accepted=5)
    feeder.signal(signal.SIGTERM)
    feeder.wait()
    assert feeder.run("-C").stderr == ""

    with funnel.open("a") as innd:
        print(lines_of(left, "a"), end="", file=innd, flush=True)
        assert f"{funnel} has lines that no feeder has read" in feeder.run("-C").stderr
        if successor == "channel":
            feeder.start()
            feeder.wait_for_log(f"stranded: {funnel} is still being written")
        else:
            assert "is still being written" in feeder.ctl("export").stderr
        innd.write(lines_of(last, "a"))
    if successor == "channel":
        peer.wait_for(left + last)
        wait_for(lambda: feeder.ctl("check", check=False).returncode == 0)
        assert feeder.finish() == 0
        assert len(peer.seen("CHECK")) == 15
    else:
        feeder.ctl("export")
        assert (feeder.backlog / "a").read_text() == lines_of(left + last)
    assert feeder.run("-C").stderr == "" and funnel.exists()
