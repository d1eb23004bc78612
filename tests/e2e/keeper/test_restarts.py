"""innd restarts its feeder as a matter of routine, with the old and the new one overlapping."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from harness import STALL, TIMEOUT, is_alive, lines_of, make_article, wait_for
from harness.processes import read_text

pytestmark = pytest.mark.threaded


def keeper_with_worker(inn):
    # If a child exits just as innd goes back to sleep, innd notices only when something wakes it.
    inn.ctlinnd("mode")
    stats = (read_text(Path(f"/proc/{pid}/stat")) for pid in inn.worker_pids())
    parents = {int(stat.rpartition(")")[2].split()[1]) for stat in stats if stat}
    return next(iter(parents.intersection(inn.keeper_pids())), None)


@pytest.mark.slow
def test_flush_reload_and_newgroup_under_load(make_inn, peer):
    inn = make_inn()
    inn.feed_to({"a": peer})
    inn.start()
    articles = []
    with ThreadPoolExecutor(1) as poster:
        for turn in range(5):
            for command in [("flush", "innfeed!"), ("reload", "newsfeeds", "test"),
                            ("newgroup", f"misc.new{turn}", "y", "test")]:
                batch = [make_article() for _ in range(100)]
                articles += batch
                posting = poster.submit(inn.post, batch)
                wait_for(lambda: batch[10].id in inn.accepted() or posting.done(), "the load")
                inn.ctlinnd(*command)
                posting.result()
    peer.wait_for(articles, exact=False)
    wait_for(lambda: len(inn.keeper_pids()) == len(inn.worker_pids()) == 1, "old feeders to exit")
    assert (inn.folder / "run/innfeed.pid").read_text() == f"{inn.keeper_pids()[0]}\n"
    wait_for(lambda: len(list(inn.backlog.glob("@ringfeed/journal/*"))) == 1, "old journals to go")


def test_innd_replaces_a_killed_keeper(make_inn, peer):
    inn = make_inn()
    inn.feed_to({"a": peer})
    inn.start()
    articles = []
    for _ in range(3):
        keeper = wait_for(lambda: keeper_with_worker(inn), "a feeder")
        os.kill(keeper, signal.SIGSTOP)
        batch = [make_article() for _ in range(30)]
        articles += batch
        inn.post(batch)
        inn.ctlinnd("mode")  # by now innd has written the last line
        os.kill(keeper, signal.SIGKILL)
        peer.wait_for(articles, exact=False)


@pytest.mark.parametrize("command", [("flush", "innfeed!"), ("reload", "newsfeeds", "test")],
                         ids=["to-the-new-feeder", "to-the-spill-file"])
def test_lines_that_innd_could_not_write(make_inn, peer, command):
    """The keeper is held up until the channel is full and innd has lines left over."""
    inn = make_inn()
    inn.feed_to({"a": peer})
    inn.start()
    wait_for(inn.worker_pids, "a worker")
    [keeper] = inn.keeper_pids()
    os.kill(keeper, signal.SIGSTOP)
    articles = [make_article(f"<{number}.{'x' * 200}@test.example>") for number in range(1500)]
    inn.post(articles)
    inn.ctlinnd(*command)
    os.kill(keeper, signal.SIGCONT)
    articles.append(make_article())  # innd writes what it has left only along with a new line
    inn.post(articles[-1:])
    peer.wait_for(articles, exact=False)
    assert peer.offered() == {article.id for article in articles}
    assert ("importing" in inn.feeder_log.read_text()) == (command[0] == "reload")
    wait_for(lambda: not list(inn.outgoing.iterdir()), "the spill file to go")


def test_a_spill_file_that_is_still_being_written(feeder, peer):
    spill = feeder.folder / "innfeed!"
    feeder.configure({"a": peer}, spill_file=spill)
    feeder.start()
    articles = feeder.make_articles(300)
    with spill.open("a", buffering=1) as slow:
        slow.write(articles[0].line("a"))
        peer.wait_for(articles[:1])
        for article in articles[1:-1]:
            with spill.open("a") as brief:
                brief.write(article.line("a"))
        peer.wait_for(articles[:-1])
        slow.write(articles[-1].line("a"))
    peer.wait_for(articles)
    wait_for(lambda: not list(feeder.folder.glob("*innfeed!")), "the spill file to go")


@pytest.mark.parametrize("overlap", [False, True])
def test_a_line_cut_by_a_restart_is_rejoined(feeder, make_peer, overlap):
    right, wrong = make_peer(), make_peer()
    feeder.configure({"news2": right, "news": wrong})
    articles = feeder.make_articles(5)
    cuts = [7, -15, -7, -2, -1]  # in each field, after "news", before the LF
    run = feeder.start()
    for article, cut in zip(articles, cuts):
        run.worker_pid()
        line = article.line("news2")
        old = run
        old.write(line[:cut])
        if not overlap:
            assert feeder.finish() == 0
        run = feeder.start()
        run.write(line[cut:])
        old.close_channel()
        right.wait_for([article])
    assert not wrong.offered()


def test_a_tail_that_looks_like_a_whole_line_may_be_read_before_its_head(feeder, peer):
    feeder.configure({"a": peer})
    old = feeder.start()
    feeder.status()
    line = (articles := feeder.make_articles(1))[0].line("a")
    old.write(line[:7])
    feeder.start().write(line[7:])
    wait_for(lambda: feeder.peer_status("a")["received"], "the tail to be read")
    old.close_channel()
    peer.wait_for(articles)


def test_another_feeders_spill_file_is_left_alone(make_feeder, make_peer, workdir):
    spill = workdir / "innfeed!"
    owner, other, peer = make_feeder(), make_feeder(), make_peer()
    owner.configure({"a": peer}, spill_file=spill)
    other.configure({"b": make_peer()}, spill_file=spill)
    articles = owner.make_articles(3)
    spill.write_text(lines_of(articles, "a"))
    other.start()
    other.wait_for_log("innfeed! is left alone")
    assert owner.run("--send", "-").returncode == 0
    assert spill.exists()
    owner.start()
    peer.wait_for(articles)


def time_hand_over(feeder, peer, stalling, overlap):
    """Restarts the feeder while a peer stalls. Returns the other peer's longest wait.

    The old feeder may itself send the first articles that its successor is given, so they are
    timed one after another until it has gone.
    """
    stalling.on("TAKETHIS", STALL)
    feeder.configure({"a": peer, "stalling": stalling})
    old = feeder.start()
    feeder.feed(articles := feeder.make_articles(5), "a", "stalling")
    wait_for(lambda: stalling.seen("TAKETHIS"), "the peer to stall")
    if not overlap:
        old.close_channel()
    feeder.start()
    old.close_channel()
    waits, old_has_gone = [], False
    while not old_has_gone:
        old_has_gone = old.process.poll() is not None
        began = time.monotonic()
        feeder.feed(fresh := feeder.make_articles(1), "a", "stalling")
        articles += fresh
        peer.wait_for(articles)
        waits.append(time.monotonic() - began)
        assert sum(waits) < TIMEOUT, "the old feeder does not exit"
    assert old.wait() == 0
    stalling.behave()
    stalling.drop_connections()
    stalling.wait_for(articles)
    return max(waits)


@pytest.mark.parametrize("overlap", [False, True])
def test_a_stalled_peer_does_not_hold_up_the_successor(make_feeder, make_peer, overlap):
    """A busy machine can slow one start, so the bound must be met in one of three tries."""
    assert any(time_hand_over(make_feeder(), make_peer(), make_peer(), overlap) < 3
               for _ in range(3))


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL], ids=["SIGTERM", "SIGKILL"])
def test_the_pid_file_names_the_live_feeder_after_a_second_has_gone(feeder, peer, how):
    feeder.configure({"a": peer})
    live = feeder.start()
    feeder.status()
    second = feeder.start()
    second.worker_pid()
    os.kill(second.pid, how)
    second.close_channel()
    second.process.wait()
    if how == signal.SIGTERM:
        assert read_text(feeder.pid_file) == f"{live.pid}\n"
    wait_for(lambda: read_text(feeder.pid_file) == f"{live.pid}\n", "the live feeder's pid")


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL], ids=["SIGTERM", "SIGKILL"])
def test_ending_the_keeper_under_load(make_inn, peer, how):
    inn = make_inn()
    inn.feed_to({"a": peer})
    inn.start()
    articles = []
    with ThreadPoolExecutor(1) as poster:
        for _ in range(5):
            keeper = wait_for(lambda: keeper_with_worker(inn), "a feeder")
            batch = [make_article() for _ in range(200)]  # fewer than the socket holds
            articles += batch
            posting = poster.submit(inn.post, batch)
            peer.wait_for(batch[:1], exact=False)
            os.kill(keeper, how)
            posting.result()
            wait_for(lambda: not is_alive(keeper), "the keeper to go")
    wait_for(lambda: keeper_with_worker(inn), "the last feeder")
    peer.wait_for(articles, exact=False)


def test_what_innd_spills_under_its_s_flag(make_inn, peer):
    inn = make_inn()
    inn.feed_to({"a": peer})
    newsfeeds = inn.folder / "etc/newsfeeds"
    newsfeeds.write_text(newsfeeds.read_text().replace("Tc,", "Tc,S16384,"))
    inn.start()
    keeper = wait_for(lambda: keeper_with_worker(inn), "a feeder")
    os.kill(keeper, signal.SIGSTOP)
    articles = [make_article(f"<{number}.{'x' * 200}@test.example>") for number in range(1500)]
    inn.post(articles)
    wait_for(lambda: "importing" in read_text(inn.feeder_log), "a spill")
    os.kill(keeper, signal.SIGCONT)
    articles.append(make_article())
    inn.post(articles[-1:])
    peer.wait_for(articles, exact=False)
    assert peer.offered() == {article.id for article in articles}


def test_a_cut_line_is_joined_after_a_second_restart(feeder, make_peer):
    """The old worker finds the journals of both later feeders at once."""
    first, second = make_peer(), make_peer()
    feeder.configure({"p0": first, "p1": second})
    cut, whole = feeder.make_articles(2)
    old = feeder.start()
    feeder.status()
    os.kill(worker := old.worker_pid(), signal.SIGSTOP)
    line = cut.line("p0", "p1")
    old.write(line[:-2])
    for text in (line[-2:], whole.line("p0", "p1")):
        before = feeder.runs[-1]
        feeder.start().write(text)
        feeder.worker_pid()
        before.close_channel()
    os.kill(worker, signal.SIGCONT)
    second.wait_for([cut, whole])
    assert feeder.status()["cut_lines_lost"] == 0


def test_the_journal_of_a_slow_keeper_sorts_before_the_spill_file(feeder, make_peer):
    first, second = make_peer(), make_peer()
    spill = feeder.folder / "spill"
    feeder.configure({"p0": first, "p1": second}, spill_file=spill)
    line = (cut := feeder.make_articles(1)[0]).line("p0", "p1")
    slow = feeder.start(prefix=["sh", "-c", 'kill -STOP $$; exec "$@"', "sh"])
    slow.write(line[:-2])
    slow.close_channel()
    spill.write_text(line[-2:])
    feeder.start()
    feeder.wait_for_log("reached EOF in .*spill")
    os.kill(slow.pid, signal.SIGCONT)
    second.wait_for([cut])
