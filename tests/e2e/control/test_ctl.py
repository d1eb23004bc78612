"""ringfeedctl's views and commands, and both programs on a terminal."""

import contextlib
import os
import pty
import pwd
import re
import signal
import stat
import subprocess
import termios

import pytest

from harness import (HANG_UP, NO_RETRY, ROOT, SILENCE, holds_for, lines_of, make_article,
                     program, wait_for)


class Terminal:
    def __init__(self):
        self.ours, self.theirs = pty.openpty()
        termios.tcsetwinsize(self.theirs, (24, 160))
        os.set_blocking(self.ours, False)
        self.streams = dict.fromkeys(["stdin", "stdout", "stderr"], self.theirs)
        self.shown = ""

    def wait_for(self, pattern):
        def found():
            with contextlib.suppress(BlockingIOError):
                self.shown += os.read(self.ours, 1 << 16).decode()
            return re.search(pattern, self.shown)

        return wait_for(found, lambda: f"/{pattern}/ after {self.shown[-2000:]!r}")

    def close(self):
        os.close(self.ours)
        os.close(self.theirs)


@pytest.fixture
def terminal():
    with contextlib.closing(Terminal()) as opened:
        yield opened


def feed(feeder, count, *peers, **options):
    articles = feeder.make_articles(count, **options)
    feeder.feed(articles, *peers)
    return articles


def row(table, name):
    return next(line.split() for line in table.splitlines() if line.startswith(name + " "))


def test_status_shows_each_peers_outcomes_and_trouble(feeder, make_peer):
    good, dead = make_peer(), make_peer(up=False)
    feeder.configure({"good": good, "dead": dead})
    refused, rejected, missing, *accepted = articles = feeder.make_articles(7)
    good.on("CHECK", "438 {id}", id=refused.id)
    good.on("TAKETHIS", "439 {id}", id=rejected.id)
    os.unlink(missing.location)
    feeder.start()
    feeder.feed(articles, "good", "dead")

    shown = feeder.wait_for_status("good", received=7, accepted=4, refused=1, rejected=1, missing=1,
                                   backlog=0, mode="check", limit="nothing is waiting")
    assert shown["accsize"] == sum(len(article.wire) for article in accepted)
    assert shown["round_trip_ms"] > 0 and shown["window"] > 0
    assert all(type(shown[key]) is int for key in ("offered", "accepted", "accsize", "backlog"))
    assert "refused" in feeder.wait_for_status("dead", state="down", backlog=7)["last_error"]

    text = feeder.ctl("status").stdout
    assert row(text, "good")[6:9] == ["4", "1", "1"]
    assert "accepted 4, refused 1, rejected 1, missing 1" in text
    assert re.search("last error .*refused", text)
    assert "dead" not in feeder.ctl("status", "good").stdout
    assert "outcomes" not in feeder.ctl("status", "--brief").stdout

    status = feeder.status()
    assert status["pid"] == feeder.worker_pid()
    manual = (ROOT / "docs/ringfeedctl.md").read_text()
    assert [key for key in [*status, *shown] if f"`{key}`" not in manual] == []


def test_status_shows_the_rates_of_a_busy_peer(feeder, peer):
    feeder.configure({"a": peer})
    feeder.start()

    def rates():
        peer.wait_for(feed(feeder, 20, "a"))
        shown = feeder.peer_status("a")
        return all(shown[f"{what}_per_second"] > 0 for what in ("offered", "accepted", "bytes"))

    wait_for(rates, "rates above 0")


def test_status_names_the_setting_that_limits_a_peer(feeder, make_peer):
    slow, paced = make_peer(), make_peer()
    slow.on("CHECK", SILENCE)
    feeder.configure({"slow": slow.conf(max_queue_size=5), "paced": paced.conf(max_rate=1000)})
    feeder.start()
    feed(feeder, 100, "slow", "paced", size=2000)
    feeder.wait_for_status("slow", limit="max-queue-size is 5")
    feeder.wait_for_status("paced", limit="max-rate is 1000")


def test_a_peers_words_cannot_steer_the_terminal(feeder, peer):
    peer.on("GREETING", [b"400 \x1b[2J\x07\x9b\xff gone\r\n", HANG_UP])
    feeder.configure({"a": peer})
    feeder.start()
    wait_for(lambda: "gone" in feeder.peer_status("a")["last_error"])
    probed = feeder.ctl("probe", "a", check=False)
    for text in (feeder.ctl("status").stdout, probed.stdout, probed.stderr):
        assert "gone" in text and not re.search("[\x1b\x07\x9b\ufffd]", text)


