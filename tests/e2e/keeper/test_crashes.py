"""Nothing that innd wrote is lost to a kill, a limit on resources or a broken configuration."""

import os
import random
import resource
import signal
import time
from pathlib import Path

import pytest

from harness import holds_for, is_alive, lines_of, make_article, wait_for

pytestmark = pytest.mark.threaded
each_channel = pytest.mark.parametrize("channel", ["socket", "pipe"])


def pieces(articles, chance):
    """The articles' lines, cut at arbitrary bytes."""
    text = lines_of(articles, "a")
    while text:
        size = chance.randint(1, 1500)
        yield text[:size]
        text = text[size:]


def limit_files(pid, size):
    """Writes past this size in any file then fail with EFBIG."""
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


@pytest.mark.slow
@each_channel
def test_killing_the_worker_again_and_again(feeder, peer, channel):
    chance = random.Random(1)
    feeder.configure({"a": peer})
    feeder.start(channel=channel)
    articles = feeder.make_articles(1500)
    worker = None
    for index, piece in enumerate(pieces(articles, chance)):
        feeder.write(piece)
        time.sleep(chance.random() / 100)
        if index % 12 == 0:
            worker = feeder.worker_pid(other_than=worker)
            time.sleep(chance.random() / 10)
            os.kill(worker, signal.SIGKILL)
    peer.wait_for(articles)
    assert feeder.finish() == 0
    assert peer.offered() == {article.id for article in articles}
    assert "skipped" not in feeder.log()


@each_channel
def test_killing_the_keeper_again_and_again(feeder, peer, channel):
    """As innd does, the test closes the channel of a dead keeper, and starts another at once."""
    chance = random.Random(2)
    feeder.configure({"a": peer})
    articles = []
    for _ in range(8):
        run = feeder.start(channel=channel)
        run.worker_pid()
        batch = feeder.make_articles(200)
        articles += batch
        parts = list(pieces(batch, chance))
        stop_at = chance.randrange(len(parts))
        for index, piece in enumerate(parts):
            run.write(piece)
            if index == stop_at:
                os.kill(run.pid, chance.choice([signal.SIGKILL, signal.SIGSTOP]))
        os.kill(run.pid, signal.SIGKILL)
        run.close_channel()
    feeder.start(channel=channel)
    peer.wait_for(articles)
    assert "skipped" not in feeder.log()
    wait_for(lambda: len(feeder.family.pids()) == 2, "the orphaned workers to exit")


@each_channel
def test_the_worker_carries_on_without_its_keeper(feeder, peer, channel):
    feeder.configure({"a": peer})
    run = feeder.start(channel=channel)
    worker = run.worker_pid()
    os.kill(run.pid, signal.SIGKILL)
    articles = feeder.make_articles(20)
    feeder.feed(articles, "a")
    peer.wait_for(articles)
    run.close_channel()
    wait_for(lambda: not is_alive(worker), "the worker to exit")


@each_channel
def test_killing_both_loses_nothing_that_left_the_channel(feeder, make_peer, channel):
    peer = make_peer(up=False)
    feeder.configure({"a": peer})
    articles = []
    for _ in range(4):
        feeder.start(channel=channel)
        batch = feeder.make_articles(100)
        articles += batch
        feeder.feed(batch, "a")
        size = sum(len(article.line("a")) for article in batch)
        own = f"@ringfeed/journal/v*-{feeder.keeper_pid()}/00000000"
        wait_for(lambda: any(path.stat().st_size == size for path in feeder.backlog.glob(own)),
                 "the keeper to read the channel")
        feeder.kill()
    peer.start()
    assert feeder.run("-x").returncode == 0
    assert set(peer.articles) == {article.id for article in articles}


def test_a_worker_that_dies_after_the_end_of_input_is_replaced(feeder, peer):
    feeder.configure({"a": peer})
    run = feeder.start()
    worker = run.worker_pid()
    os.kill(worker, signal.SIGSTOP)
    articles = feeder.make_articles(5)
    feeder.feed(articles, "a")
    run.close_channel()
    wait_for(lambda: not list(feeder.backlog.glob("@ringfeed/journal/*/bell")), "the end of input")
    os.kill(worker, signal.SIGKILL)
    assert run.wait() == 0
    assert feeder.journal_bytes() == 0
    assert feeder.run("-x").returncode == 0
    assert set(peer.articles) == {article.id for article in articles}


@each_channel
def test_sigterm_keeps_what_is_unread_in_the_channel(feeder, peer, channel):
    feeder.configure({"a": peer})
    run = feeder.start(channel=channel)
    feeder.status()
    os.kill(run.pid, signal.SIGSTOP)
    articles = feeder.make_articles(50)
    feeder.feed(articles, "a")
    os.kill(run.pid, signal.SIGTERM)
    os.kill(run.pid, signal.SIGCONT)
    assert run.wait() == 0
    assert feeder.run("-x").returncode == 0
    assert set(peer.articles) == {article.id for article in articles}


