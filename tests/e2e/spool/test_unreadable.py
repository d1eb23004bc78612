"""An article is missing only if its store shows that it is gone. Otherwise it is kept."""

import contextlib
import os
import shutil

import pytest

from harness import make_article, wait_for
from harness.inn import STORAGE


@contextlib.contextmanager
def replaced(path, make):
    """Moves a file or folder away, has make(path) put something in its place, and undoes both."""
    away = path.with_name("away")
    path.rename(away)
    make(path)
    yield
    shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
    away.rename(path)


def text(content):
    return lambda path, earlier: path.write_text(content)


def nothing(path, earlier):
    pass


def empty_folder(path, earlier):
    path.mkdir()


def dangling_link(path, earlier):
    path.symlink_to("/nonexistent")


def old_copy(path, earlier):
    path.write_bytes(earlier)


SLIPS = {
    "empty cycbuff.conf": ("cnfs", "etc/cycbuff.conf", text(""), "has no buffer ONE"),
    "no buffer": ("cnfs", "spool/one", nothing, "No such file"),
    "old buffer": ("cnfs", "spool/one", old_copy, "may be an old copy"),
    "empty map": ("tradspool", "spool/tradspool.map", text(""), "has no group"),
    "unmounted tradspool": ("tradspool", "spool/articles", empty_folder, "misc/test: No such"),
    "moved hierarchy": ("tradspool", "spool/articles/misc", dangling_link, "misc/test: No such"),
    "unmounted timehash": ("timehash", "spool/articles", empty_folder, "time-01/.*No such"),
    "unmounted timecaf": ("timecaf", "spool/articles", empty_folder, "timecaf-01/.*No such"),
    "damaged CAF": ("timecaf", "spool/articles/*/*/*.CF", text("x" * 200), "header is damaged"),
}


def start(feeder, inn, peer):
    feeder.environment["INNCONF"] = str(inn.inn_conf)
    feeder.start_with({"a": peer})


@pytest.mark.parametrize("slip", SLIPS)
def test_articles_wait_until_the_store_is_mended(make_inn, feeder, peer, slip):
    storage, pattern, make, cause = SLIPS[slip]
    inn = make_inn(storage=storage, buffer_kib=1024)
    inn.store([make_article()])
    earlier = (inn.folder / "spool/one").read_bytes() if storage == "cnfs" else b""
    inn.store(articles := [make_article() for _ in range(20)])

    with replaced(max(inn.folder.glob(pattern)), lambda path: make(path, earlier)):
        start(feeder, inn, peer)
        feeder.feed(articles, "a")
        feeder.wait_for_log(f"a cannot read <.*{cause}")
        status = wait_for(lambda: (now := feeder.peer_status("a"))["spool_error"] and now)
        assert status["spool_error"] in feeder.ctl("status", "a").stdout
    peer.wait_for(articles)
    feeder.wait_for_status("a", accepted=20, missing=0, backlog=0, spool_error="")


def test_a_buffer_from_an_earlier_cycle_shows_nothing(make_inn, feeder, peer):
    inn = make_inn(buffer_kib=1024)
    inn.store([make_article(size=20_000) for _ in range(40)])
    earlier = (inn.folder / "spool/one").read_bytes()
    inn.store(articles := [make_article(size=20_000) for _ in range(20)])
    with replaced(inn.folder / "spool/one", lambda path: path.write_bytes(earlier)):
        start(feeder, inn, peer)
        feeder.feed(articles, "a")
        feeder.wait_for_status("a", retrying=20, missing=0)
    peer.wait_for(articles)


def test_a_wrong_news_spool_loses_nothing(feeder, peer):
    (feeder.spool / "misc").mkdir()
    article = make_article()
    article.location = "misc/1"
    (feeder.spool / "misc/1").write_bytes(article.text)
    feeder.start_with({"a": peer}, news_spool=feeder.backlog)
    feeder.feed([article], "a")
    feeder.wait_for_status("a", retrying=1, missing=0)
    assert feeder.finish() == 0
    feeder.start_with({"a": peer})
    peer.wait_for([article])


def test_the_tokens_of_a_big_endian_inn_are_kept(make_inn, feeder, peer):
    inn = make_inn(storage="tradspool")
    inn.store([article := make_article()])
    token = article.location
    article.location = token[:5] + token[13:21] + token[5:13] + token[29:37] + token[21:29] + "@"
    start(feeder, inn, peer)
    feeder.feed([article], "a")
    assert "big-endian" in feeder.wait_for_status("a", retrying=1, missing=0)["spool_error"]


@pytest.mark.parametrize("storage", STORAGE)
def test_what_has_really_gone_is_passed_over_at_the_first_try(make_inn, feeder, peer, storage):
    inn = make_inn(**STORAGE[storage])
    inn.store(articles := [make_article() for _ in range(500)])
    inn.run("sm", "-d", *(article.location for article in articles))
    start(feeder, inn, peer)
    feeder.feed(articles, "a")
    feeder.wait_for_status("a", missing=500, backlog=0, last_error="")


def test_articles_that_a_running_innd_has_just_cancelled_are_missing(make_inn, feeder, peer):
    """The buffer's header does not yet show that they were ever there."""
    inn = make_inn()
    inn.start()
    inn.post(articles := [make_article(size=size) for size in (500, 50_000, 500, 9000)])
    for article in articles:
        article.location = inn.token(article.id)
    for article in articles[1:]:
        inn.ctlinnd("cancel", article.id)
    start(feeder, inn, peer)
    feeder.feed(articles, "a")
    feeder.wait_for_status("a", accepted=1, missing=3, backlog=0, last_error="")


@pytest.mark.slow
def test_a_backlog_that_cannot_be_read_does_not_hold_up_the_one_behind_it(feeder, peer):
    lines = "".join(f"unmounted/{n} <{n}@unmounted.example>\n" for n in range(20_000))
    articles = feeder.make_articles(10)
    draft = feeder.folder / "draft"
    draft.write_text(lines + "".join(article.line() for article in articles))
    os.rename(draft, feeder.backlog / "a")
    feeder.start_with({"a": peer})
    peer.wait_for(articles)
    feeder.wait_for_status("a", backlog=20_000, missing=0)