@pytest.mark.parametrize("ending", ["q", signal.SIGINT])
def test_top_follows_restarts_and_restores_the_terminal(feeder, make_peer, terminal, ending):
    feeder.configure({"good": make_peer(), "trouble": make_peer(up=False)}, **NO_RETRY)
    feeder.start()
    feeder.wait_for_status("trouble", state="down")
    before = termios.tcgetattr(terminal.theirs)
    top = feeder.family.start([program("ringfeedctl"), "-c", feeder.conf, "top", "-d", "0.1"],
                              env=feeder.environment, **terminal.streams)
    terminal.wait_for(r"PEER .*\ntrouble +down .*\ngood ")
    assert feeder.finish() == 0
    terminal.wait_for("no feeder is running")
    feeder.start()
    feed(feeder, 17, "good")
    terminal.wait_for(r"\ngood( +\S+){5} +17 ")

    if ending == "q":
        os.write(terminal.ours, b"q")
    else:
        top.send_signal(ending)
    terminal.wait_for(re.escape("\033[?25h\033[?1049l"))
    assert top.wait(60) == 0
    assert termios.tcgetattr(terminal.theirs) == before


def test_top_into_a_pipe_prints_plain_tables(feeder, peer):
    feeder.configure({"a": peer})
    feeder.start()
    feeder.status()
    assert feeder.ctl("top").stdout.count("PEER") == 1
    text = feeder.ctl("top", "-n", 3, "-d", 0.1).stdout
    assert text.count("PEER") == 3 and "\033" not in text


def test_a_pause_holds_one_peer_and_outlives_a_restart(feeder, make_peer):
    held, free = make_peer(), make_peer()
    feeder.configure({"held": held, "free": free})
    feeder.start()
    feeder.status()
    feeder.ctl("pause", "held")
    feeder.wait_for_status("held", state="paused", limit="paused by the operator")
    articles = feed(feeder, 5, "held", "free")
    free.wait_for(articles)
    assert feeder.finish() == 0
    feeder.start()
    feeder.wait_for_status("held", state="paused", backlog=5)
    assert not held.offered()

    feeder.ctl("pause")
    feeder.wait_for_status("free", state="paused")
    feeder.ctl("resume")
    articles += feed(feeder, 1, "held", "free")
    held.wait_for(articles)
    free.wait_for(articles)


def test_retry_ends_the_wait_for_a_peer(feeder, make_peer):
    peer = make_peer(up=False)
    feeder.configure({"a": peer}, **NO_RETRY)
    feeder.start()
    articles = feed(feeder, 3, "a")
    feeder.wait_for_status("a", state="down", backlog=3)
    peer.start()
    holds_for(lambda: not peer.connections, 0.3)
    feeder.ctl("retry", "a")
    peer.wait_for(articles)


def test_reload_applies_a_good_file_and_explains_a_bad_one(feeder, make_peer):
    first, second = make_peer(), make_peer()
    feeder.configure({"a": first})
    feeder.start()
    feeder.status()
    feeder.configure({"a": first, "b": second})
    feeder.ctl("reload")
    assert feeder.peer_status("b")["max_connections"] == 2

    feeder.configure({"a": first}, text="}\n")
    line = len(feeder.conf.read_text().splitlines())
    done = feeder.ctl("reload", check=False)
    assert done.returncode == 1 and f"{feeder.conf}:{line}:" in done.stderr
    second.wait_for(feed(feeder, 2, "b"))


@pytest.mark.slow
def test_failures_exit_with_1_and_say_why(feeder, peer):
    def complaint(*arguments):
        done = feeder.ctl(*arguments, check=False)
        assert (done.returncode, done.stdout) == (1, ""), arguments
        return done.stderr

    assert str(feeder.conf) in complaint("status")
    feeder.configure({"a": peer})
    assert re.search("no feeder is running.*same -c and -b", complaint("status"))
    assert "no queue" in complaint("queue")
    feeder.start()
    feeder.status()
    for command in ("status", "pause", "resume", "retry", "probe", "stats", "queue list",
                    "queue requeue"):
        assert "no peer named typo; use one of a" in complaint(*command.split(), "typo")
    assert "ringfeedctl trace" in complaint("queue", "find", "<never@seen>")
    assert "add --aside" in complaint("queue", "drop", "<never@seen>")
    assert "ringfeed is running" in complaint("export")


