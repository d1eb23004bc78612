"""What a live feed costs the disk, and how its lines are gathered."""

import json
import re
import statistics
import time

import pytest

from harness import holds_for, wait_for


def stored(feeder):
    return (feeder.backlog / "@ringfeed/queue/data.mdb").stat().st_mtime_ns


def start_and_warm_up(feeder, peer, *arguments, **settings):
    feeder.configure({"a": peer}, max_connections=1, status_file="/dev/null", **settings)
    feeder.start(*arguments)
    feeder.wait_for_log("a:0 connected")
    assert feeder.committed("a") == 0  # which commits what the start has changed


def feed_singly(write, articles, gap):
    """Returns when each line was written, by message-id."""
    written = {}
    for article in articles:
        written[article.id] = time.monotonic()
        write(article.line("a"))
        time.sleep(gap)
    return written


def delays(peer, written):
    wait_for(lambda: written.keys() <= peer.offered(), "the offers")
    return [command.time - written[command.argument] for command in peer.seen("CHECK")
            if command.argument in written]


@pytest.mark.threaded
def test_a_healthy_feed_commits_nothing_and_a_crash_only_repeats_it(feeder, peer):
    start_and_warm_up(feeder, peer, reservation_time=0)
    # A journal's first line, if it starts with a file name, is noted as a possible fragment.
    feeder.feed(feeder.make_articles(1), "a")
    feeder.wait_for_status("a", accepted=1)
    feeder.committed("a")
    before = stored(feeder)
    feed_singly(feeder.write, articles := feeder.make_articles(10), gap=0.1)
    peer.wait_for(articles)
    holds_for(lambda: stored(feeder) == before, 1)

    feeder.kill()
    assert feeder.run("-x").returncode == 0
    assert len(peer.seen("CHECK")) == 21
    assert len(peer.bodies) == 11


def test_what_a_dead_peer_is_owed_is_committed_unprompted(feeder, make_peer):
    feeder.configure({"a": make_peer(up=False)})
    feeder.start()
    feeder.status()
    feeder.feed(feeder.make_articles(3), "a")
    feeder.wait_for_status("a", spooled=3)
    feeder.kill()
    assert feeder.committed("a") == 3


@pytest.mark.threaded
@pytest.mark.parametrize("source", ["socket", "epoll", "funnel"])
def test_a_busy_feed_is_gathered_and_a_reload_turns_that_off(feeder, make_peer, source):
    """The limit is long enough to tell from the delays of a loaded machine."""
    peer = make_peer(accept=0.5)
    funnel = feeder.folder / "funnel"
    funnel.touch()
    backend = "epoll" if source == "epoll" else "auto"
    start_and_warm_up(feeder, peer, *[funnel] * (source == "funnel"), gather_time=200,
                      io_backend=backend)

    def write(line):
        if source != "funnel":
            return feeder.write(line)
        with funnel.open("a") as file:
            file.write(line)

    articles = feeder.make_articles(120)
    gathered = delays(peer, feed_singly(write, articles, gap=0.01))
    peer.wait_for([article for article in articles if peer.wants(article.id)])
    assert 0.04 < statistics.median(gathered) < 0.25

    feeder.conf.write_text(feeder.conf.read_text().replace("gather-time: 200", "gather-time: 0"))
    feeder.ctl("reload")
    prompt = delays(peer, feed_singly(write, feeder.make_articles(120), gap=0.01))
    assert statistics.median(prompt) < 0.04


@pytest.mark.threaded
def test_lines_keep_coming_while_the_sender_threads_are_replaced(feeder, peer):
    start_and_warm_up(feeder, peer, threads=1)
    articles = feeder.make_articles(300)
    for round_number in range(1, 4):
        feed_singly(feeder.write, articles[100 * round_number - 100:100 * round_number], gap=0.001)
        feeder.conf.write_text(re.sub(r"threads: \d", f"threads: {round_number + 1}",
                                      feeder.conf.read_text()))
        feeder.ctl("reload")
    feeder.feed(last := feeder.make_articles(1), "a")
    peer.wait_for(articles + last)


def test_a_funnel_file_is_found_again_after_a_crash_and_a_rotation(feeder, peer):
    """That needs a note of it on the disk, though nothing has been read from it."""
    funnel = feeder.folder / "funnel"
    funnel.touch()
    start_and_warm_up(feeder, peer, funnel)
    feeder.kill()
    funnel.write_text((article := feeder.make_articles(1)[0]).line("a"))
    funnel.rename(feeder.folder / "funnel.old")
    feeder.start(funnel)
    peer.wait_for([article])


def test_a_peer_that_is_removed_across_a_crash_keeps_lines_that_name_no_peer(feeder, make_peer):
    stays, leaves = make_peer(), make_peer(up=False)
    feeder.configure({"a": stays, "b": leaves})
    feeder.start()
    feeder.feed(articles := feeder.make_articles(5))
    stays.wait_for(articles)
    feeder.kill()

    feeder.configure({"a": stays})
    feeder.start()
    feeder.wait_for_status("b", state="unconfigured", backlog=5)
    feeder.wait_for_status("a", backlog=0)
    feeder.feed(later := feeder.make_articles(1))
    stays.wait_for(later)
    assert feeder.peer_status("b")["backlog"] == 5


def test_what_the_totals_have_counted_is_not_counted_again_after_a_crash(feeder, peer):
    def received():
        days = json.loads(feeder.ctl("stats", "--json").stdout)["peers"][0]["days"]
        return sum(day["received"] for day in days)

    start_and_warm_up(feeder, peer)
    for count in (1, 2):
        feeder.feed(feeder.make_articles(1), "a")
        feeder.wait_for_status("a", accepted=count)
        wait_for(lambda: received() == count, "the totals")
    feeder.kill()
    assert feeder.run("-x").returncode == 0
    assert received() == 2
