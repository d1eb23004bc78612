"""ringfeedctl resend: its selection, its refusals, and what reaches the peer."""

import hashlib
import os
import re
import signal
import subprocess
import time

import pytest

from harness import make_article, wait_for

NOON = 1_700_049_600  # 2023-11-15 12:00:00 UTC


def resend(inn, *arguments, code=0):
    done = inn.run("ringfeedctl", "resend", *arguments, check=False)
    output = (done.stdout + done.stderr).decode()
    assert done.returncode == code, output
    return output


def picked(inn, *arguments, code=0):
    output = resend(inn, "a", "--dry-run", *arguments, code=code)
    return re.findall(r"^<\S+>$", output, re.MULTILINE)


def ids_of(*articles):
    return [article.id for article in articles]


def history_line(article, arrived):
    hash = hashlib.md5(article.id.encode()).hexdigest().upper()
    return f"[{hash}]\t{arrived}~-~{arrived}\t{article.location}".rstrip() + "\n"


@pytest.fixture
def stopped(make_inn, peer):
    """An INN that is not running, and feeds everything to the peer a."""
    inn = make_inn(storage="timehash")
    inn.feed_to({"a": peer})
    return inn


def stored(inn, count):
    articles = [make_article() for _ in range(count)]
    inn.store(articles)
    return articles


def test_a_new_peer_is_filled_beside_the_live_feed(make_inn, make_peer):
    old, new = make_peer(), make_peer()
    inn = make_inn(groups=["misc.test", "local.chat"])
    inn.feed_to({"old": old})
    inn.start()
    public = [make_article() for _ in range(50)]
    public += [make_article("<Mixed@Case.Example>"), make_article("<PostMaster@Case.Example>")]
    private = [make_article(newsgroups="misc.test,local.chat")]
    inn.post(public + private)
    old.wait_for(public + private, exact=False)

    inn.feed_to({"old": old, "new": new})
    newsfeeds = (inn.folder / "etc/newsfeeds").read_text()
    inn.write("etc/newsfeeds", newsfeeds.replace("new:*:", "new:*,@local.*:"))
    inn.ctlinnd("reload", "newsfeeds", "test")
    output = resend(inn, "new", "--newsgroups", "*")
    live = [make_article() for _ in range(5)]
    inn.post(live)

    assert "queued 52 articles for new" in output and "left out 1 that new is not fed" in output
    new.wait_for(public + live, exact=False)
    old.wait_for(live, exact=False)
    assert set(new.articles) == set(ids_of(*public, *live))
    assert new.articles[public[0].id] == inn.retrieve(inn.token(public[0].id))
    assert "posted to a poisoned group" in resend(inn, "new", private[0].id, code=1)
    wait_for(lambda: not any((inn.backlog / "@ringfeed/inbox").iterdir()), "an empty inbox")


def test_it_queues_for_a_feeder_that_is_not_running(stopped, peer):
    articles = stored(stopped, 3)
    stopped.write("db/history", "".join(history_line(a, NOON) for a in articles))
    assert "start it if it has never run" in resend(stopped, "a", "--until", "1h", code=1)
    stopped.run("ringfeed", "-x")
    assert picked(stopped, "--until", "1h") == ids_of(*articles)

    assert "no feeder is running" in resend(stopped, "a", articles[1].id.strip("<>"))
    stopped.run("ringfeed", "-x")
    assert list(peer.articles) == ids_of(articles[1])


def test_selection_by_arrival_and_newsgroups(stopped):
    late, early, noon, recent = articles = stored(stopped, 4)
    times = [NOON + 3600, NOON - 1, NOON, int(time.time()) - 7200]
    stopped.write("db/history", "".join(map(history_line, articles, times)))
    stopped.environment["TZ"] = "EST5"

    for since in ["2023-11-15 07:00", "2023-11-15T12:00:00Z", "2023-11-15 12:00 UTC",
                  "Wed, 15 Nov 2023 13:00:00 +0100"]:
        assert picked(stopped, "--since", since, "--until", "1d") == ids_of(late, noon), since
    assert picked(stopped, "--until", "2023-11-15 07:00") == ids_of(early)
    assert picked(stopped, "--since", "3h", "--newsgroups", "misc.*") == ids_of(recent)
    assert picked(stopped, "--since", "90m") == picked(stopped, "--newsgroups", "*,!misc.*") == []
    assert "since 2023-11-15 00:00:00 -0500" in resend(stopped, "a", "--since", "2023-11-15",
                                                       "--dry-run")


