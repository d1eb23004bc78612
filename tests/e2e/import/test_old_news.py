"""--send of old news to a real innd: the first try, --dry-run's forecast, and --repair."""

import os
import pty
import random
import re
import subprocess

import pytest

from harness import HANG_UP, make_article, to_wire

OLD = "Mon, 4 Mar 1996 10:00:00 GMT"
BODY = b"The body.\n.\nFrom here on, nothing changes. \xe9\n"
A_NEWS = (b"Aeagle.642\nmisc.test\ncbosgd!eagle!jerry\nFri Nov 19 16:14:55 1982\nEtiquette\n"
          + BODY)
B_NEWS = (b"From: cbosgd!eagle!jerry (Jerry)\nNewsgroups: misc.test\nTitle: Etiquette\n"
          b"Article-I.D.: eagle.643\nPosted: Fri Nov 19 16:14:55 1982\n\n" + BODY)


def batch_of(texts):
    return b"".join(b"#! rnews %d\n%s" % (len(text), text) for text in texts)


def old_articles(count, **options):
    return [make_article(headers={"Date": OLD}, **options) for _ in range(count)]


def send(feeder, articles, *flags):
    return feeder.run(*flags, "--send", "-", input=batch_of(a.text for a in articles))


def forget_rejections(inn):
    inn.write("etc/expire.ctl", "/remember/:0\n*:A:never:never:never\n")
    inn.run("expire")


def test_a_default_innd_ends_with_every_article_if_the_advice_is_followed(make_inn, feeder):
    inn = make_inn(artcutoff=10)
    inn.start()
    feeder.configure({"a": inn})
    articles = old_articles(300, newsgroups="net.general")

    for reason, cure, command in [("Too old", "artcutoff: 0", ["param", "c", 0]),
                                  ("Unwanted newsgroup", "newgroup", ["newgroup", "net.general"])]:
        done = send(feeder, articles)
        assert done.returncode == 75, done.stdout + done.stderr
        assert " 8 rejected" in done.stdout and reason in done.stdout
        assert all(words in done.stderr for words in (reason, cure, "expire")), done.stderr
        inn.ctlinnd(*command)
    forget_rejections(inn)
    assert send(feeder, articles).returncode == 0
    assert inn.accepted() == {article.id for article in articles}


def test_repair_reaches_what_an_earlier_run_left_queued(make_inn, feeder):
    inn = make_inn()
    inn.start()
    feeder.configure({"a": inn}, pathhost="relay.example")
    articles = [make_article(headers={"Date": "Fri, 21-Mar-86 18:48:12 EST"}) for _ in range(50)]
    done = send(feeder, articles)
    assert done.returncode == 75 and "--repair" in done.stderr

    done = send(feeder, [], "--repair")
    assert done.returncode == 0 and "42 accepted" in done.stdout, done.stdout + done.stderr
    assert inn.retrieve(inn.token(articles[-1].id)).count(b"relay.example") == 1


@pytest.mark.parametrize("streaming", [True, False])
def test_rejections_that_begin_later_stop_only_that_peer(feeder, make_peer, streaming):
    picky, other = make_peer(streaming=streaming), make_peer()
    articles = old_articles(600)
    sound = {article.id for article in articles[:200]}
    picky.on("TAKETHIS", lambda offer: None if offer.argument in sound else "439 {id}")
    picky.on("BODY", lambda offer: None if offer.argument in sound else "437 No room")
    feeder.configure({"picky": picky, "other": other}, max_connections=1)

    done = send(feeder, articles)
    assert done.returncode == 75 and "437 No room" in done.stderr, done.stderr
    assert set(picky.articles) == sound and len(picky.bodies) <= 200 + 100
    other.wait_for(articles)

    done = send(feeder, [], "--keep-going")
    assert done.returncode == 0
    assert {id for id, _ in picky.bodies} == {article.id for article in articles}


def test_rejections_after_refusals_still_cost_only_a_few(feeder, peer):
    articles = old_articles(400)
    peer.accept = {article.id for article in articles[200:]}.__contains__
    peer.on("TAKETHIS", "439 {id}")
    peer.on("BODY", "437 No room")
    feeder.configure({"a": peer}, max_connections=1)
    done = send(feeder, articles)
    assert done.returncode == 75 and "437 No room" in done.stderr
    assert len(peer.bodies) == 8 and len(peer.seen("IHAVE")) < 30


@pytest.mark.parametrize("period", [2, 25])
def test_some_rejections_are_explained_and_stop_nothing(make_inn, feeder, period):
    inn = make_inn()
    inn.start()
    feeder.configure({"a": inn})
    articles = [make_article(newsgroups="misc.test" if number % period else "no.such")
                for number in range(1, 1001)]
    done = send(feeder, articles)
    assert done.returncode == 0 and f" {1000 // period} rejected" in done.stdout
    assert 'Unwanted newsgroup "no.such"' in done.stdout and "ctlinnd newgroup" in done.stdout


