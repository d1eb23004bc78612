"""The queue on a disk that is really full: it needs nothing but draining, or `queue drop`."""

import itertools

import pytest
from harness import wait_for
from harness.articles import filler_lines

pytestmark = pytest.mark.threaded


def feed_until_commits_fail(feeder, lines, piece=500):
    """Returns how many lines it wrote. Each piece is committed before the next is written."""
    for count in itertools.count(piece, piece):
        feeder.write(lines(piece))
        wait_for(lambda: feeder.status()["queue_error"] or feeder.committed("dead") == count,
                 "a commit")
        if "No space left" in feeder.status()["queue_error"]:
            return count
        assert count < 100_000


def wait_for_commits(feeder):
    wait_for(lambda: not feeder.status()["queue_error"], "commits to work again")


@pytest.fixture
def full(feeder, make_peer, small_disk):
    """A running feeder whose disk a dead peer's backlog has filled. A tenth is also for `narrow`,
    which stays down, and so holds on to every chunk."""
    disk = small_disk(feeder.backlog, mebibytes=16)
    healthy, dead = make_peer(), make_peer(up=False, accept=0)
    feeder.configure({"healthy": healthy, "dead": dead, "narrow": make_peer(up=False)})
    feeder.start()
    feeder.status()
    disk.fill(leave=3 << 20)

    def lines(count):
        return "".join(filler_lines(9, "dead") + filler_lines(1, "dead", "narrow")
                       for _ in range(count // 10))

    count = feed_until_commits_fail(feeder, lines)
    disk.fill()
    feeder.wait_for_status("dead", backlog=count)
    return healthy, dead, count


def check_that_feeding_is_durable_again(feeder, healthy, count):
    wait_for_commits(feeder)
    feeder.feed(articles := feeder.make_articles(5), "healthy", "narrow")
    healthy.wait_for(articles)
    wait_for(lambda: feeder.committed("narrow") == count // 10 + 5, "the new articles to be stored")


def test_a_backlog_that_filled_the_disk_frees_it_by_draining(feeder, full):
    healthy, dead, count = full
    dead.start()
    feeder.wait_for_status("dead", refused=count, backlog=0)
    check_that_feeding_is_durable_again(feeder, healthy, count)
    assert feeder.committed("dead") == 0


def test_queue_drop_and_compact_work_on_a_full_disk(feeder, full):
    healthy, _, count = full
    assert f"dropped {count} articles" in feeder.ctl("queue", "drop", "dead", "--all").stdout
    assert feeder.peer_status("dead")["dropped"] == count
    check_that_feeding_is_durable_again(feeder, healthy, count)

    before = feeder.status()["queue_bytes"]
    feeder.ctl("queue", "compact")
    assert feeder.status()["queue_bytes"] < before / 2
    assert feeder.committed("narrow") == count // 10 + 5
    assert len(healthy.connections) == 1


def test_queue_drop_works_on_a_full_disk_with_no_feeder(feeder, full):
    healthy, _, count = full
    feeder.kill()
    feeder.ctl("queue", "drop", "dead", "--all")
    assert feeder.committed("dead") == 0
    feeder.start()
    feeder.feed(articles := feeder.make_articles(5), "healthy")
    healthy.wait_for(articles)
    wait_for(lambda: feeder.committed("narrow") >= count // 10, "the journal's lines to be stored")


def test_the_reserve_is_kept_from_new_articles_and_other_programs(feeder, make_peer, small_disk):
    """Small commits leave no page to spare, so the compacted copy fits only in the reserve."""
    disk = small_disk(feeder.backlog, mebibytes=16)
    feeder.configure({"dead": make_peer(up=False), "narrow": make_peer(up=False)})
    feeder.start()
    feeder.status()
    disk.fill()
    count = feed_until_commits_fail(feeder, lambda n: filler_lines(n, "dead", "narrow"), piece=10)
    feeder.kill()
    disk.fill()
    feeder.ctl("queue", "drop", "dead", "--all")
    disk.fill()
    feeder.ctl("queue", "compact")
    assert feeder.committed("dead") == 0
    assert feeder.committed("narrow") >= count - 10


def test_a_feeder_that_starts_on_a_full_disk_drains_its_backlog(feeder, full):
    _, dead, count = full
    feeder.kill()
    feeder.configure({"dead": dead}, reservation_time=0)
    dead.start()
    feeder.start()
    wait_for(lambda: len(dead.offered()) == count, "every article to be offered")
    wait_for_commits(feeder)


def test_a_backlog_drains_from_a_full_btrfs(feeder, make_peer, small_disk):
    disk = small_disk(feeder.backlog, mebibytes=120, kind="btrfs")
    peer = make_peer(up=False)
    feeder.configure({"a": peer})
    feeder.start()
    feeder.feed(articles := feeder.make_articles(600), "a")
    wait_for(lambda: "600" in feeder.ctl("queue", check=False).stdout, "the commit")
    worker = feeder.worker_pid()
    disk.fill()
    peer.start()
    peer.wait_for(articles)
    feeder.ctl("queue")
    assert feeder.worker_pid() == worker
    assert not (feeder.backlog / "@ringfeed/queue/lock.mdb").exists()
