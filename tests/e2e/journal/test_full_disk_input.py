"""Input on a disk that is really full: every line that the kernel has taken is kept."""

import contextlib
import os
import signal

import pytest
from harness import holds_for, wait_for
from harness.articles import filler_lines

pytestmark = pytest.mark.threaded


@pytest.fixture(params=["tmpfs", "ext4"])
def disk(feeder, small_disk, request):
    return small_disk(feeder.backlog, mebibytes=24, kind=request.param)


def write_until_refused(feeder):
    """Fills the journal's room and then the channel. Returns how many lines were written."""
    count = 0

    def is_refused():
        nonlocal count
        is_waiting = "input waits in the channel" in feeder.log()
        with contextlib.suppress(BlockingIOError):
            while count < 100_000:
                # A write of this size is taken whole or not at all.
                os.write(feeder.runs[-1].channel, filler_lines(8, "dead").encode())
                count += 8
        return is_waiting

    wait_for(is_refused, "the keeper to stop reading")
    return count


def start_and_fill(feeder, disk, peers, channel="socket"):
    feeder.configure(peers)
    run = feeder.start(channel=channel)
    feeder.status()
    disk.fill()
    return run


def check_that_the_next_feeder_offers(count, feeder, disk, peer):
    """Counts distinct ids, because a stop between two pieces of a commit can repeat a line."""
    disk.make_room()
    peer.start()
    feeder.start()
    wait_for(lambda: len(peer.offered()) == count, "every article to be offered")


@pytest.mark.parametrize("channel", ["socket", "pipe"])
def test_sigterm_keeps_all_that_is_in_the_channel(feeder, make_peer, disk, channel):
    dead = make_peer(up=False, accept=0)
    run = start_and_fill(feeder, disk, {"dead": dead}, channel)
    count = write_until_refused(feeder)
    os.kill(run.pid, signal.SIGTERM)
    run.wait()
    check_that_the_next_feeder_offers(count, feeder, disk, dead)
    assert "could not be journalled" not in feeder.log()
    assert ("the pipe still open" in feeder.log()) == (channel == "pipe")


def test_input_waits_in_the_channel_until_there_is_room(feeder, make_peer, disk):
    start_and_fill(feeder, disk, {"dead": make_peer(up=False)})
    count = write_until_refused(feeder)
    assert "No space left on device" in feeder.log()
    disk.make_room()
    wait_for(lambda: feeder.committed("dead") == count, "every line to be queued")
    assert "skipped" not in feeder.log()


def test_a_healthy_peer_is_fed_far_more_than_the_journal_has_room_for(feeder, make_peer, disk):
    peer = make_peer(accept=0)
    start_and_fill(feeder, disk, {"a": peer})
    for _ in range(20):
        feeder.write(filler_lines(500, "a"))
        disk.fill()
    feeder.wait_for_status("a", refused=10_000, backlog=0)


def test_a_feeder_that_is_restarted_on_a_full_disk_has_a_journal(feeder, peer, disk):
    start_and_fill(feeder, disk, {"a": peer})
    assert feeder.finish() == 0
    disk.fill()
    feeder.start()
    feeder.feed(articles := feeder.make_articles(20), "a")
    peer.wait_for(articles)


def test_feeders_come_and_go_on_a_disk_with_no_inodes(feeder, make_peer, small_disk):
    """One of them also gets more than a segment of the journal holds."""
    disk = small_disk(feeder.backlog, mebibytes=32, kind="ext4")
    peer = make_peer(accept=0)
    feeder.configure({"a": peer})
    for restarts in range(3):
        run = feeder.start()
        if restarts == 0:
            feeder.status()
        disk.use_up_inodes()
        if restarts == 1:
            feeder.write((" " * 50_000 + "\n") * 90)
        feeder.write(filler_lines(10, "a"))
        wait_for(lambda: len(peer.offered()) == 10 * (restarts + 1), "the offers")
        os.kill(run.pid, signal.SIGTERM)
        assert run.wait() == 0
        disk.use_up_inodes()


def test_a_file_stays_until_the_queue_has_room_for_its_lines(feeder, make_peer, disk):
    text = filler_lines(10_000)
    draft = feeder.backlog / ".draft"
    draft.write_text(text)
    dead = make_peer(up=False, accept=0)
    start_and_fill(feeder, disk, {"dead": dead})
    draft.rename(feeder.backlog / "dead.output")
    feeder.wait_for_log("cannot write the queue.*No space left")
    holds_for(lambda: [path.read_text() for path in feeder.backlog.glob("*.output")] == [text], 1,
              "the file being kept")
    assert feeder.finish() == 1
    assert "stopping with input left in its files" in feeder.log()
    check_that_the_next_feeder_offers(10_000, feeder, disk, dead)
