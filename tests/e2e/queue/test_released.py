"""What each release left on disk opens whole. The archives never change: a release adds its own.

Each holds the queue folder as that release's own program wrote it, with peer "a" up and "b" down.
A first feeder queued the waiting, retrying and set-aside articles, and its input ended within a
line. A second had committed part of its journal when its worker was stopped. A third was given the
rest of the cut line while it waited for the queue. Then all were killed.
"""

import datetime
import json
import tarfile
from pathlib import Path

import pytest
from harness import make_article, wait_for


def stored(feeder, kind, count):
    """The articles of one kind, under the names and ids that the archives have for them."""
    articles = [make_article(f"<{kind}.{n}@released.example>") for n in range(count)]
    for n, article in enumerate(articles):
        (feeder.spool / f"{kind}.{n}").write_bytes(article.text)
    return articles


@pytest.mark.parametrize("release, has_totals", [("1.0.0", False), ("1.1.0", True),
                                                 ("1.2.0", True)])
def test_the_queue_folder_of_a_release_opens_whole(feeder, make_peer, release, has_totals):
    with tarfile.open(Path(__file__).with_name("released") / f"{release}.tar.xz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            path = feeder.backlog / member.name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(archive.extractfile(member).read())
    # Totals are shown for only 90 days.
    day = str(datetime.date.today() - datetime.timedelta(days=3))
    for path in list(feeder.backlog.glob("@ringfeed/totals/*")):
        path.rename(path.with_name(day))
    unread = stored(feeder, "unread", 5)
    for_a = unread + stored(feeder, "retrying", 3) + stored(feeder, "cut", 1)
    for_b = unread + stored(feeder, "waiting", 300) + stored(feeder, "read", 5)
    aside = stored(feeder, "aside", 1)

    a, b = make_peer(), make_peer()
    feeder.start_with({"a": a, "b": b})
    a.wait_for(for_a)
    b.wait_for(for_b)
    assert aside[0].id in feeder.ctl("queue", "aside").stdout
    feeder.ctl("queue", "requeue", "a")
    a.wait_for(aside)
    wait_for(lambda: not any(peer["backlog"] for peer in feeder.status()["peers"]), "no backlog")
    assert feeder.finish() == 0
    # The part of the journal that had been read holds articles that "a" had already taken.
    assert a.offered() == {article.id for article in for_a + aside}
    assert b.offered() == {article.id for article in for_b}
    assert "damaged" not in feeder.log()

    totals = {peer["name"]: (row["received"], row["accepted"], row["set_aside"])
              for peer in json.loads(feeder.ctl("stats", "--json").stdout)["peers"]
              for row in peer["days"] if row["day"] == day}
    assert totals == ({"a": (24, 20, 1), "b": (300, 0, 0)} if has_totals else {})
