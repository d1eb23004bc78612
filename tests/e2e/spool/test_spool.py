"""Reading the spool: INN's own programs store the articles, and `sm -R` says what they hold."""

import os

import pytest

from harness import lines_of, make_article, wait_for
from harness.inn import STORAGE


def awkward_articles():
    bodies = [b".\n..\n...\n", bytes(range(128, 256)) + b"\n", b"x" * 70_000 + b"\n", b"\n\n",
              b"a bare\rreturn\n", b"Message-ID: <quoted@test.example>\n"]
    return [*(make_article(body=body) for body in bodies), make_article(size=750_000),
            make_article(headers={"Path": "far!" * 2000 + "not-for-mail"})]


def start(feeder, inn, peer, **settings):
    feeder.environment["INNCONF"] = str(inn.inn_conf)
    feeder.configure({"a": peer}, **settings)
    feeder.start()


def assert_sent_just(peer, articles):
    assert dict(peer.bodies) == {article.id: article.wire for article in articles}


@pytest.mark.parametrize("storage", STORAGE)
def test_the_bytes_sent_are_those_of_sm(make_inn, feeder, peer, storage):
    inn = make_inn(**STORAGE[storage])
    awkward = awkward_articles()
    # One of these sizes ends at the very edge of a CNFS block.
    articles = awkward + [make_article(size=size) for size in range(3940, 4000)]
    inn.store(articles)
    start(feeder, inn, peer)
    feeder.feed(articles, "a")

    peer.wait_for(articles)
    for article in awkward:
        assert peer.articles[article.id] == inn.retrieve(article.location)


@pytest.mark.parametrize("storage", STORAGE)
def test_cancelled_misnamed_and_oversized_articles_stay_behind(make_inn, feeder, peer, storage):
    inn = make_inn(**STORAGE[storage])
    cancelled, misnamed, *sound = (make_article() for _ in range(5))
    oversized = make_article(size=200_000)
    inn.store([sound[0], cancelled, sound[1], misnamed, oversized, sound[2]])
    inn.run("sm", "-d", cancelled.location)
    misnamed.id = "<another@test.example>"
    start(feeder, inn, peer, max_article_size=100_000)
    feeder.feed([cancelled, misnamed, oversized, *sound], "a")

    feeder.wait_for_status("a", accepted=3, missing=2, set_aside=1, backlog=0)
    assert_sent_just(peer, sound)
    feeder.wait_for_log("over max-article-size")


def test_plain_files_in_any_form(feeder, peer):
    articles = []
    for form in (lambda a: a.text, lambda a: a.text.replace(b"\n", b"\r\n"), lambda a: a.wire):
        for article in awkward_articles():
            article.location = f"{len(articles)}.article"
            (feeder.spool / article.location).write_bytes(form(article))
            articles.append(article)
    feeder.configure({"a": peer})
    feeder.start()
    feeder.feed(articles, "a")
    peer.wait_for(articles)


def test_a_buffer_that_wraps_over_a_backlog(make_inn, feeder, make_peer):
    inn = make_inn(buffer_kib=1024)
    peer = make_peer(up=False)
    # Equal sizes put each new article exactly where an old one was.
    old, new = ([make_article(size=6000) for _ in range(count)] for count in (100, 60))
    inn.store(old)
    start(feeder, inn, peer)
    feeder.feed(old, "a")
    feeder.wait_for_status("a", backlog=len(old))
    inn.store(new)
    feeder.feed(new, "a")
    peer.start()

    held = (inn.folder / "spool/one").read_bytes()
    survivors = [article for article in old + new if article.wire in held]
    assert len(new) < len(survivors) < len(old + new)
    feeder.wait_for_status("a", accepted=len(survivors), missing=len(old + new) - len(survivors))
    assert_sent_just(peer, survivors)


@pytest.mark.slow
def test_a_buffer_that_wraps_while_it_is_read(make_inn, feeder, peer):
    inn = make_inn(buffer_kib=1024)
    start(feeder, inn, peer)
    articles = []
    for _ in range(30):
        batch = [make_article(body=b"%d\n" % (len(articles) + i) * 10_000) for i in range(14)]
        inn.store(batch)
        feeder.feed(batch, "a")
        articles += batch

    status = feeder.wait_for_status("a", received=len(articles), backlog=0)
    assert status["accepted"] + status["missing"] == len(articles)
    assert set(peer.bodies) <= {(article.id, article.wire) for article in articles}
    assert articles[-1].id in peer.articles


def test_a_tradspool_group_added_while_running(make_inn, feeder, peer):
    inn = make_inn(storage="tradspool")
    start(feeder, inn, peer)
    for group in ("misc.test", "alt.new", "alt.newer"):
        article = make_article(newsgroups=group, headers={"Xref": f"{inn.name} {group}:1"})
        inn.store([article])
        feeder.feed([article], "a")
        peer.wait_for([article])


def test_a_cnfs_buffer_added_while_running(make_inn, feeder, peer):
    inn = make_inn()
    start(feeder, inn, peer)
    before, after = ([make_article() for _ in range(10)] for _ in range(2))
    inn.store(before)
    feeder.feed(before, "a")
    peer.wait_for(before)

    second = inn.write("spool/two", "")
    os.truncate(second, 1024 * 1024)
    first_line = (inn.folder / "etc/cycbuff.conf").read_text().splitlines()[0]
    inn.write("etc/cycbuff.conf",
              f"{first_line}\ncycbuff:TWO:{second}:1024\nmetacycbuff:ALL:ONE,TWO\n")
    inn.store(after)
    assert any(b"TWO".hex().upper() in article.location for article in after)
    feeder.feed(after, "a")
    peer.wait_for(after)


@pytest.mark.parametrize("storage, barred", [
    ("cnfs", "spool/one"), ("tradspool", "spool/tradspool.map"), ("timehash", "spool/articles"),
])
def test_a_read_error_is_retried(make_inn, peer, storage, barred):
    inn = make_inn(storage=storage)
    inn.feed_to({"a": peer})
    articles = [make_article() for _ in range(5)]
    inn.store(articles)
    path = inn.folder / barred
    mode = path.stat().st_mode
    path.chmod(0)
    # This feeder runs as user news, to whom permissions apply.
    inn.spawn("ringfeed", inn.write("tmp/funnel", lines_of(articles, "a")))

    wait_for(lambda: any("Permission denied" in log.read_text() for log in inn.logs()
                         if log.exists()), "the error in the log")
    assert not peer.bodies
    path.chmod(mode)
    peer.wait_for(articles)


def test_headers_only_sends_what_innxmit_does(make_inn, feeder, make_peer):
    inn = make_inn()
    articles = [make_article(), make_article(size=200_000),
                make_article(headers={"Control": "cancel <old@test.example>"})]
    inn.store(articles)
    ours, theirs = make_peer(), make_peer()
    for peer in (ours, theirs):
        peer.on("MODE", "250 headers only", id="HEADFEED")
    batch = inn.write("spool/outgoing/batch", lines_of(articles))
    inn.run("innxmit", "-H", "-P", theirs.port, theirs.host, batch)
    start(feeder, inn, ours.conf(headers_only=True))
    feeder.feed(articles, "a")

    ours.wait_for(articles, exact=False)
    assert ours.articles == theirs.articles