def test_killing_a_funnel_reader(feeder, peer):
    chance = random.Random(3)
    feeder.configure({"a": peer})
    articles = feeder.make_articles(1000)
    with (feeder.folder / "funnel").open("ab", buffering=0) as funnel:
        for index, piece in enumerate(pieces(articles, chance)):
            if index % 15 == 0:
                feeder.kill()
                feeder.start(funnel.name, channel=None)
            funnel.write(piece.encode())
            time.sleep(chance.random() / 50)
    peer.wait_for(articles)
    assert "skipped" not in feeder.log()


@each_channel
def test_input_waits_in_the_channel_under_a_limit_on_file_size(feeder, peer, channel):
    feeder.configure({"a": peer})
    run = feeder.start(channel=channel)
    feeder.status()
    limit_files(run.pid, 10_000)
    articles = feeder.make_articles(500)
    feeder.feed(articles, "a")
    feeder.wait_for_log("cannot write journal .*input waits in the channel")
    run.close_channel()
    holds_for(lambda: feeder.journal_bytes() == 10_000, 0.5, "a full journal")
    limit_files(run.pid, resource.RLIM_INFINITY)
    assert run.wait() == 0
    assert feeder.run("-x").returncode == 0
    assert set(peer.articles) == {article.id for article in articles}
    assert "skipped" not in feeder.log()


def test_input_waits_until_a_journal_can_be_made(feeder, peer):
    feeder.configure({"a": peer})
    obstacle = feeder.backlog / "@ringfeed"
    obstacle.touch()
    feeder.start()
    articles = feeder.make_articles(3)
    feeder.feed(articles, "a")
    feeder.wait_for_log("cannot create journal")
    obstacle.unlink()
    peer.wait_for(articles)


def test_input_is_kept_until_a_broken_configuration_is_mended(feeder, peer):
    feeder.configure({"a": peer}, text="peer broken {\n")
    articles = feeder.make_articles(10)
    feeder.start()
    feeder.feed(articles[:5], "a")
    feeder.wait_for_log(r"innfeed\.conf:\d+")
    assert feeder.finish() == 1

    run = feeder.start()
    feeder.feed(articles[5:], "a")
    worker = run.worker_pid()
    holds_for(lambda: is_alive(run.pid) and is_alive(worker), 1, "waiting, not respawning")
    feeder.configure({"a": peer})
    peer.wait_for(articles)
    assert feeder.finish() == 0


def test_a_broken_configuration_at_sighup_leaves_the_old_one_running(feeder, peer):
    feeder.configure({"a": peer})
    feeder.start()
    feeder.status()
    feeder.configure(text="peer broken {\n")
    feeder.signal(signal.SIGHUP)
    feeder.wait_for_log(r"keeping the old settings: .*innfeed\.conf:\d+")
    articles = feeder.make_articles(3)
    feeder.feed(articles, "a")
    peer.wait_for(articles)


def test_a_wrong_backlog_directory_can_be_mended(feeder, peer):
    feeder.configure({"a": peer}, backlog_directory=feeder.conf / "nowhere")
    feeder.start()
    articles = feeder.make_articles(3)
    feeder.feed(articles, "a")
    feeder.wait_for_log("cannot create journal")
    feeder.configure({"a": peer})
    peer.wait_for(articles)


def test_restarts_while_the_backlog_directory_cannot_be_told(make_inn, peer):
    inn = make_inn()
    elsewhere = inn.folder / "elsewhere"
    elsewhere.mkdir()
    inn.give(elsewhere)
    inn.feed_to({"a": peer}, backlog_directory=elsewhere)
    away = inn.feeder_conf.rename(inn.folder / "away")
    inn.start()
    articles = [make_article() for _ in range(3)]
    for article in articles:
        inn.ctlinnd("flush", "innfeed!")
        inn.post([article])
    wait_for(lambda: len(inn.keeper_pids()) == len(inn.worker_pids()) == 1, "one feeder")
    away.rename(inn.feeder_conf)
    peer.wait_for(articles, exact=False)
    inn.ctlinnd("flush", "innfeed!")
    wait_for(lambda: not list(inn.backlog.glob("@ringfeed/journal/*")), "stray journals to go")


def test_feeding_goes_on_under_a_limit_on_file_size(feeder, peer, make_peer):
    absent = make_peer(up=False)
    feeder.configure({"a": peer, "absent": absent})
    feeder.start()
    feeder.status()
    worker = feeder.worker_pid()
    limit_files(worker, 8192)
    articles = feeder.make_articles(300)
    feeder.feed(articles, "a", "absent")
    peer.wait_for(articles)
    feeder.wait_for_log("cannot write the queue")
    limit_files(worker, resource.RLIM_INFINITY)
    feeder.wait_for_log("the queue can be written again")
    assert feeder.worker_pid() == worker
    feeder.kill()
    absent.start()
    assert feeder.run("-x").returncode == 0
    absent.wait_for(articles)


