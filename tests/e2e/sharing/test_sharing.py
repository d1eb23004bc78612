"""Feeders that share a backlog directory, and queues or journals that no feeder is using."""

import json
import re
import shlex
import signal

import pytest

from harness import holds_for, lines_of, make_article, render_conf, wait_for


@pytest.fixture
def pair(make_feeder):
    """Two feeders with files of their own, and one backlog directory."""
    first, second = make_feeder(), make_feeder()
    second.backlog = first.backlog
    second.conf = second.folder / "second.conf"
    return first, second


def leave_backlog(feeder, peers, *names):
    """Runs the feeder until it has queued five articles for each name, and returns them."""
    feeder.configure(peers)
    feeder.start()
    feeder.feed(articles := feeder.make_articles(5), *names)
    for name in names:
        feeder.wait_for_status(name, backlog=5)
    assert feeder.finish() == 0
    return articles


def forget_owner(feeder):
    """Makes the queue look as release 1.0.0 left it."""
    (feeder.backlog / "@ringfeed/config").unlink(missing_ok=True)


def follow_advice(feeder, text):
    command = shlex.split(re.search(r"run 'ringfeed (.*?)'", text)[1])
    assert feeder.run(*command).returncode == 0


def test_inns_recipe_for_a_delayed_feed(make_inn, make_peer):
    inn, now, later = make_inn(), make_peer(), make_peer()
    for stem, peers in [("innfeed", {"now": now}), ("delayed", {"later": later})]:
        files = {f"{kind}_file": f"{stem}.{kind}" for kind in ("log", "pid", "status")}
        inn.write(f"etc/{stem}.conf", render_conf(peers, files))
    ringfeed = inn.installation.program("ringfeed")
    inn.set_newsfeeds(f"innfeed!:!*:Tc,Wnm*:{ringfeed}", "now:*:Tm:innfeed!", "later:*:Tm:delayed!",
                      f"delayed!:!*:Tc,Wnm*,S16384:/usr/bin/env {ringfeed} -c delayed.conf")
    inn.start()
    for flushed in ("", "innfeed!", "delayed!"):
        inn.post(articles := [make_article() for _ in range(10)])
        now.wait_for(articles, exact=False)
        later.wait_for(articles, exact=False)
        inn.ctlinnd("flush", flushed)

    def peers_of(*flags):
        done = inn.run("ringfeedctl", *flags, "status", "--json", check=False)
        return done.returncode == 0 and [peer["name"] for peer in json.loads(done.stdout)["peers"]]

    wait_for(lambda: peers_of() == ["now"] and peers_of("-c", "delayed.conf") == ["later"])
    assert len(now.bodies) == len(later.bodies) == 30
    for flags in ([], ["-c", "delayed.conf"]):
        assert inn.run("ringfeed", "-C", *flags).stderr == b""


@pytest.mark.threaded
def test_peers_of_one_name_are_kept_apart(pair, make_peer):
    peers = [make_peer(), make_peer()]
    for feeder, peer in zip(pair, peers):
        feeder.configure({"a": peer})
        feeder.start()
    for feeder, peer in zip(pair, peers):
        feeder.feed(articles := feeder.make_articles(5), "a")
        peer.wait_for(articles)
    pair[1].ctl("pause", "a")
    assert [feeder.peer_status("a")["state"] == "paused" for feeder in pair] == [False, True]
    assert [len(peer.bodies) for peer in peers] == [5, 5]


def test_an_old_queue_stays_with_its_feeder_whichever_starts_first(pair, make_peer):
    first, second = pair
    down, other = make_peer(up=False), make_peer()
    articles = leave_backlog(first, {"a": down}, "a")
    forget_owner(first)
    second.configure({"b": other})
    second.start()
    assert [peer["name"] for peer in second.status()["peers"]] == ["b"]
    down.start()
    first.start()
    down.wait_for(articles)
    assert (first.backlog / "@ringfeed/config").resolve() == first.conf


@pytest.mark.threaded
def test_what_an_old_queue_holds_for_the_starved_feeder_is_handed_over(pair, make_peer):
    first, second = pair
    a, b = make_peer(up=False), make_peer()
    articles = leave_backlog(first, {"a": a}, "a", "b")
    forget_owner(first)
    first.start()
    first.status()
    second.configure({"b": b})
    second.start()
    b.wait_for(articles)
    first.wait_for_log("b moved 5 articles to the feeder of .*second.conf")
    assert [first.peer_status(name).get("backlog", 0) for name in "ab"] == [5, 0]


def test_an_old_queue_with_both_feeders_peers_stays_with_the_one_that_made_it(pair, make_peer):
    first, second = pair
    (first.folder / "newsfeeds").write_text("".join(
        f"{name}!:!*:Tc,Wnm*:ringfeed -c {feeder.conf}\n" for name, feeder in zip("ab", pair)))
    (first.folder / "inn.conf").touch()
    first.environment["INNCONF"] = second.environment["INNCONF"] = str(first.folder / "inn.conf")
    leave_backlog(first, {"z": make_peer(up=False)}, "b", "z")
    forget_owner(first)
    second.configure({"b": make_peer()})
    second.start()
    assert [peer["name"] for peer in second.status()["peers"]] == ["b"]


