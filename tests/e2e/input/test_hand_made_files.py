"""Files of lines as an operator makes them: bare tokens and names, bare ids, misspelt names."""

import os
import signal

import pytest

from harness import lines_of, make_article


def test_bare_tokens_are_sent_and_counted(make_inn, peer):
    inn = make_inn()
    inn.feed_to({"a": peer})
    articles = [make_article() for _ in range(2500)]  # more than one read of the file
    inn.store(articles)
    gone = articles.pop(1)
    inn.run("sm", "-d", gone.location)
    tokens = "\n".join(article.location for article in articles[1:])
    inn.write("spool/innfeed/a", f"{articles[0].line()}{gone.location}\n<it's@bare> a\n{tokens}")

    inn.run("ringfeed", "-x")
    assert set(peer.articles) == {article.id for article in articles}
    log = inn.feeder_log.read_text()
    assert "innfeed/a:2: names an article that cannot be sent" in log
    assert "innfeed/a:3: has only a message-id; skipped" in log
    assert "run: ringfeedctl resend a '<it'\\''s@bare>'" in log
    assert f"reached EOF in {inn.backlog}/a: 2499 articles queued, 2 lines skipped\n" in log


def test_bare_message_ids_are_looked_up_in_the_history(make_inn, peer):
    inn = make_inn()
    inn.start()
    inn.post(articles := [make_article() for _ in range(3)])
    inn.stop()
    inn.feed_to({"a": peer})
    inn.write("spool/innfeed/a", f"{articles[0].id}\r\n<never@seen>\r\n{articles[2].id}")
    inn.run("ringfeed", "-x")
    assert set(peer.articles) == {articles[0].id, articles[2].id}
    assert "a:2: names an article that cannot be sent (the history" in inn.feeder_log.read_text()


def test_a_bare_name_waits_while_the_spool_fails_and_the_live_feed_goes_on(feeder, peer):
    feeder.configure({"a": peer})
    old, live, cut = feeder.make_articles(3)
    link = feeder.folder / "link"
    link.symlink_to(link)
    (feeder.backlog / "a").write_text(f"{link}\n{cut.location}")
    os.utime(feeder.backlog / "a", (0, 0))
    feeder.start()
    feeder.wait_for_log(r"cannot read the article of \S+/a:1: .*; retrying")
    feeder.feed([live], "a")
    peer.wait_for([live])

    feeder.kill()
    feeder.start()
    link.with_name("mended").symlink_to(feeder.spool / old.location)
    link.with_name("mended").rename(link)
    peer.wait_for([old, live])
    feeder.wait_for_log(r"EOF in \S+/a: 1 article queued, 1 line skipped")
    assert cut.id not in peer.offered()


@pytest.mark.slow
def test_a_bare_name_that_stays_unreadable_is_kept_and_the_rest_of_its_file_goes(feeder, peer):
    feeder.configure({"a": peer})
    link = feeder.folder / "link"
    link.symlink_to(link)
    last, = feeder.make_articles(1)
    (feeder.backlog / "a").write_text(f"{link}\n" + "\n" * 100_000 + last.line())
    feeder.start()
    peer.wait_for([last])
    assert (feeder.backlog / "a.unreadable").read_text() == f"{link}\n"
    feeder.wait_for_log(r"a:1: .*the line is kept in \S+/a.unreadable")


def test_a_misspelt_backlog_file_is_reported_once(feeder, peer):
    articles = feeder.make_articles(2)
    files = {"alhpa": lines_of(articles), "beta.output": "0\n" + lines_of(articles),
             "beta.lock": "\n", "notes": "not a backlog\n", "busy.input": lines_of(articles),
             "busy.lock": f"{os.getpid()}\n"}
    feeder.start_with({"alpha": peer})
    for name, text in files.items():
        (feeder.backlog / name).write_text(text)
    feeder.wait_for_log(r"alhpa is not read, as no peer alhpa is configured; rename it")
    feeder.wait_for_log("beta.output is not read")
    feeder.signal(signal.SIGHUP)

    (feeder.backlog / "alhpa").rename(feeder.backlog / "alpha")
    peer.wait_for(articles)
    feeder.wait_for_log(r"EOF in \S+/alpha: 2 articles queued\n")
    assert feeder.log().count(" is not read") == 2
