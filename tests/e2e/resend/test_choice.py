"""What resend reads in order to choose, and what it says where it cannot know."""

import os
import re

import pytest

from harness import make_article
from harness.conf import render_conf
from harness.inn import STORAGE

FUNNEL = "funnel!:!*:Tf,Wnm*:"


def resend(inn, *arguments, code=0):
    """Returns the ids that are picked, and all the output."""
    done = inn.run("ringfeedctl", "resend", "a", "--dry-run", *(arguments or ["--since", "1d"]),
                   check=False)
    output = (done.stdout + done.stderr).decode()
    assert done.returncode == code, output
    return re.findall(r"^<\S+>$", output, re.MULTILINE), output


def configure(inn, *entries, **keys):
    inn.set_newsfeeds(FUNNEL, *entries)
    inn.write("etc/innfeed.conf", render_conf({"a": {"ip_name": inn.host, **keys}}, {}))


def damage_end_of(inn, last_line):
    """Spoils in place the end of the one stored article that has this line."""
    for path in (inn.folder / "spool").rglob("*"):
        text = path.read_bytes() if path.is_file() and not path.is_symlink() else b""
        if (at := text.find(last_line)) >= 0:
            with path.open("r+b") as file:
                file.seek(at)
                file.write(b"?" * min(len(last_line) + 5, len(text) - at))
            return
    pytest.fail("the article is not in the spool")


@pytest.mark.parametrize("storage", STORAGE)
def test_a_body_is_read_only_if_its_size_decides(make_inn, storage):
    inn = make_inn(groups=["misc.test", "local.chat"], buffer_kib=4096, **STORAGE[storage])
    configure(inn, "a:*:Tm:funnel!")
    padding = {f"X-Pad{number}": "x" * 900 for number in range(80)}
    small, long_headers = make_article(), make_article(headers=padding)
    local = [make_article(newsgroups="local.chat", body=b"x\n" * lines + b"END%d\n" % lines)
             for lines in (1, 100_000)]
    inn.start()
    inn.post([small, *local, long_headers])
    inn.stop()
    damage_end_of(inn, b"END1\r" if storage != "tradspool-native" else b"END1\n")
    damage_end_of(inn, b"END100000")

    public = [small.id, long_headers.id]
    for entry, keys, expected in [("*,!local.*:", {}, public),
                                  ("*,!local.*:<290000,", {}, public),
                                  ("*:<290000,", {"newsgroups": "misc.*"}, public),
                                  ("*,!local.*:", {"max_size": 1000}, [small.id])]:
        configure(inn, f"a:{entry}Tm:funnel!", **keys)
        assert resend(inn)[0] == expected, entry
    configure(inn, "a:*:<290000,Tm:funnel!")
    assert "1 article could not be read" in resend(inn, code=1)[1]


def test_an_article_that_the_feeder_cannot_send_is_reported_only_if_it_is_fed(make_inn):
    inn = make_inn(storage="timehash")
    configure(inn, "a:*:Tm:funnel!")
    inn.write("etc/innfeed.conf", "max-article-size: 100000\n" + inn.feeder_conf.read_text())
    inn.start()
    inn.post([make_article(size=200_000)])
    inn.stop()
    assert "over max-article-size" in resend(inn, code=1)[1]
    inn.set_newsfeeds(FUNNEL, "a:*:<1000,Tm:funnel!")
    assert "left out 1 that a is not fed" in resend(inn)[1]


def test_junk_is_counted_as_unknown_only_if_it_is_older_than_a_change_of_groups(make_inn):
    inn = make_inn(storage="timehash", wanttrash="true")
    configure(inn, "a:*,!local.*:Tm:funnel!")
    inn.start()
    inn.ctlinnd("newgroup", "misc.other")
    ordinary, trash = make_article(), make_article(newsgroups="local.unknown")
    inn.post([ordinary, trash])
    inn.ctlinnd("rmgroup", "misc.other")
    inn.stop()

    picked, output = resend(inn)
    assert picked == [ordinary.id]
    assert "also left out 1 article that innd may have withheld from a" in output
    assert f"{trash.id} is left out, since innd may have withheld it: its groups" in output
    assert f"{trash.id} is left out" in resend(inn, trash.id, code=1)[1]

    history = (inn.folder / "db/history").read_text()
    later = int(os.stat(inn.folder / "db/active.old").st_mtime) + 2
    inn.write("db/history", re.sub(r"\t\d+~", f"\t{later}~", history))
    picked, output = resend(inn)
    assert picked == [ordinary.id, trash.id] and "also left out" not in output


def test_the_history_is_in_pathhistory(make_inn):
    inn = make_inn(storage="timehash")
    configure(inn, "a:*:Tm:funnel!")
    article = make_article()
    inn.start()
    inn.post([article])
    inn.stop()
    (inn.folder / "db/history").rename(inn.folder / "tmp/history")
    inn.write("db/history", "")
    inn.write("etc/inn.conf", f"{inn.inn_conf.read_text()}pathhistory: {inn.folder}/tmp\n")
    assert resend(inn)[0] == [article.id]


def test_it_refuses_entries_whose_way_to_the_feeder_is_in_doubt(make_inn):
    inn = make_inn(storage="timehash")
    for entries, words in [
        (["a:*:Tm:b", "b:*:Tm:funnel!"], "newsfeeds:3: the entry for a does not lead"),
        (["a:*:Tm:out!", "OUT!:!*:Tf:", "out!:!*:Tc,Wnm*:ringfeed"], "a does not lead"),
        (["b!:!*:Tf:", "a:x:Tm:b!", "a:*:Tm:funnel!"], "newsfeeds:5: the entries for a lead to"),
        (["a:*:Tc,Wnm*:ringfeed", "b:*:Tm:a"], "newsfeeds:4: b funnels into the peer's own entry"),
        (["A:*:H2,Tl:", "a:*:Tm:funnel!"], "newsfeeds:3: the flag H cannot be applied"),
    ]:
        configure(inn, *entries)
        assert words in resend(inn, code=1)[1]
    configure(inn, "a:*:Tm:funnel!", "a:*:H2,Tl:")
    resend(inn)