def test_innds_only_feeder_leaves_an_old_queue_that_another_is_using(pair, make_peer):
    first, second = pair
    first.configure({"a": make_peer(up=False)})
    first.start()
    first.feed(first.make_articles(1), "a")
    wait_for(lambda: "waiting" in first.ctl("queue", "list", check=False).stdout)
    forget_owner(first)
    (second.folder / "newsfeeds").write_text(f"b!:!*:Tc,Wnm*:ringfeed -c {second.conf}\n")
    (second.folder / "inn.conf").touch()
    second.environment["INNCONF"] = str(second.folder / "inn.conf")
    second.configure({"b": (b := make_peer())})
    second.start()
    second.feed(articles := second.make_articles(3), "b")
    b.wait_for(articles)


def test_lines_that_arrive_during_a_hand_over_are_not_lost(pair, make_peer):
    first, second = pair
    b = make_peer()
    first.configure({"a": make_peer()})
    second.configure({"b": b})
    second.start()
    second.status()
    first.start()
    articles = []

    def feed_on():
        articles.extend(more := first.make_articles(3))
        first.feed(more, "b")
        return first.log().count("b moved") >= 2

    wait_for(feed_on)
    first.signal(signal.SIGHUP)
    b.wait_for(articles)


def test_each_takes_only_its_own_files_even_under_y(pair, make_peer):
    first, second = pair
    a, b = make_peer(), make_peer()
    first.configure({"a": a})
    second.configure({"b": b})
    second.start()
    second.status()
    assert second.finish() == 0
    first.start("-y")
    first.status()
    mine, theirs, dropped = (first.make_articles(3) for _ in range(3))
    for name, articles, peers in [("b.output", theirs, []), ("a.output", mine, []),
                                  ("innfeed-dropped.A9999999", dropped, ["b"])]:
        (first.folder / name).write_text(lines_of(articles, *peers))
        (first.folder / name).rename(first.backlog / name)
    a.wait_for(mine)
    # A file that is still open stays in the directory under its taken name.
    with (first.backlog / "b.output").open("a"):
        second.start()
        b.wait_for(theirs + dropped)
        holds_for(lambda: not first.peer_status("b"), 0.5)


def test_a_renamed_configuration_keeps_its_queue(feeder, make_peer):
    peer = make_peer(up=False)
    articles = leave_backlog(feeder, {"a": peer}, "a")
    feeder.conf = feeder.conf.rename(feeder.folder / "new.conf")
    peer.start()
    feeder.start()
    peer.wait_for(articles)


@pytest.mark.parametrize("has_owner", [True, False])
def test_x_with_another_file_sends_the_backlog_and_leaves_the_queue(pair, make_peer, has_owner):
    first, second = pair
    articles = leave_backlog(first, {"a": make_peer(up=False)}, "a")
    if not has_owner:
        forget_owner(first)
    second.configure({"a": (elsewhere := make_peer())})
    assert second.run("-x").returncode == 0
    elsewhere.wait_for(articles)
    first.start()
    first.status()
    assert (first.backlog / "@ringfeed/config").resolve() == first.conf


def test_the_queue_of_a_feeder_that_no_longer_runs_is_reported(pair, make_peer):
    first, second = pair
    peer = make_peer(up=False)
    articles = leave_backlog(first, {"a": peer}, "a")
    second.configure({"b": make_peer()})
    checked = second.run("-C")
    assert checked.returncode == 0 and "@ringfeed holds 5 articles for a" in checked.stderr
    second.start()
    advice = second.wait_for_log("ME stranded: .*@ringfeed holds 5 articles for a.*")[0]
    peer.start()
    follow_advice(second, advice)
    peer.wait_for(articles)
    assert second.run("-C").stderr == ""


def test_a_queue_in_a_former_backlog_directory_is_reported(feeder, make_peer):
    peer = make_peer(up=False)
    articles = leave_backlog(feeder, {"a": peer}, "a")
    former, feeder.backlog = feeder.backlog, feeder.folder / "elsewhere"
    feeder.configure({"a": peer})
    feeder.start()
    advice = feeder.wait_for_log(f"ME stranded: {former}/@ringfeed holds 5 articles.*")[0]
    peer.start()
    follow_advice(feeder, advice)
    peer.wait_for(articles)


@pytest.mark.parametrize("is_renamed", [False, True])
def test_input_kept_with_no_configuration_is_sent_by_a_later_feeder(feeder, peer, is_renamed):
    right = feeder.conf
    if is_renamed:
        feeder.conf = feeder.folder / "mistyped.conf"
    feeder.start(channel="pipe")
    feeder.feed(articles := feeder.make_articles(5), "a")
    feeder.wait_for_log("No such file.*set INNCONF")
    assert feeder.finish() == 1
    feeder.conf = right
    if is_renamed:
        feeder.backlog = feeder.folder / "innfeed"
    feeder.configure({"a": peer})
    feeder.start()
    peer.wait_for(articles)


def test_ctl_with_no_file_reaches_the_only_feeder_and_lists_several(pair, make_peer):
    def status():
        return first.ctl("-b", first.backlog, "status", check=False, with_conf=False)

    first, second = pair
    first.conf = first.folder / "first.conf"
    first.configure({"a": make_peer()})
    second.configure()
    first.start()
    first.status()
    assert status().returncode == second.ctl("status").returncode == 0
    second.configure({"b": make_peer()})
    assert "no feeder is running" in second.ctl("pause", check=False).stderr
    second.start()
    wait_for(lambda: f"-c {first.conf} or -c {second.conf}" in status().stderr)


def test_check_warns_of_files_that_two_feeders_would_both_write(pair, make_peer):
    first, second = pair
    leave_backlog(first, {"a": make_peer()})
    second.configure({"b": make_peer()}, pid_file=first.pid_file)
    assert f"{first.conf} has the same pid-file" in second.run("-C").stderr
