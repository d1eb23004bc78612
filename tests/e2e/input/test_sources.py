"""Every way in which lines reach the feeder: channel, funnel file, command and innfeed's files."""

import os
import shlex
import signal
import subprocess
import time

import pytest

from harness import holds_for, lines_of, make_article, wait_for

CHANNELS = ["socket", "pipe"]


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def foreign_files(backlog):
    return sorted(path.name for path in backlog.iterdir() if path.name != "@ringfeed")


@pytest.fixture
def fed(feeder, peer):
    """A Feeder whose one peer is called a."""
    feeder.configure({"a": peer})
    return feeder


@pytest.mark.threaded
@pytest.mark.parametrize("channel", CHANNELS)
def test_lines_split_at_any_byte_arrive_and_the_journal_goes(fed, peer, channel):
    fed.start(channel=channel)
    articles = fed.make_articles(3)
    for byte in lines_of(articles, "a").replace("\n", "\r\n"):
        fed.write(byte)
        time.sleep(0.001)
    peer.wait_for(articles)
    assert fed.finish() == 0
    assert not list((fed.backlog / "@ringfeed/journal").iterdir())
    assert not fed.pid_file.exists()


def test_each_damaged_line_alone_is_skipped_and_logged(fed, peer):
    damaged = {
        "one-field": "has no message-id",
        "file no-brackets a": "not enclosed in <>",
        f"file <{'x' * 249}> a": "limit of 250 bytes",
        "@0301@ <short@token> a": "does not start with a storage token",
        "file <nul\0@id> a": "NUL",
        "x" * 3_000_000: "limit of 1 MiB",
    }
    articles = fed.make_articles(len(damaged) + 1)
    fed.start()
    for article, text in zip(articles, [*damaged, ""]):
        fed.write(f"{article.line('a')}{text}\n")
    peer.wait_for(articles)
    assert peer.offered() == {article.id for article in articles}
    for index, cause in enumerate(damaged.values()):
        fed.wait_for_log(rf"journal/\S+:{2 * index + 2}: .*{cause}")


@pytest.mark.unsanitized
def test_an_endless_line_takes_neither_memory_nor_disk(fed, peer):
    fed.start()
    for _ in range(200):
        fed.write(b"x" * 1_000_000)
    articles = fed.make_articles(1)
    fed.write("\n" + lines_of(articles, "a"))
    peer.wait_for(articles)
    for pid in (fed.keeper_pid(), fed.worker_pid()):
        with open(f"/proc/{pid}/status") as status:
            peak_kib = next(int(row.split()[1]) for row in status if row.startswith("VmHWM"))
        assert peak_kib < 64 * 1024
    wait_for(lambda: len(list(fed.backlog.glob("@ringfeed/journal/*/0*"))) == 1, "free space")


def test_lines_for_an_unknown_peer_go_once_it_is_added(fed, peer, make_peer):
    fed.start()
    articles = fed.make_articles(3)
    fed.feed(articles, "a", "latecomer")
    peer.wait_for(articles)
    fed.wait_for_log("latecomer")
    latecomer = make_peer()
    fed.configure({"a": peer, "latecomer": latecomer})
    fed.signal(signal.SIGHUP)
    latecomer.wait_for(articles)


def test_with_y_the_line_that_names_a_new_peer_is_delivered(feeder, peer):
    feeder.configure(port_number=peer.port)
    feeder.start("-y")
    articles = feeder.make_articles(1)
    feeder.feed(articles, peer.host)
    peer.wait_for(articles)


def test_a_command_is_the_channel_with_s(fed, peer):
    articles = fed.make_articles(3)
    go = fed.folder / "go"
    os.mkfifo(go)
    fed.start("-s", f"printf %s {shlex.quote(lines_of(articles, 'a'))}; cat {go}", channel=None)
    peer.wait_for(articles)
    go.write_text("")
    assert fed.wait() == 0


def test_a_failed_command_is_reported(fed):
    fed.start("-s", "exit 3", channel=None)
    assert fed.wait() == 1
    assert "command exited with status 3" in fed.log()


def test_a_funnel_file_is_followed_rotated_and_resumed(fed, peer):
    funnel = fed.folder / "funnel"
    first, late, rotated, resumed = (fed.make_articles(3) for _ in range(4))
    with funnel.open("a", buffering=1) as innd:
        innd.write(lines_of(first, "a"))
        fed.start(funnel, channel=None)
        peer.wait_for(first)
        funnel.unlink()
        innd.write(lines_of(late, "a"))
    append(funnel, lines_of(rotated, "a"))
    fed.signal(signal.SIGALRM)
    peer.wait_for(late + rotated)
    fed.signal(signal.SIGTERM)
    assert fed.wait() == 0

    peer.commands.clear()
    append(funnel, lines_of(resumed, "a"))
    fed.start(funnel, channel=None)
    peer.wait_for(resumed)
    assert peer.offered() == {article.id for article in resumed}
    assert funnel.read_text() == lines_of(rotated + resumed, "a")


def test_a_funnel_file_past_4_gib(fed, peer):
    funnel = fed.folder / "funnel"
    done, first, second = (fed.make_articles(2) for _ in range(3))
    checkpoint = 5 * 2**30
    with funnel.open("w") as file:
        file.write(f"{checkpoint}\n")  # as innfeed leaves it
        file.seek(checkpoint - len(lines_of(done, "a")))
        file.write(lines_of(done, "a"))
    for articles in (first, second):
        peer.commands.clear()
        append(funnel, lines_of(articles, "a"))
        fed.start(funnel, channel=None)
        peer.wait_for(articles)
        fed.signal(signal.SIGTERM)
        assert fed.wait() == 0
        assert peer.offered() == {article.id for article in articles}


