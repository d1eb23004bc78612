"""An import, an edit of the queue or a bad article holds up no other peer or article."""

import os
import subprocess
import time

import pytest
from harness import program, wait_for

pytestmark = pytest.mark.threaded


def test_fresh_articles_overtake_an_import(feeder, make_peer):
    peer = make_peer(delay=0.01, accept=lambda id: "@old" not in id)
    feeder.configure({"a": peer}, max_connections=1, max_queue_size=5)
    feeder.start()
    (feeder.backlog / ".draft").write_text("".join(f"gone <{n}@old>\n" for n in range(100_000)))
    os.rename(feeder.backlog / ".draft", feeder.backlog / "a")
    wait_for(lambda: peer.seen("CHECK"), "the import to begin")
    for article in feeder.make_articles(5):
        feeder.feed([article], "a")
        peer.wait_for([article])
    assert feeder.peer_status("a")["backlog"] > 50_000


def test_edits_and_compaction_leave_other_peers_connected(feeder, peer, make_peer):
    feeder.configure({"a": peer, "dead": make_peer(up=False)})
    feeder.start()
    feeder.feed(articles := feeder.make_articles(10), "a", "dead")
    feeder.wait_for_status("a", accepted=10)
    assert "dropped 1 article" in feeder.ctl("queue", "drop", articles[0].id).stdout
    feeder.ctl("queue", "requeue")
    feeder.ctl("queue", "compact")
    assert "dropped 9 articles" in feeder.ctl("queue", "drop", "dead", "--all").stdout
    feeder.feed(more := feeder.make_articles(1), "a")
    peer.wait_for(more)
    assert len(peer.connections) == 1


@pytest.mark.parametrize("edit", [["compact"], ["drop", "dead", "<5@filler>"]])
def test_articles_that_come_during_an_edit_are_sent_and_kept(feeder, peer, make_peer, edit):
    dead = make_peer(up=False, accept=lambda id: "@filler" not in id)
    feeder.configure({"a": peer, "dead": dead})
    feeder.start()
    feeder.write("".join(f"gone <{n}@filler> dead\n" for n in range(30_000)))
    feeder.wait_for_status("dead", backlog=30_000)
    editor = feeder.family.start([program("ringfeedctl"), "-c", feeder.conf, "queue", *edit],
                                 env=feeder.environment, stdout=subprocess.DEVNULL)
    articles = []
    while editor.poll() is None:
        articles += feeder.make_articles(1)
        feeder.feed(articles[-1:], "a", "dead")
        time.sleep(0.002)
    assert editor.returncode == 0
    peer.wait_for(articles)
    total, dropped = 30_000 + len(articles), int("drop" in edit)
    feeder.wait_for_status("dead", received=total, dropped=dropped, backlog=total - dropped)
    dead.start()
    dead.wait_for(articles)
    feeder.wait_for_status("dead", backlog=0, accepted=len(articles), refused=30_000 - dropped)


def test_a_sound_article_does_not_wait_out_the_rest_that_bad_ones_caused(feeder, peer):
    *bad, sound = feeder.make_articles(5)
    for article in bad:
        peer.on("TAKETHIS", "403 the filter failed", id=article.id)
    feeder.configure({"a": peer}, initial_reconnect_time=600, max_reconnect_time=600)
    feeder.start()
    feeder.feed(bad, "a")
    feeder.wait_for_status("a", state="down")
    feeder.feed([sound], "a")
    peer.wait_for([sound])


def test_a_control_socket_that_could_not_be_opened_is_tried_again(feeder, peer):
    feeder.configure({"a": peer})
    obstacle = feeder.backlog / "@ringfeed/control"
    obstacle.mkdir(parents=True)
    feeder.start()
    feeder.wait_for_log("ringfeedctl cannot reach this feeder")
    obstacle.rmdir()
    feeder.status()
