"""The feeder's files, and INN's own scripts at work on them."""

import gzip
import os
import re
import signal
import time

import pytest

from harness import HANG_UP, ROOT, make_article, wait_for
from harness.processes import read_text


@pytest.fixture
def inn(make_inn, installation):
    """An INN whose shell and Perl scripts run, though Debian's paths are written into them."""
    lib, source = installation.lib, installation.source

    def relocate(name, target):
        text = (source / name).read_text(encoding="latin-1")
        target.parent.mkdir(exist_ok=True)
        target.write_text(re.sub("/usr/lib/news|/usr/share/perl5", str(lib), text), "latin-1")

    relocate("usr/share/perl5/INN/Config.pm", lib / "INN/Config.pm")
    relocate("usr/lib/news/innshellvars", lib / "innshellvars")
    for script in ("inncheck", "innreport", "news.daily", "procbatch", "scanlogs"):
        relocate(f"usr/lib/news/bin/{script}", lib / "bin" / script)
    inn = make_inn()
    inn.write("etc/innreport.conf", f"""section default {{
        libpath "{lib}"; logpath "{inn.folder}/log"; module "innreport_inn"; unknown true;
        display_conf_file "innreport-display.conf"; text true; html false; graph false;
    }};\n""".replace("; ", ";\n"))
    return inn


def test_the_pid_file_names_the_newest_feeder_and_goes_with_it(feeder, peer):
    feeder.configure({"a": peer})
    old = feeder.start()
    wait_for(lambda: read_text(feeder.pid_file) == f"{old.pid}\n")
    new = feeder.start()
    wait_for(lambda: read_text(feeder.pid_file) == f"{new.pid}\n")
    old.close_channel()
    assert old.wait() == 0
    assert feeder.pid_file.read_text() == f"{new.pid}\n"
    assert feeder.finish() == 0
    assert not feeder.pid_file.exists()


@pytest.mark.parametrize("mistake", ["", "}\n"], ids=["sound", "broken"])
def test_sighup_reopens_both_logs_whatever_the_configuration(feeder, peer, mistake):
    article_log = feeder.folder / "articles.log"
    feeder.configure({"a": peer}, article_log=article_log)
    feeder.start()
    before, after = feeder.make_articles(2)
    feeder.feed([before], "a")
    wait_for(lambda: before.id in read_text(article_log))
    old_log, old_articles = (path.rename(f"{path}.old") for path in (feeder.log_file, article_log))
    feeder.configure({"a": peer}, article_log=article_log, text=mistake)
    feeder.signal(signal.SIGHUP)
    wait_for(lambda: re.search("ME reloading|keeping the old", read_text(feeder.log_file)))
    feeder.feed([after], "a")
    peer.wait_for([after])
    assert feeder.finish() == 0

    assert "ME starting at" in old_log.read_text() and "finishing" not in old_log.read_text()
    assert "ME finishing at" in feeder.log_file.read_text()
    assert [path.read_text().split()[3::100] for path in (old_articles, article_log)] == [
        [before.id], [after.id]]


def test_the_status_file_is_written_on_sigint_and_at_the_end(feeder, peer):
    feeder.configure({"a": peer}, log_time_format="year %Y")
    feeder.start()
    feeder.feed(feeder.make_articles(3), "a")
    feeder.wait_for_status("a", accepted=3)
    feeder.signal(signal.SIGINT)
    wait_for(lambda: "accepted 3," in read_text(feeder.status_file))
    assert re.match(r"Updated: year \d{4}\n", feeder.status_file.read_text())
    feeder.feed(feeder.make_articles(2), "a")
    feeder.wait_for_status("a", accepted=5)
    assert feeder.finish() == 0
    assert "accepted 5," in feeder.status_file.read_text()


def test_reports_that_cannot_be_written_do_not_stop_the_feed(feeder, peer):
    nowhere = feeder.folder / "nowhere"
    feeder.configure({"a": peer}, **{key: nowhere / key for key in
                                     ("status_file", "article_log", "pid_file", "log_file")})
    feeder.start(channel="pipe")  # under innd, nothing goes to standard error
    feeder.feed(articles := feeder.make_articles(3), "a")
    peer.wait_for(articles)
    for what in ("status file", "article-log", "pid file", "log"):
        feeder.wait_for_log(f"cannot write {what} {nowhere}/")
    assert feeder.finish() == 0