def test_a_regular_file_on_standard_input_is_a_funnel(fed, peer):
    funnel = fed.folder / "funnel"
    articles = fed.make_articles(4)
    append(funnel, lines_of(articles[:2], "a"))
    with funnel.open() as file:
        fed.start(channel=None, stdin=file)
    peer.wait_for(articles[:2])
    append(funnel, lines_of(articles[2:], "a"))
    peer.wait_for(articles)


def test_x_sends_every_backlog_file_and_exits(feeder, peer, make_peer):
    feeder.configure({"a": peer, "idle": make_peer()}, initial_connections=0)
    output, unfinished, by_hand, ignored = (feeder.make_articles(20) for _ in range(4))
    (feeder.backlog / "a.output").write_text(lines_of(output))
    (feeder.backlog / "a.input").write_text(lines_of(unfinished))
    (feeder.backlog / "a").write_text(lines_of(by_hand, "idle").strip(), "utf-16", newline="\r\n")
    (feeder.backlog / "other.output").write_text(lines_of(ignored))
    assert feeder.run("-x", input=lines_of(ignored, "a").encode()).returncode == 0
    assert set(peer.articles) == {article.id for article in output + unfinished + by_hand}
    assert foreign_files(feeder.backlog) == ["other.output"]


def test_a_batch_file_is_sent_unprompted_even_while_it_is_written(fed, peer):
    fed.start()
    fed.status()
    articles = fed.make_articles(4)
    early, late = lines_of(articles[:2]), lines_of(articles[2:])
    with (fed.backlog / "a").open("a") as procbatch:
        print(early, end="", file=procbatch, flush=True)
        peer.wait_for(articles[:2])
        print(late[:20], end="", file=procbatch, flush=True)
        time.sleep(0.5)
        procbatch.write(late[20:])
    peer.wait_for(articles)
    wait_for(lambda: not foreign_files(fed.backlog), "the file to go")
    assert "skipped" not in fed.log()


def test_a_real_innfeeds_backlog_is_taken_once_it_has_gone(make_inn, make_peer):
    """innfeed cannot reach its peer, and does not know another, while ringfeed runs beside it."""
    inn = make_inn()
    peer, stranger = make_peer(), make_peer()
    articles = [make_article() for _ in range(60)]
    inn.store(articles)
    spooled, dropped = articles[:50], articles[50:]
    inn.feed_to({"a": make_peer(up=False)}, feeder="innfeed", initial_sleep=1)
    innfeed = inn.spawn("innfeed", stdin=subprocess.PIPE)
    innfeed.stdin.write((lines_of(spooled, "a") + lines_of(dropped, "stranger")).encode())
    innfeed.stdin.flush()
    wait_for(lambda: {"a.lock", "a.output"} <= set(foreign_files(inn.backlog)), "innfeed's files")

    inn.feed_to({"a": peer, "stranger": stranger})
    inn.spawn("ringfeed", stdin=subprocess.PIPE)
    wait_for(lambda: inn.feeder_log.exists() and f"process {innfeed.pid} holds a.lock"
             in inn.feeder_log.read_text(), "ringfeed to see the lock")
    holds_for(lambda: not peer.offered() and not stranger.offered(), 0.5, "leaving the files alone")

    innfeed.stdin.close()
    innfeed.wait(60)
    peer.wait_for(spooled)
    stranger.wait_for(dropped)
    wait_for(lambda: not any("input" in name or "output" in name or "dropped" in name
                             for name in foreign_files(inn.backlog)), "innfeed's files to go")


def test_a_real_innfeeds_half_sent_backlog_is_finished(make_inn, make_peer):
    inn = make_inn()
    peer = make_peer(delay=0.02)
    articles = [make_article() for _ in range(600)]
    inn.store(articles)
    inn.write("spool/innfeed/a.input", lines_of(articles))
    inn.feed_to({"a": peer}, feeder="innfeed", initial_sleep=1, max_connections=1, max_queue_size=5)
    innfeed = inn.spawn("innfeed", stdin=subprocess.PIPE)
    # innfeed spools again whatever is unanswered, so it must be well past the first 20.
    peer.wait_for(articles[:40])
    innfeed.stdin.close()
    innfeed.wait(60)
    assert (inn.backlog / "a.input").read_text().split("\n")[0].strip().isdigit()

    peer.commands.clear()
    peer.delay = 0
    inn.feed_to({"a": peer})
    inn.run("ringfeed", "-x")
    peer.wait_for(articles)
    assert peer.offered().isdisjoint(article.id for article in articles[:20])


def test_x_says_when_it_cannot_read_its_input(fed, peer):
    journal = fed.backlog / "@ringfeed/journal/v1-00000000000000001-1"
    (journal / "00000000").mkdir(parents=True)
    done = fed.run("-x")
    assert done.returncode == 75
    assert f"cannot read {journal}" in done.stderr


def test_what_the_real_procbatch_leaves_is_sent(make_inn, make_peer):
    inn = make_inn()
    peers = {"a": make_peer(), "b": make_peer()}
    articles = [make_article() for _ in range(20)]
    inn.store(articles)
    inn.feed_to(peers)
    inn.spawn("ringfeed", stdin=subprocess.PIPE)
    module = (inn.installation.source / "usr/share/perl5/INN/Config.pm").read_text()
    (inn.folder / "INN").mkdir()
    inn.write("INN/Config.pm", module.replace("/usr/lib/news", str(inn.installation.lib)))
    inn.environment["PERL5LIB"] = str(inn.folder)
    inn.run("procbatch", "-m", inn.write("tmp/saved", lines_of(articles, "a", "b")))
    for peer in peers.values():
        peer.wait_for(articles)
