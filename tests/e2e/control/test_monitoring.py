"""ringfeedctl check and debug, and what status and stats say to a person."""

import datetime
import json
import os
import re
import signal
import subprocess

import pytest

from harness import NO_RETRY, holds_for, lines_of, program, wait_for
from harness.processes import read_text


def check(feeder, *arguments):
    done = feeder.ctl("check", *arguments, check=False)
    if done.stdout:
        assert done.stdout.split()[0] == ["OK", "WARNING", "CRITICAL", "UNKNOWN"][done.returncode]
    return done.returncode, done.stdout


def test_check_gives_each_verdict(feeder, make_peer):
    dead = make_peer(up=False)
    feeder.configure({"good": make_peer(), "dead": dead})
    assert check(feeder)[0] == 2
    feeder.start()
    feeder.feed(feeder.make_articles(2), "good", "dead")
    feeder.wait_for_status("good", accepted=2)
    feeder.wait_for_status("dead", trouble="down")

    code, text = check(feeder, "--quiet")
    summary, problem = text.splitlines()
    assert code == 1 and re.fullmatch(r"WARNING - dead down \|( \w+=\d+[sc]?(;\d*)*)+", summary)
    assert "backlog=2;" in summary and re.match(r"dead down: .*refused.*\(since 20", problem)
    assert check(feeder, "dead")[0] == 1
    assert check(feeder, "good", "--quiet") == (0, "")
    assert check(feeder, "nobody")[0] == check(feeder, "--no-such-flag")[0] == 3

    feeder.ctl("pause", "good")
    assert "every peer is in trouble" in check(feeder)[1] and check(feeder)[0] == 2
    feeder.ctl("resume")
    dead.start()
    wait_for(lambda: check(feeder)[0] == 0)

    (feeder.backlog / "typo").write_text(lines_of(feeder.make_articles(1)))
    wait_for(lambda: "no peer typo is configured" in check(feeder)[1])
    assert check(feeder)[0] == 1 and check(feeder, "good")[0] == 0
    assert feeder.finish() == 0
    assert check(feeder, "--quiet")[0] == 2


def test_a_funnel_file_that_is_absent_is_a_failed_input(feeder, peer):
    funnel = feeder.folder / "funnel"
    feeder.configure({"a": peer})
    feeder.start(funnel, channel=None)
    shown = feeder.status()["input"]
    assert str(funnel) in shown["source"] and "No such" in shown["error"] and not shown["last_line"]
    assert check(feeder)[0] == 2 and "THE INPUT HAS FAILED" in feeder.ctl("status").stdout

    funnel.write_text(lines_of(feeder.make_articles(1), "a"))
    feeder.wait_for_status("a", accepted=1)
    last_line = feeder.status()["input"]["last_line"]
    assert check(feeder)[0] == 0 and last_line > 0
    feeder.signal(signal.SIGTERM)
    feeder.wait()
    feeder.start(funnel, channel=None)
    assert feeder.status()["input"]["last_line"] == last_line
    funnel.unlink()
    feeder.signal(signal.SIGALRM)
    wait_for(lambda: check(feeder)[0] == 2)


@pytest.mark.parametrize("crash", [False, True], ids=["stop", "crash"])
def test_since_when_and_the_last_article_outlive_a_restart(feeder, peer, crash):
    def times():
        shown = feeder.wait_for_status("a", trouble="down")
        return [shown[key] for key in ("since", "last_accepted", "last_progress")]

    feeder.start_and_feed(peer)
    feeder.wait_for_status("a", accepted=3)
    peer.stop()
    feeder.feed(feeder.make_articles(1), "a")
    before = times()
    assert all(before)
    wait_for(lambda: feeder.status()["time"] > before[0] + 1 and feeder.committed("a"))
    if crash:
        feeder.kill()
    else:
        assert feeder.finish() == 0
    feeder.start()
    assert times() == before
    peer.start()
    assert feeder.wait_for_status("a", trouble="none", backlog=0)["since"] > before[0]


def test_a_backlog_that_drains_says_when_it_should_be_clear(feeder, peer):
    feeder.start_and_feed(peer.conf(max_rate=20_000), count=600, size=2000)
    seconds = wait_for(lambda: feeder.peer_status("a")["clear_in_seconds"])
    assert 10 < seconds < 600
    assert re.search(r"^a .*should be clear in \d", feeder.ctl("status").stdout, re.M)
    feeder.kill()