def test_a_peer_without_ihave_is_stopped_for_too(feeder, make_peer):
    peer = make_peer(capabilities=["VERSION 2", "STREAMING"])
    peer.on("TAKETHIS", "439 {id}")
    feeder.configure({"a": peer}, max_connections=1)
    done = send(feeder, old_articles(100))
    assert done.returncode == 75 and "92 articles remain" in done.stderr
    assert not peer.seen("IHAVE")


@pytest.mark.parametrize("flags", [[], ["--dry-run"]])
def test_a_terminal_shows_progress(feeder, peer, flags):
    feeder.configure({"a": peer})
    ours, theirs = pty.openpty()
    run = feeder.start(*flags, "--send", "-", channel=None, stdin=subprocess.PIPE, stderr=theirs)
    os.close(theirs)
    with os.fdopen(ours, "rb", buffering=0) as terminal:
        assert b"%" in terminal.read(200)
        run.process.stdin.close()
        assert run.wait() == 0


def generated_articles(seed, count):
    """Texts with flaws, and with oddities that innd does not mind. Returns {id: text}."""
    choose = random.Random(seed).choice

    def date():
        return "".join(choose(parts) for parts in [
            ["", "Fri, ", "Friday, ", "(x) "], ["4", "04", "31"], [" ", " ", " ", "-", ""],
            ["Mar", "March", "mar.", "Marc"], [" ", " ", " ", "-"], ["1996", "96", "1969", "100"],
            [" 10:00:00", " 10:00:00", " 1:2", "", " 24:00", " 23:59:61", " 10:00:"],
            ["", " GMT", " -0500", "-EST", " MET DST", " +5", " +"]])

    def changes(id):
        dated = f"Date: {OLD}\n"
        return choose([
            ("", ""), ("", ""), (dated, f"Date: {date()}\n"), (dated, f"Date: {date()}\n"),
            (OLD, choose(["Wed Jan 19 07:05:51 1983", "Wed Jan 19 07:05:51 EST 1983", "1996/03/04",
                          "1996-03-04T10:00:00Z", "Mar 4, 1996"])),
            (dated, f"Injection-Date: {OLD}\n"), (dated, f"{dated}Injection-Date: {date()}\n"),
            *((f"{name}: ", "X-Gone: ") for name in ("Path", "From", "Subject")),
            ("Subject: s", choose(["Subject: ", "Subject:", "Subject:  ", "Subject:s", "SUBJECT: s",
                                   "Subject : s", "Subject:\n s", "Subject: \n s", "Subject:\ts",
                                   "Subject: s\nSubject: t", "Subject: \nSubject: t"])),
            (f"{id}\n", id + choose(["#1/1\n", " (x)\n", " \n", "\n \n"])),
            ("Message-ID: ", choose(["Message-ID: \n ", "Message-ID:   ", "Message-ID: (x) "])),
            ("Path: ", " Path: "), ("From: ", choose(["X:y\n", "X y: z\n", "stray\n", ".X: y\n",
                                                     "Lines: 1\nLines: 2\n"]) + "From: "),
            ("misc.test", choose(["misc.test,a:b", "a.b, misc.test", "misc.test\n ,a:b"])),
            ("From: ", choose(["Distribution: ,a\n", "Distribution: a,b\n"]) + "From: "),
            ("The body", "The\0body")])

    texts = {}
    for number in range(count):
        id = choose(["<{}@a.b>"] * 12 + ["<{}>", "<{}..a@b>", "<{}@a@b>", "<{}@[1.2]>"])
        id = id.format(f"{seed}.{number}")
        text = (f"Path: x!y\nFrom: c@d\nNewsgroups: misc.test\nSubject: s\nDate: {OLD}\n"
                f"Message-ID: {id}\n\n{BODY.decode('latin-1')}")
        for _ in range(choose([1, 1, 2])):
            text = text.replace(*changes(id), 1)
        texts[id] = text.encode("latin-1")
    return texts


SEEDS = [int(seed) for seed in os.environ.get("RINGFEED_SEED", "0").split()]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_dry_run_warns_of_exactly_what_innd_rejects(make_inn, feeder, peer, seed):
    inn = make_inn()
    inn.start()
    feeder.configure({"a": peer})
    texts = generated_articles(seed, 300)
    taken = {id for id, text in texts.items() if inn.offer(id, to_wire(text))}
    assert 20 < len(taken) < 280

    def complaints(ids):
        done = feeder.run("--dry-run", "--send", "-", input=batch_of(texts[id] for id in ids))
        return [line for line in done.stderr.splitlines() if "by default" not in line]

    assert complaints(taken) == []
    # A warning has one example, so each pass accounts for one article of each kind.
    rejected = set(texts) - taken
    while rejected:
        named = {id for line in complaints(rejected) for id in re.findall(r"<\S+?>", line)}
        assert named & rejected, texts[min(rejected)]
        rejected -= named


