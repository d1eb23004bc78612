"""--send leaves a live feeder alone, and a server that is not INN can feed file names."""

import pytest

from harness import make_article, wait_for


def files_of(inn):
    return {path for folder in (inn.backlog, inn.folder / "log") for path in folder.iterdir()}


@pytest.mark.parametrize("conf", ["own directory", "no directory", "the feeder's"])
def test_send_beside_inn_touches_nothing_of_its_feeder(make_inn, make_peer, conf):
    live, other = make_peer(), make_peer()
    inn = make_inn()
    inn.feed_to({"live": live}, status_file=inn.folder / "log/status")
    inn.start()
    wait_for((inn.folder / "log/status").exists, "the live status file")
    before = files_of(inn)
    directory = f"backlog-directory: {inn.folder}/tmp/new\n" * (conf == "own directory")
    feed = inn.write("tmp/feed.conf", f"{directory}peer oneoff {{\n ip-name: {other.host}\n"
                                      f" port-number: {other.port}\n}}\n")
    article = make_article()

    inn.run("ringfeed", *["-c", feed] * (conf != "the feeder's"), "--send", "-", input=article.text)
    (live if conf == "the feeder's" else other).wait_for([article])
    assert {path.name for path in files_of(inn) - before} <= {"status.tmp"}
    assert "finishing" not in inn.feeder_log.read_text()
    assert f"pid {inn.worker_pids()[0]}" in (inn.folder / "log/status").read_text().replace(":", "")


def test_send_with_the_configuration_of_a_running_feeder(feeder, peer):
    peer.wait_for(feeder.start_and_feed(peer))
    article = make_article()
    assert feeder.run("--send", "-", input=article.text).returncode == 0
    peer.wait_for([article])
    assert "finishing" not in feeder.log()


@pytest.mark.parametrize("channel", ["pipe", "socket"])
def test_file_names_are_sent_and_the_log_says_when_each_may_go(feeder, make_peer, channel):
    peers = {"a": make_peer(), "b": make_peer(up=False)}
    outcomes = feeder.folder / "outcomes"
    feeder.configure(peers, article_log=outcomes)
    articles = feeder.make_articles(5)
    feeder.start(channel=channel)
    feeder.write(f"1\n/no/such\n{articles[1].location}\n")
    peers["a"].wait_for(articles[:2])
    feeder.write("".join(f"{article.location.rpartition('/')[2]}\n" for article in articles[2:]))
    assert feeder.finish() == 0 and "/no/such" in feeder.log()

    def finished_with(name):
        lines = (line.split() for line in outcomes.read_text().splitlines())
        return {fields[3] for fields in lines if fields[1] == name}

    assert not finished_with("b")
    peers["b"].start()
    assert feeder.run("-x").returncode == 75, "the name that cannot be read is kept"
    for name, peer in peers.items():
        peer.wait_for(articles)
        assert finished_with(name) == {article.id for article in articles}


@pytest.mark.parametrize("start", [b"", b"From a Mon Mar  4 10:00:00 1996\n", b"#! rnews 9\n"])
def test_an_article_in_the_inbox_is_kept_and_reported(feeder, peer, start):
    peer.wait_for(feeder.start_and_feed(peer))
    path = feeder.backlog / "@ringfeed/inbox/article"
    text = start + make_article().text
    path.with_name(".new").write_bytes(text)
    path.with_name(".new").rename(path)
    wait_for(lambda: f"--send {path}" in feeder.ctl("check", check=False).stdout, "a report")
    assert path.read_bytes() == text
