"""Power fails under a real ext4, which then keeps only what was synced.

A busy machine can make any sync late, so these tests wait for it. The simulation holds the feeder
to the second that it promises.
"""

import os
import re
import signal
from pathlib import Path

import pytest
from harness import SILENCE, lines_of, wait_for
from harness.processes import read_text


@pytest.fixture
def disk(feeder, small_disk):
    return small_disk(feeder.backlog, mebibytes=32, kind="ext4")


def cut_power(feeder, disk):
    disk.cut_power()
    feeder.kill()
    disk.restore_power()


def wait_for_sync(feeder, disk, article):
    """Waits until the feeder has synced the article's line unprompted. The limit is below the ten
    seconds after which a line is committed in any case."""
    def is_idle(pid):
        threads = [read_text(path) for path in Path(f"/proc/{pid}/task").glob("*/stat")]
        return not any(re.search(r"\((commit|journal-sync)\) [RD]", thread) for thread in threads)

    wait_for(lambda: disk.has_written(article.id), "the line to be written", timeout=9)
    wait_for(lambda: all(map(is_idle, feeder.family.pids())), "the sync to end")


def test_the_keeper_syncs_what_a_stuck_worker_has_not_read(feeder, peer, disk):
    feeder.configure({"a": peer})
    feeder.start()
    feeder.status()
    os.kill(feeder.worker_pid(), signal.SIGSTOP)
    feeder.feed(articles := feeder.make_articles(50), "a")
    wait_for_sync(feeder, disk, articles[-1])
    cut_power(feeder, disk)
    assert feeder.run("-x").returncode == 0
    assert set(peer.articles) == {article.id for article in articles}


@pytest.mark.parametrize("source", ["channel", "file"])
def test_input_is_removed_only_once_the_queue_is_on_the_disk(feeder, make_peer, disk, source):
    peer = make_peer(up=False)
    feeder.configure({"a": peer})
    articles = feeder.make_articles(600)
    if source == "file":
        (feeder.backlog / "a").write_text(lines_of(articles))
    feeder.start()
    if source == "channel":
        feeder.feed(articles, "a")
    feeder.status()
    wait_for(lambda: feeder.committed("a") == len(articles), "the commit")
    if source == "channel":
        assert feeder.finish() == 0
    wait_for(lambda: not feeder.journal_bytes() and not list(feeder.backlog.glob("*a")),
             "the input to be removed")

    # Any sync on ext4 makes every removal durable, and no other file's contents.
    with (feeder.backlog / ".other").open("w") as other:
        os.fsync(other.fileno())
    cut_power(feeder, disk)
    peer.start()
    assert feeder.run("-x").returncode == 0
    assert set(peer.articles) == {article.id for article in articles}
    assert "damaged" not in feeder.log()


@pytest.mark.parametrize("source", ["channel", "funnel"])
@pytest.mark.parametrize("trouble", ["down", "silent", "defers"])
def test_a_line_that_one_peer_is_still_owed_is_kept(feeder, make_peer, disk, trouble, source):
    """The other peer answers at once, and so do both for the lines before and after it."""
    prompt, late = make_peer(), make_peer(up=trouble != "down")
    before, owed, after = feeder.make_articles(3)
    late.on("CHECK", SILENCE if trouble == "silent" else "431 {id}", id=owed.id)
    feeder.configure({"prompt": prompt, "late": late}, reservation_time=0)
    funnel = feeder.folder / "funnel"
    funnel.touch()
    feeder.start(*[funnel] * (source == "funnel"))
    feeder.status()
    for article, peers in [(before, ["prompt"]), (owed, ["prompt", "late"]), (after, ["prompt"])]:
        if source == "channel":
            feeder.feed([article], *peers)
        else:
            with funnel.open("a") as file:
                file.write(article.line(*peers))
        prompt.wait_for([article])
        if article is before:
            # The start and the first line bring on a commit, which must not cover the others.
            feeder.committed("late")
    wait_for_sync(feeder, disk, owed)
    cut_power(feeder, disk)

    late.behave()
    if trouble == "down":
        late.start()
    assert feeder.run("-x").returncode == 0
    assert owed.id in late.articles