def test_the_article_log_has_one_line_for_each_outcome(feeder, peer):
    article_log = feeder.folder / "articles.log"
    feeder.configure({"a": peer.conf(drop_deferred=True)}, article_log=article_log,
                     max_article_size=5000)
    accepted, refused, rejected, missing, dropped = articles = feeder.make_articles(5)
    large, = feeder.make_articles(1, size=9000)
    peer.on("CHECK", "438 {id} seen it", id=refused.id)
    peer.on("TAKETHIS", "439 {id} spam\x1b[2J\rforged", id=rejected.id)
    peer.on("CHECK", "431 {id} later", id=dropped.id)
    os.unlink(missing.location)
    feeder.start()
    feeder.feed([*articles, large], "a")
    feeder.wait_for_status("a", received=6, backlog=0)
    assert feeder.finish() == 0

    lines = article_log.read_bytes().decode().removesuffix("\n").split("\n")
    shape = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z a (\w+) (<\S+>) ?([ -~]*)"
    fields = [re.fullmatch(shape, line).groups() for line in lines]
    assert sorted((outcome, id) for outcome, id, _ in fields) == [
        ("accepted", accepted.id), ("dropped", dropped.id), ("missing", missing.id),
        ("refused", refused.id), ("rejected", rejected.id), ("set_aside", large.id)]
    reasons = {outcome: reason for outcome, _, reason in fields}
    assert "seen it" in reasons["refused"] and re.search("spam.*forged", reasons["rejected"])
    assert "max-article-size" in reasons["set_aside"]


@pytest.mark.slow
def test_innreport_knows_every_line_and_its_totals_equal_ours(feeder, make_peer, inn):
    peers = {"greedy": make_peer(), "choosy": make_peer(accept=0.5), "dead": make_peer(up=False)}
    peers["choosy"].on("TAKETHIS", "439 {id}", times=7)
    peers["choosy"].on("CHECK", ["400 back soon", HANG_UP], times=1)
    peers["busy"] = make_peer()
    peers["busy"].on("CHECK", "431 {id}")
    peers["greedy"].on("CAPABILITIES", HANG_UP, times=1)
    feeder.configure(peers, stats_period=1, stats_reset=2, connection_stats=True)
    (feeder.backlog / "dead").write_text(feeder.make_articles(1)[0].line())
    counters = ("offered", "accepted", "refused", "rejected", "missing")
    ours = {name: [0] * len(counters) for name in ("greedy", "choosy")}
    for run in range(2):
        feeder.start()
        for half in (1, 2):
            articles = feeder.make_articles(150)
            os.unlink(articles[0].location)
            feeder.feed(articles, *peers)
            shown = {name: feeder.wait_for_status(name, received=150 * half, backlog=0)
                     for name in ours}
            if run == 0:
                feeder.wait_for_log("greedy checkpoint" if half == 1 else "greedy final")
                feeder.signal(signal.SIGHUP)
        for name, status in shown.items():
            ours[name] = [total + status[key] for total, key in zip(ours[name], counters)]
        if run == 0:
            feeder.wait_for_log("busy remote defers")
            for command in ("pause dead", "resume", "retry", "queue drop dead --all"):
                feeder.ctl(*command.split())
            feeder.signal(signal.SIGTERM)
            assert feeder.wait() == 0
    assert feeder.finish() == 0

    done = inn.run("innreport", "-f", "etc/innreport.conf", input=feeder.log_file.read_bytes())
    report = done.stdout.decode()
    assert done.stderr == b"" and "Unknown entries" not in report, report
    table = report.lower().partition("outgoing feeds (innfeed) by articles")[2]
    for name, totals in ours.items():
        theirs = re.search(rf"^{name} +(.*)", table, re.M)
        assert theirs and list(map(int, theirs[1].split()[:5])) == totals, report
    assert ours["greedy"][1] == 596 and ours["choosy"][3] == 7


