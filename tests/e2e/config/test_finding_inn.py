"""What ringfeed learns of an INN site with no setting: its paths, its spill file, its channel."""

import os
import shutil
import signal
import subprocess

import pytest

from harness import holds_for, lines_of, make_article, wait_for
from harness.processes import read_text


def stored(inn, count=5):
    inn.store(articles := [make_article() for _ in range(count)])
    return articles


def feed(inn, articles, **variables):
    """Runs ringfeed as innd does, but with these variables in place of INNCONF."""
    environment = {**inn.environment, "INNCONF": "", **variables}
    process = inn.spawn("ringfeed", env=environment, cwd=inn.folder / "spool/articles",
                        stdin=subprocess.PIPE, stderr=subprocess.PIPE)
    errors = process.communicate(lines_of(articles, "a").encode(), 60)[1].decode()
    return process.returncode, errors


@pytest.mark.parametrize("variable, below", [("NEWSETC", "etc"), ("NEWSHOME", "")])
def test_inn_is_found_by_the_variables_of_rc_news(make_inn, peer, variable, below):
    inn = make_inn()
    inn.feed_to({"a": peer})
    assert feed(inn, articles := stored(inn), **{variable: str(inn.folder / below)})[0] == 0
    peer.wait_for(articles)


def test_inn_is_found_where_a_build_from_source_puts_it(make_inn, feeder):
    if os.geteuid() != 0:
        pytest.skip("only root can mount")
    inn = make_inn()
    inn.feed_to({})
    feeder.conf = inn.feeder_conf
    feeder.environment.pop("INNCONF", None)
    script = 'mount -t tmpfs none /usr/local && ln -s "$0" /usr/local/news && exec "$@"'
    prefix = ["unshare", "--mount", "sh", "-c", script, inn.folder]
    shown = feeder.run("-C", "--show", prefix=prefix)
    assert shown.stdout.startswith("# with /usr/local/news/etc/inn.conf\n")


@pytest.mark.parametrize("by_release_1_0", [False, True])
def test_input_kept_while_inn_was_not_found_is_sent_once_it_is(make_inn, peer, by_release_1_0):
    inn = make_inn()
    inn.feed_to({"a": peer})
    code, errors = feed(inn, early := stored(inn))
    assert code == 1 and "set INNCONF" in errors
    astray = inn.folder / "spool/articles/innfeed/@ringfeed"
    if by_release_1_0:
        (astray / "config").unlink(missing_ok=True)
    assert feed(inn, late := stored(inn), INNCONF=str(inn.inn_conf))[0] == 0
    peer.wait_for(early + late)
    assert not list(astray.glob("journal/*"))


def test_a_feeder_under_innd_says_that_it_lacks_inn_conf(make_inn, peer):
    inn = make_inn()
    inn.feed_to({"a": peer}, log_file=inn.feeder_log)
    ringfeed = inn.installation.program("ringfeed")
    command = f"/usr/bin/env -u INNCONF {ringfeed} -c {inn.feeder_conf}"
    inn.set_newsfeeds(f"innfeed!:!*:Tc,Wnm*:{command}", "a:*:Tm:innfeed!")
    inn.start()
    wait_for(lambda: "innd started this feeder, but no inn.conf" in read_text(inn.feeder_log))


@pytest.mark.parametrize("entry, spill", [
    ("OUT!:!*:Tc,Wnm*:{ringfeed}", "OUT!"),
    ("OUT!\\\n\t:!*\\\n\t:Tc,Wnm*,Felsewhere:{ringfeed} -c innfeed.conf 2>/dev/null", "elsewhere"),
    ("OUT!:!*:Tc,Wnm*:/usr/local/bin/start-feeder", "OUT!"),
    ("OUT!:!*:Tc,Wnm*:{ringfeed}", "innfeed!"),
])
def test_the_spill_file_is_learnt_from_newsfeeds(make_inn, peer, entry, spill):
    inn = make_inn()
    inn.feed_to({"a": peer})
    inn.set_newsfeeds(entry.format(ringfeed=inn.installation.program("ringfeed")), "a:*:Tm:OUT!",
                      "other!:!*:Tc,Wnm*:/usr/bin/ringfeed -c other.conf")
    inn.write(f"spool/outgoing/{spill}", lines_of(articles := stored(inn), "a"))
    others = inn.write("spool/outgoing/other!", lines_of(stored(inn), "a"))
    inn.run("ringfeed", "-x")
    assert set(peer.articles) == {article.id for article in articles} and others.exists()


def test_a_stray_input_file_does_not_leave_innds_channel_unread(make_inn, peer):
    inn = make_inn()
    funnel = inn.write("spool/innfeed/funnel", lines_of(followed := stored(inn), "a"))
    inn.feed_to({"a": peer}, input_file=funnel)
    assert b"reads both this channel and the funnel file" in inn.run("ringfeed", "-C").stderr
    inn.start()
    inn.post(posted := [make_article() for _ in range(5)])
    peer.wait_for(followed + posted, exact=False)
    inn.stop()
    wait_for(lambda: not inn.family.pids(), "the feeder to follow innd")


def test_a_funnel_feeder_outlives_a_pipe_that_it_merely_inherited(feeder, peer):
    funnel = feeder.folder / "funnel"
    funnel.touch()
    feeder.configure({"a": peer}, input_file=funnel)
    run = feeder.start(channel="pipe")
    run.close_channel()
    feeder.status()
    holds_for(lambda: run.process.poll() is None, 1)
    funnel.write_text(lines_of(articles := feeder.make_articles(3), "a"))
    peer.wait_for(articles)
    feeder.signal(signal.SIGTERM)
    assert feeder.wait() == 0


def test_the_cnfs_of_a_32_bit_inn_is_refused_by_name_and_nothing_is_dropped(make_inn, peer):
    inn = make_inn()
    inn.feed_to({"a": peer})
    articles = stored(inn)
    (inn.folder / "bin32").mkdir()
    inn.write("bin32/innd", b"\x7fELF\x01\x01\x01".ljust(52, b"\0"))
    sound = shutil.copy(inn.inn_conf, inn.folder / "inn.conf.64")
    inn.write("etc/inn.conf", f"pathbin: {inn.folder}/bin32\n" + inn.inn_conf.read_text())
    checked = inn.run("ringfeed", "-C", check=False)
    assert checked.returncode == 1 and b"32-bit" in checked.stderr
    process = inn.spawn("ringfeed", stdin=subprocess.PIPE)
    process.stdin.write(lines_of(articles, "a").encode())
    process.stdin.flush()
    wait_for(lambda: "CNFS or timecaf of a 32-bit INN" in read_text(inn.feeder_log))
    process.communicate(timeout=60)
    shutil.copy(sound, inn.inn_conf)
    inn.spawn("ringfeed", stdin=subprocess.PIPE)
    peer.wait_for(articles)