def test_debug_shows_the_dialogue_but_no_body_or_password(feeder, make_peer):
    peer = make_peer(login=("feeder", "open sesame"))
    peer.on("TAKETHIS", "439 {id} \x1b[2J you said open sesame")
    feeder.configure({"a": peer.conf(username="feeder", password="open sesame"), "b": make_peer()},
                     initial_connections=0)
    feeder.start()
    feeder.status()
    assert feeder.ctl("debug", "c", check=False).returncode == 1
    path = feeder.folder / "dialogue"
    with path.open("w") as output:
        watcher = feeder.family.start([program("ringfeedctl"), "-c", feeder.conf, "debug", "a"],
                                      stdout=output, env={**os.environ, **feeder.environment})
    wait_for(lambda: "watching a" in read_text(path))
    ours, theirs = feeder.make_articles(2)
    feeder.feed([theirs], "b")
    feeder.feed([ours], "a")
    wait_for(lambda: " 439 " in read_text(path))
    text = read_text(path)
    assert re.search(rf"0 \* connected.*0 > AUTHINFO PASS \*\*\*\n.*0 > CHECK {ours.id}\n"
                     rf"\d\d:\d\d:\d\d\.\d{{3}} 0 < 238 .*0 > \({len(ours.wire)} bytes\)",
                     text, re.S)
    assert not any(word in text for word in ("sesame", "Subject", "\x1b", theirs.id))

    watcher.send_signal(signal.SIGSTOP)
    peer.behave()
    feeder.feed(articles := feeder.make_articles(1500), "a")
    peer.wait_for(articles)


def test_status_and_stats_fit_80_columns_with_trouble_first(feeder, make_peer):
    name = "a-long-name.news.backbone.test.example"
    feeder.configure({"alpha": make_peer(), name: make_peer(login=("u", "p")).conf(
        username="u", password="wrong")}, **NO_RETRY)
    feeder.start()
    feeder.feed(feeder.make_articles(3), "alpha", name, "stranger")
    feeder.wait_for_status("alpha", accepted=3)
    feeder.wait_for_status(name, trouble="down")
    feeder.ctl("stats")
    today = datetime.datetime.now(datetime.timezone.utc).date()
    for ago in (3, 9):
        (feeder.backlog / f"@ringfeed/totals/{today - datetime.timedelta(ago)}").write_text(
            "version 1\nalpha offered 999000000 accepted 333000000 refused 555000000 rejected "
            "111000000 deferred 222000 missing 222000 dropped 222000 set_aside 222000\n")
    week = json.loads(feeder.ctl("stats", "--days", 7, "--json").stdout)
    assert (week["total"]["accepted"], week["total"]["taken_percent"]) == (333_000_003, 33.3)

    feeder.environment["COLUMNS"] = "80"
    for command in ("status", "status --brief", "top", "stats"):
        text = feeder.ctl(*command.split()).stdout
        assert max(map(len, text.splitlines())) <= 80, text
        assert command == "stats" or text.index("stranger") < text.index("alpha")
    assert re.search(r"^total +2.0G +666.0M .* 33%$", text, re.M)
    assert " ".join(feeder.ctl("status", name).stdout.split()).count("check username") == 1


@pytest.mark.parametrize("command", ["ringfeed -C --show", "ringfeed --help", "ringfeedctl status",
                                     "ringfeedctl queue list", "ringfeedctl debug p0"])
def test_every_command_ends_quietly_on_a_closed_pipe(feeder, make_peer, command):
    feeder.configure(dict.fromkeys((f"p{n}" for n in range(60)), make_peer(up=False)), **NO_RETRY)
    feeder.start()
    feeder.feed(feeder.make_articles(1) * 2000, "p0")
    feeder.wait_for_status("p0", backlog=2000)
    name, *arguments = command.split()
    reader, writer = os.pipe()
    os.close(reader)
    # Python ignores SIGPIPE, and this passes that on, as systemd does.
    done = subprocess.run([program(name), "-c", feeder.conf, *arguments], stdout=writer,
                          stderr=subprocess.PIPE, restore_signals=False, timeout=60,
                          env={**os.environ, **feeder.environment})
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_probe_tries_all_peers_at_once(feeder, make_peer):
    silent = make_peer()
    silent.on("GREETING", b"")
    feeder.configure({"good": make_peer(), "held": make_peer(), "dead": make_peer(up=False),
                      **{f"silent{n}": silent for n in range(40)}}, initial_connections=0)
    feeder.start()
    feeder.status()
    feeder.ctl("pause", "held")
    assert feeder.finish() == 0
    # One after another they would take longer than ctl() waits.
    done = feeder.ctl("probe", "-t", 5, check=False)
    assert done.returncode == 1 and "41 of 43 peers failed" in done.stderr
    assert re.match(r"dead: FAILED: .*refused\n  check ip-name", done.stdout)
    assert re.search(r"^good: ok; streaming, round trip .*\nheld: .*paused", done.stdout, re.M)
    assert "peer held is paused" in feeder.run("-C").stderr


def test_the_pid_file_comes_back_when_its_folder_is_made_anew(feeder, peer):
    folder = feeder.folder / "run"
    folder.mkdir()
    feeder.pid_file = folder / "pid"
    (feeder.folder / "funnel").touch()
    feeder.configure({"a": peer})
    run = feeder.start(feeder.folder / "funnel", channel=None)
    wait_for(feeder.pid_file.exists)
    folder.rename(feeder.folder / "gone")
    holds_for(lambda: not folder.exists(), 0.2)
    folder.mkdir()
    wait_for(lambda: read_text(feeder.pid_file) == f"{run.pid}\n")