@pytest.mark.parametrize("running", [True, False], ids=["running", "stopped"])
def test_the_queue_can_be_read_and_edited(feeder, make_peer, running):
    up, down, doomed = make_peer(), make_peer(up=False), make_peer(up=False)
    peers = {"up": up, "down": down, "doomed": doomed}
    feeder.configure(peers, max_article_size=5000)
    feeder.start()
    unwanted, *waiting = feed(feeder, 4, "down", "doomed")
    abandoned, *large = feed(feeder, 3, "up", size=9000)
    deferred = feeder.store(make_article())
    up.on("CHECK", "431 {id}", id=deferred.id)
    feeder.feed([deferred], "up")

    def totals():
        table = feeder.ctl("queue", check=False).stdout
        return {name: tuple(map(int, counts))
                for name, *counts in re.findall(r"^(\w+) +(\d+) +(\d+) +(\d+)", table, re.M)}

    def listed(*arguments):
        lines = feeder.ctl("queue", *arguments).stdout.splitlines()
        return sorted((words[0], words[1], words[3]) for words in map(str.split, lines))

    wait_for(lambda: totals() == {"up": (0, 1, 3), "down": (4, 0, 0), "doomed": (4, 0, 0)},
             lambda: f"other totals than {totals()}")
    feeder.configure(peers)
    if running:
        feeder.ctl("reload")
    else:
        assert feeder.finish() == 0

    assert listed("list", "down") == sorted(("down", "waiting", a.id) for a in [unwanted, *waiting])
    assert ("up", "retrying", deferred.id) in listed("list")
    assert listed("find", unwanted.id.strip("<>")) == [("doomed", "waiting", unwanted.id),
                                                       ("down", "waiting", unwanted.id)]
    assert unwanted.location in feeder.ctl("queue", "find", unwanted.id).stdout
    assert listed("aside") == sorted(("up", "aside", a.id) for a in [abandoned, *large])
    assert feeder.ctl("queue", "aside", "up").stdout.count("max-article-size") == 3

    for arguments, answer in [(["drop", "doomed", "--all"], "dropped 4 articles"),
                              (["drop", unwanted.id], "dropped 1 article"),
                              (["drop", "up", deferred.id], "dropped 1 article"),
                              (["drop", "--aside", abandoned.id], "dropped 1 article"),
                              (["requeue", large[0].id], "requeued 1 article"),
                              (["requeue", "up"], "requeued 1 article")]:
        assert feeder.ctl("queue", *arguments).stdout == answer + "\n"
    for verb in ("find", "drop", "requeue"):
        assert feeder.ctl("queue", verb, unwanted.id, check=False).returncode == 1
    assert feeder.ctl("queue", "compact").stdout.startswith("compacted the queue")

    if running:
        feeder.wait_for_status("doomed", dropped=4, backlog=0)
    else:
        feeder.start()
    for peer in (down, doomed):
        peer.start()
    last = feed(feeder, 1, *peers)
    for name, articles in [("up", large + last), ("down", waiting + last), ("doomed", last)]:
        peers[name].wait_for(articles)
        feeder.wait_for_status(name, backlog=0, aside=0)
        assert set(peers[name].articles) == {article.id for article in articles}


def test_compact_gives_back_the_space_of_a_dropped_backlog(feeder, make_peer):
    feeder.configure({"a": make_peer(up=False)})
    feeder.start()
    feeder.write("".join(f"gone/{n} <{os.urandom(40).hex()}@test.example> a\n"
                         for n in range(30_000)))
    feeder.wait_for_status("a", backlog=30_000)
    assert feeder.ctl("queue", "drop", "a", "--all").stdout == "dropped 30000 articles\n"
    queue = feeder.backlog / "@ringfeed/queue/data.mdb"
    before = queue.stat().st_size
    feeder.ctl("queue", "compact")
    assert queue.stat().st_size < before / 4


def test_only_the_feeders_user_and_root_may_control_it(make_inn, peer):
    if os.geteuid() != 0:
        pytest.skip("only root can act as several users")
    inn = make_inn()
    inn.feed_to({"a": peer})
    inn.start()
    wait_for(lambda: inn.run("ringfeedctl", "status", check=False).returncode == 0)
    control = inn.backlog / "@ringfeed/control"
    assert stat.S_IMODE(control.stat().st_mode) == 0o600

    def pause_as(user):
        ctl = inn.spawn("ringfeedctl", "pause", user=user, stderr=subprocess.PIPE)
        return ctl.communicate(timeout=60)[1].decode(), ctl.returncode

    for mode in (0o600, 0o666):
        control.chmod(mode)
        complaint, code = pause_as("nobody")
        assert code == 1 and re.search("only the feeder's (own )?user and root", complaint)
    assert b"paused" not in inn.run("ringfeedctl", "status").stdout
    assert pause_as("root") == ("", 0)
    wait_for(lambda: b"paused" in inn.run("ringfeedctl", "status").stdout)

    inn.stop()
    wait_for(lambda: not inn.family.pids())
    assert inn.spawn("ringfeedctl", "queue", "compact", user="root").wait(60) == 0
    assert {path.stat().st_uid for path in inn.backlog.rglob("*")} == {pwd.getpwnam("news").pw_uid}