def test_lines_that_lead_to_no_article(stopped):
    sound, cancelled, unfinished = stored(stopped, 3)
    remembered, replaced, absent = (make_article() for _ in range(3))
    replaced.location = sound.location
    stopped.run("sm", "-d", cancelled.location)
    lines = [history_line(a, NOON) for a in [cancelled, remembered, replaced, sound, unfinished]]
    stopped.write("db/history", "  \nnonsense\n" + "".join(lines)[:-1])

    output = resend(stopped, "a", "--newsgroups", "*", "--dry-run")
    assert "would queue 1 article for a" in output and "3 not in the spool" in output
    assert "history:2: not a history line" in output and "history:1:" not in output

    output = resend(stopped, "a", "--dry-run",
                    *ids_of(sound, cancelled, remembered, absent, unfinished), code=1)
    assert "would queue 1 article" in output
    for article in [cancelled, remembered]:
        assert f"{article.id} is not in the spool" in output
    for article in [absent, unfinished]:
        assert f"{article.id} is not in {stopped.folder}/db/history" in output

    (stopped.folder / "spool/articles").chmod(0)
    assert "could not be read" in resend(stopped, "a", "--newsgroups", "*", "--dry-run", code=1)


@pytest.mark.slow
def test_an_interrupted_run_says_what_it_has_queued(stopped):
    stopped.run("ringfeed", "-x")
    article, = stored(stopped, 1)
    history = stopped.write("db/history", history_line(article, NOON) * 80_000)
    os.truncate(history, 1 << 40)  # a hole, so that the scan cannot end by itself
    inbox = stopped.backlog / "@ringfeed/inbox"
    process = stopped.spawn("ringfeedctl", "resend", "a", "--newsgroups", "*",
                            stdout=subprocess.PIPE)
    wait_for(lambda: list(inbox.glob("resend-*")), "the first file")
    process.send_signal(signal.SIGINT)
    output = process.communicate()[0].decode()

    assert process.returncode == 1
    assert all(file.name.startswith("resend-") for file in inbox.iterdir())
    count = sum(file.read_text().count(article.line("a")) for file in inbox.iterdir())
    assert f"queued {count} articles for a" in output


def test_mistakes_on_the_command_line(stopped):
    for arguments, words in [
        ([], "--newsgroups '*' sends all"), (["--dry-run"], "say which articles"),
        (["--since", "5"], "is not a time"), (["--since", "2023-02-30"], "is not a time"),
        (["--until", "2023-02-03 25:00"], "is not a time"), (["--since", ""], "cannot be empty"),
        (["--since", "1h", "--until", "2h"], "must be earlier"),
        (["--newsgroups", "!alt.*"], "selects no group"),
    ]:
        assert words in resend(stopped, "a", *arguments, code=2)


def test_it_refuses_where_it_cannot_tell(stopped):
    def refusal(peer="a"):
        return resend(stopped, peer, "--since", "1h", "--dry-run", code=1)

    assert "no peer named b" in refusal("b")
    channel = "innfeed!:!*:Tc,Wnm*:/usr/bin/ringfeed"
    for entry, words in [
        ("", "has no entry for a"),
        ("a:*:Tf,Wnm:", "newsfeeds:3: the entry for a does not lead to this feeder"),
        ("a:*:Tm:innfeed!\n  ,!local.*", "newsfeeds:4: an entry needs four fields"),
        ("a:*:Tm:innfeed!\na:*:Tm,H2:innfeed!", "newsfeeds:4: the flag H cannot be applied"),
        ("a:*:Tm:innfeed!\nME:*::", "newsfeeds:4: this is a second ME entry"),
    ]:
        stopped.set_newsfeeds(channel, entry)
        assert words in refusal()
    stopped.write("etc/newsfeeds", f"{channel}\na:*:Tm:innfeed!\nME:!*::\n")
    assert "put ME first" in refusal()

    stopped.set_newsfeeds(channel, "a:*:Tm:innfeed!")
    stopped.write("etc/inn.conf", stopped.inn_conf.read_text().replace("hisv6", "hissqlite"))
    assert "hismethod is 'hissqlite'" in refusal()