@pytest.mark.parametrize("seed", SEEDS)
def test_repair_gives_innd_every_article_and_loses_no_text(make_inn, feeder, peer, seed):
    inn = make_inn()
    inn.start()
    feeder.configure({"innd": inn, "a": peer})
    texts = [text.replace(b"From: ", b"X-Number: %d\nFrom: " % number, 1)
             .replace(b"\n\n", b"\nPosted: Fri Nov 19 16:14:55 1982\nX-Number: %d\n\n" % number, 1)
             for number, text in enumerate(generated_articles(seed, 300).values())
             if b"\0" not in text]
    done = feeder.run("--repair", "--send", "-", input=batch_of(texts))
    assert done.returncode == 0 and not done.stderr, done.stderr
    assert len(inn.accepted()) == len(texts), inn.news_log()
    assert re.search(r"repaired \d+ articles with no Path", done.stdout)

    def number_of(text):
        return re.search(rb"X-Number: (\d+)", text)[1]

    sent = {number_of(wire): wire for wire in peer.articles.values()}
    for text in texts:
        head, _, body = sent[number_of(text)].partition(b"\r\n\r\n")
        assert body == to_wire(BODY)
        for line in text.partition(b"\n\n")[0].split(b"\n"):
            assert re.sub(rb"\s", b"", line) in re.sub(rb"\s", b"", head)


def test_the_formats_of_rfc_850_are_converted_only_on_request(make_inn, feeder):
    inn = make_inn()
    inn.start()
    feeder.configure({"a": inn})
    nameless = make_article(headers={"Message-ID": None}).text
    batch = batch_of([A_NEWS, B_NEWS, nameless])
    done = feeder.run("--send", "-", input=batch)
    assert done.returncode == 1 and done.stderr.count("--repair") == 3 and not inn.accepted()
    warnings = feeder.run("--dry-run", "--send", "-", input=batch).stderr
    assert "1 article in the format of A" in warnings and "2 articles with no Message" in warnings

    done = feeder.run("--repair", "--send", "-", input=batch)
    assert "3 accepted" in done.stdout and "repaired 1 article in the format of A" in done.stdout
    for id in "<642@eagle.UUCP>", "<643@eagle.UUCP>":
        wire = inn.retrieve(inn.token(id))
        assert wire.endswith(b"\r\n\r\n" + to_wire(BODY))
        for line in [b"!cbosgd!eagle!jerry\r\n", b"\nFrom: jerry@eagle.UUCP",
                     b"\nSubject: Etiquette\r\n", b"\nDate: Fri, 19 Nov 1982 16:14:55 -0000\r\n",
                     b"\nX-Original-Posted: Fri Nov 19 16:14:55 1982\r\n"]:
            assert line in wire
    assert "3 refused" in feeder.run("--repair", "--send", "-", input=batch).stdout


def test_a_dry_run_lists_groups_and_settings_and_keeps_its_exit_code(feeder, peer):
    feeder.configure({"a": peer})
    articles = [*old_articles(2, newsgroups="net.a,net.b,$(x),-y"), make_article(size=1_000_001),
                make_article(headers={"Path": None, "Distribution": "local"})]
    done = send(feeder, articles, "--dry-run")
    assert done.returncode == 0
    assert re.findall(r"(?m)^newsgroup (\S+) is needed for (\d)", done.stdout) == [
        ("misc.test", "2"), ("net.a", "2"), ("net.b", "2")]
    assert f"2 articles over 10 days old, such as {articles[0].id} at standard input" in done.stderr
    assert all(cure in done.stderr for cure in ("artcutoff: 0", "maxartsize", "!local", "--repair"))


def test_every_bad_article_is_named(feeder, peer):
    feeder.configure({"a": peer})
    done = feeder.run("--send", "-", input=batch_of([b"Subject: s\nFrom: f\n\n"] * 30_000))
    assert done.stderr.count("rejected: ") == 30_000


@pytest.mark.threaded
@pytest.mark.parametrize("keys", [{}, {"backlog_feed_first": True}, {"max_size": 10**6}])
def test_no_old_news_is_lost_among_rejections_and_lost_connections(feeder, peer, keys):
    chance = random.Random(1)
    articles = old_articles(600)
    bad = {article.id for article in articles[1:] if chance.random() < 0.7}
    peer.accept = {article.id for article in articles if chance.random() < 0.8}.__contains__
    for verb, rejection in ("TAKETHIS", "439 {id}"), ("BODY", "437 No"):
        peer.on(verb, lambda offer, no=rejection: no if offer.argument in bad else None)
    for article in articles[100::200]:
        peer.on("CHECK", HANG_UP, id=article.id, times=1)
    feeder.configure({"a": peer}, max_connections=3, initial_connections=3, **keys)
    assert send(feeder, articles).returncode == 0
    assert set(peer.articles) == {a.id for a in articles if peer.accept(a.id)} - bad