@pytest.mark.unsanitized  # the sanitizers need descriptors of their own
def test_descriptors_run_out_and_come_back(feeder, peer):
    feeder.configure({"a": peer}, initial_connections=0)
    feeder.start()
    feeder.status()
    worker = feeder.worker_pid()
    limits = resource.prlimit(worker, resource.RLIMIT_NOFILE)
    resource.prlimit(worker, resource.RLIMIT_NOFILE, (3, limits[1]))
    fed, filed = feeder.make_articles(20), feeder.make_articles(20)
    feeder.feed(fed, "a")
    (feeder.backlog / "a").write_text(lines_of(filed))
    feeder.wait_for_log("source cannot read .*Too many open files")
    resource.prlimit(worker, resource.RLIMIT_NOFILE, limits)
    peer.wait_for(fed + filed)
    assert feeder.worker_pid() == worker
    feeder.wait_for_status("a", accepted=40, missing=0)


def test_descriptors_above_1023(feeder, peer):
    feeder.configure({"a": peer})
    crowd = 'ulimit -n 2048; for n in {6..1100}; do eval "exec $n</dev/null"; done; exec "$@"'
    feeder.start(prefix=["bash", "-c", crowd, "bash"])
    articles = feeder.make_articles(3)
    feeder.feed(articles, "a")
    peer.wait_for(articles)
    assert max(map(int, os.listdir(f"/proc/{feeder.worker_pid()}/fd"))) > 1100


def test_a_damaged_record_is_set_aside_and_the_rest_go(feeder, make_peer):
    peer = make_peer(up=False)
    feeder.configure({"a": peer})
    articles = feeder.make_articles(50)
    feeder.start()
    feeder.feed(articles, "a")
    assert feeder.finish() == 0
    data = feeder.backlog / "@ringfeed/queue/data.mdb"
    id = articles.pop(20).id.encode()
    data.write_bytes(data.read_bytes().replace(id, id.upper()))

    peer.start()
    feeder.start()
    feeder.wait_for_status("a", accepted=49, aside=1, backlog=0)
    feeder.wait_for_log("damaged queue record")
    assert peer.offered() == {article.id for article in articles}


@pytest.mark.unsanitized
def test_a_long_run_reuses_its_space(feeder, make_peer):
    """Each round passes 6 MB through the journal, and through the queue as a backlog."""
    peer = make_peer(accept=0)
    feeder.configure({"a": peer}, log_missing=False)
    feeder.start()
    feeder.status()
    count, sizes = 3000, []
    for turn in range(6):
        feeder.ctl("pause", "a")
        feeder.write("".join(f"{'gone/' * 400}{n} <{turn}.{n}@test> a\n" for n in range(count)))
        feeder.wait_for_status("a", backlog=count)
        wait_for(lambda: feeder.journal_bytes() <= 4 << 20, "old segments to go")
        feeder.ctl("resume", "a")
        feeder.wait_for_status("a", backlog=0)
        sizes.append(feeder.status()["queue_bytes"])
    assert 2 << 20 < sizes[-1] < 20 << 20, sizes


@pytest.mark.parametrize("sound_bytes, cut", [(0, False), (8192, False), (8192, True)],
                         ids=["header", "pages", "truncated"])
def test_a_queue_that_cannot_be_opened_is_kept_and_replaced(feeder, peer, sound_bytes, cut):
    feeder.configure({"a": peer})
    assert feeder.run("-x").returncode == 0
    data = feeder.backlog / "@ringfeed/queue/data.mdb"
    ruin = data.read_bytes()[:sound_bytes].ljust(data.stat().st_size, b"\0")
    data.write_bytes(ruin[:sound_bytes] if cut else ruin)
    feeder.start()
    articles = feeder.make_articles(3)
    feeder.feed(articles, "a")
    peer.wait_for(articles)
    aside = feeder.wait_for_log(r"has been rebuilt; the old file was moved to (\S+)")[1]
    assert Path(aside, "data.mdb").read_bytes() == ruin


@pytest.mark.unsanitized
def test_a_full_map_grows_once_there_is_address_space(feeder, make_peer):
    feeder.configure({"a": make_peer(up=False)})
    feeder.start()
    count = 0

    def add_a_megabyte():
        nonlocal count
        feeder.write("".join(f"{'gone/' * 400} <{count + n}@test> a\n" for n in range(500)))
        count += 500
        wait_for(lambda: (now := feeder.status())["queue_error"]
                 or now["queue_bytes"] > count * 1900, "a commit")

    for _ in range(10):  # by now every thread has its stack
        add_a_megabyte()
    worker = feeder.worker_pid()
    size = int(Path(f"/proc/{worker}/statm").read_text().split()[0]) * resource.getpagesize()
    resource.prlimit(worker, resource.RLIMIT_AS, (size + (30 << 20), resource.RLIM_INFINITY))
    while not feeder.status()["queue_error"]:
        assert count < 30_000
        add_a_megabyte()
    feeder.wait_for_log("cannot write the queue.*MDB_MAP_FULL")
    resource.prlimit(worker, resource.RLIMIT_AS, (resource.RLIM_INFINITY,) * 2)
    feeder.wait_for_log("the queue can be written again")
    feeder.kill()
    feeder.start()
    feeder.wait_for_status("a", backlog=count)