def test_a_long_path_does_not_hide_the_feeder(feeder, peer):
    feeder.configure({"a": peer}, backlog_directory=feeder.backlog / ("long" * 40))
    feeder.start()
    feed(feeder, 1, "a")
    feeder.wait_for_status("a", accepted=1)


def test_a_batch_run_shows_progress_on_a_terminal_only(feeder, peer, terminal):
    feeder.configure({"a": peer}, max_connections=1)
    articles = feeder.make_articles(10)
    (feeder.backlog / "a").write_text(lines_of(articles))
    peer.on("CHECK", "431 {id}", id=articles[-1].id)
    feeder.start("-x", channel=None, **terminal.streams)
    terminal.wait_for(r"\[#+ +\] +90% +9 of 10 offers")
    peer.behave()
    feeder.ctl("retry", check=False)
    terminal.wait_for("a: 10 accepted")
    assert feeder.wait() == 0

    (feeder.backlog / "a").write_text(feeder.make_articles(1)[0].line())
    done = feeder.run("-x")
    assert (done.returncode, done.stdout, done.stderr, len(peer.articles)) == (0, "", "", 11)


def invoke(name, *arguments):
    return subprocess.run([program(name), *arguments], capture_output=True, text=True,
                          stdin=subprocess.DEVNULL, timeout=60)


@pytest.mark.parametrize("name", ["ringfeed", "ringfeedctl"])
def test_the_manual_has_every_flag_and_command_of_the_help(name):
    def words_of(*command):
        done = invoke(name, *command, "--help")
        assert (done.returncode, done.stderr) == (0, "")
        for flags in re.findall(r"^  (?:(-\w), *| *)(--?[a-zA-Z][\w-]*)", done.stdout, re.M):
            yield from filter(None, flags)
        commands = done.stdout.lower().partition("subcommands:")[2]
        for inner in re.findall(r"^  ([a-z]+)", commands, re.M):
            yield " ".join([*command, inner])
            yield from words_of(*command, inner)

    words = set(words_of())
    manual = (ROOT / f"docs/{name}.md").read_text()
    assert {word for word in words if f"`{word}`" not in manual} == set()
    assert set(re.findall(r"^`(?:-\w`, `)?(--[\w-]+)`", manual, re.M)) <= words
    assert re.fullmatch(rf"{name} \d+\.\d+\.\d+\n", invoke(name, "--version").stdout)


def test_help_is_a_command_too():
    assert invoke("ringfeedctl", "help").stdout == invoke("ringfeedctl", "--help").stdout
    assert "--aside" in invoke("ringfeedctl", "help", "queue", "drop").stdout
    assert "there is no command explode" in invoke("ringfeedctl", "explode").stderr


@pytest.mark.parametrize("command", [
    ["ringfeed", "--no-such-flag"], ["ringfeed", "-d", "loud"], ["ringfeedctl"],
    ["ringfeedctl", "explode"], ["ringfeedctl", "debug"], ["ringfeedctl", "pause", ""],
    ["ringfeedctl", "top", "-d", "0"], ["ringfeedctl", "status", "--json", "--brief"],
    ["ringfeedctl", "queue", "drop", "a"], ["ringfeedctl", "queue", "drop", "--all"],
    ["ringfeedctl", "queue", "compact", "--json"], ["ringfeedctl", "trace"],
    ["ringfeedctl", "queue", "move", "a"], ["ringfeedctl", "queue", "move", "a", "a"],
    ["ringfeedctl", "queue", "drop", "a", "--older-than", "3"],
    ["ringfeedctl", "queue", "drop", "--older-than", "3d"], ["ringfeedctl", "stats", "--days", "0"],
], ids=" ".join)
def test_a_mistake_on_the_command_line_exits_with_2(command):
    done = invoke(*command)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(f"{command[0]}: ") and "--help" in done.stderr