@pytest.mark.slow
def test_innreport_lists_each_lasting_trouble_once_and_nothing_routine(feeder, make_peer, inn):
    picky = make_peer()
    # innreport drops any line of innfeed's that has one of these words.
    picky.on("TAKETHIS", "439 {id} the remote site is loading cxnsleep data")
    feeder.configure({"good": make_peer(), "picky": picky,
                      "locked": make_peer(login=("u", "p")).conf(username="u", password="old")})
    (feeder.backlog / "good.lock").write_text(f"{os.getpid()}\n")
    (feeder.backlog / "good.input").write_text(feeder.make_articles(1)[0].line())
    (feeder.backlog / "typo").write_text(feeder.make_articles(1)[0].line())
    for _ in range(2):
        feeder.start()
        feeder.feed(feeder.make_articles(10), "good", "picky", "locked", "stranger")
        wait_for(lambda: len([problem for problem in feeder.status()["problems"]
                              if problem["since"] < time.time() - 7 or not problem["peer"]]) == 4)
        feeder.signal(signal.SIGUSR1)
        feeder.signal(signal.SIGUSR2)
        assert feeder.finish() == 0
    assert "is left alone" in feeder.log()

    report = inn.run("innreport", "-f", "etc/innreport.conf", input=feeder.log_file.read_bytes())
    unknown = report.stdout.decode().partition("Unknown entries")[2].partition("\n\n")[0]
    assert sorted(re.findall(r"\]: (\w+ \w+)", unknown)) == [
        "ME stranded", "locked down", "picky rejecting", "stranger unconfigured"], unknown
    assert "481" in unknown and "is loading" in unknown


def test_news_daily_rotates_the_log_and_loses_nothing(inn, make_peer):
    up, down = make_peer(), make_peer(up=False)
    inn.feed_to({"up": up, "down": down})
    inn.store([dropped := make_article()])
    inn.start()
    inn.post(before := [make_article() for _ in range(10)])
    up.wait_for(before, exact=False)
    inn.write("spool/innfeed/innfeed-dropped.A9999999", dropped.line("up"))

    done = inn.run("news.daily", "nomail", "noexpire", "noexpireover", "norenumber", "nostat")
    assert b"Error log" not in done.stdout + done.stderr
    inn.post(after := [make_article() for _ in range(10)])
    down.start()
    up.wait_for([*after, dropped], exact=False)
    down.wait_for(before + after, exact=False)

    rotated = gzip.decompress((inn.folder / "log/OLD/innfeed.log.1.gz").read_bytes())
    assert b"up:0 connected" in rotated
    wait_for(lambda: re.search(r"down:\d connected", read_text(inn.feeder_log)), "the new log")
    pid_file = inn.folder / "run/innfeed.pid"
    wait_for(lambda: [read_text(pid_file)] == [f"{pid}\n" for pid in inn.keeper_pids()])
    assert read_text(inn.folder / "log/errlog") == ""


def test_inncheck_is_quiet_when_new_keys_are_included(inn):
    def inncheck(text):
        inn.write("etc/innfeed.conf", text)
        done = inn.run("inncheck", "-noperm", "innfeed.conf", check=False)
        return (done.stdout + done.stderr).decode()

    assert inncheck((ROOT / "conf/innfeed.conf").read_text()) == ""
    assert "threads" in inncheck("threads: 2\n")

    page = (ROOT / "docs/migrating.md").read_text().replace("/etc/news", str(inn.folder / "etc"))
    files = dict(re.findall(r"```\n# \S+/(\S+)\n(.*?)```", page, re.S))
    for name, text in files.items():
        inn.write(f"etc/{name}", text)
    assert inncheck(files["innfeed.conf"]) == ""
    inn.set_newsfeeds("innfeed!:!*:Tc,Wnm*:/usr/bin/ringfeed", "upstream:*:Tm:innfeed!")
    shown = inn.run("ringfeed", "-C", "--show")
    assert re.search(rb"tls: implicit .*upstream.conf", shown.stdout) and shown.stderr == b""
    inn.store([make_article()])  # innfeed needs a spool that has been set up
    inn.run("innfeed", "-C")
