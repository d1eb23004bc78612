"""Runs of -x, and the first run on a machine with no INN."""

import pytest

from harness import HANG_UP, lines_of, wait_for


def test_with_nothing_to_send_it_always_succeeds(feeder, peer):
    feeder.configure({"a": peer})
    assert [feeder.run("-x").returncode for _ in range(10)] == [0] * 10


def test_a_named_file_is_sent_to_its_last_byte_and_only_once(feeder, peer, workdir):
    feeder.configure({"a": peer})
    articles = feeder.make_articles(3)
    batch = workdir / "batch"
    batch.write_text(lines_of(articles, "a").rstrip())
    assert [feeder.run("-x", batch).returncode for _ in range(2)] == [0, 0]
    assert set(peer.articles) == {article.id for article in articles}
    assert len(peer.seen("CHECK")) == 3


def test_a_named_file_that_is_absent_is_an_error(feeder, peer, workdir):
    feeder.configure({"a": peer})
    done = feeder.run("-x", workdir / "absent")
    assert done.returncode == 1 and "absent: No such file" in done.stderr


@pytest.mark.slow
def test_a_poison_article_at_the_very_end_is_set_aside(feeder, make_peer):
    peers = {"erring": make_peer(), "dying": make_peer()}
    *sound, poison = feeder.make_articles(5)
    peers["erring"].on("CHECK", "501 poison", id=poison.id)
    peers["dying"].on("TAKETHIS", HANG_UP, id=poison.id)
    feeder.configure(peers)
    feeder.start()
    feeder.feed(sound, *peers)
    for name in peers:
        feeder.wait_for_status(name, accepted=4)
    feeder.feed([poison], *peers)
    for name in peers:
        feeder.wait_for_status(name, aside=1, backlog=0)


def test_a_new_backlog_directory_gets_its_pid_file(feeder, peer, workdir):
    feeder.configure({"a": peer})
    pid_file = workdir / "new/pid"
    run = feeder.start("-b", pid_file.parent, "-p", pid_file)
    wait_for(pid_file.exists, "the pid file")
    assert int(pid_file.read_text()) == run.pid
