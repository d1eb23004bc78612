"""Which peers get an article, when the input names none and when it does."""

import pytest

from harness import make_article, wait_for

KEYS = {
    "all": {},
    "comp": {"newsgroups": "comp.*,!comp.os.*,@*.binaries"},
    "french": {"distributions": "fr"},
    "aliased": {"path_aliases": "news.aliased.example"},
    "small": {"max_size": 1000},
    "large": {"min_size": 1000},
}
USUAL = {"all", "french", "aliased", "small"}

# How to make an article; who gets it if we choose; who gets it if its line names every peer.
CASES = [
    ({}, USUAL, USUAL),
    ({"newsgroups": "misc.test,comp.lang.c"}, USUAL | {"comp"}, USUAL | {"comp"}),
    ({"newsgroups": "comp.os.vms"}, USUAL, USUAL),
    ({"newsgroups": "comp.lang.c,alt.binaries"}, USUAL, USUAL),
    ({"newsgroups": "to.comp"}, {"comp"}, USUAL | {"comp"}),
    ({"size": 2000}, USUAL ^ {"small", "large"}, USUAL ^ {"small", "large"}),
    ({"headers": {"Distribution": "de"}}, USUAL - {"french"}, USUAL - {"french"}),
    ({"headers": {"Distribution": "de, FR"}}, USUAL, USUAL),
    ({"headers": {"Path": "ALL!x"}}, USUAL - {"all"}, USUAL),
    ({"headers": {"Path": "x!News.Aliased.Example!x"}}, USUAL - {"aliased"}, USUAL - {"aliased"}),
    ({"headers": {"Path": "x!.POSTED!all!aliased"}}, USUAL, USUAL),
]


@pytest.mark.parametrize("way", ["--send", "lines with no peers", "lines with peers"])
def test_each_key_narrows_its_peers_feed(feeder, make_peer, way):
    peers = {name: make_peer() for name in KEYS}
    feeder.configure({name: peers[name].conf(**keys) for name, keys in KEYS.items()})
    articles = [feeder.store(make_article(**options)) for options, _, _ in CASES]
    named = way == "lines with peers"
    expected = [if_named if named else if_chosen for _, if_chosen, if_named in CASES]

    if way == "--send":
        assert feeder.run("--send", feeder.spool).returncode == 0
    else:
        feeder.start()
        feeder.feed(articles, *(KEYS if named else []))
        for name, peer in peers.items():
            peer.wait_for(a for a, names in zip(articles, expected) if name in names)
            feeder.wait_for_status(name, backlog=0)

    offers = {name: peer.offered() for name, peer in peers.items()}
    assert [{name for name in KEYS if a.id in offers[name]} for a in articles] == expected


def test_a_split_is_the_one_that_innd_makes(make_inn, feeder, make_peer):
    # Each row: innd's newsfeeds fields, and our keys for the same.
    shares = ["1/2", "2/2", "2-4/7", "1-3/9_4", "2/3_7", "1/2_12", "@1-3/10", "1/5,4/5"]
    rows = [("", "*", ",Q" + s.replace(",", ",Q"), {"hashfeed": s}) for s in shares]
    rows += [("", g, "", {"newsgroups": g}) for g in ["a.*,!a.[b-c]", "*,@a.?", "*,@a.*,*.b"]]
    rows += [(f"/{d}", "*", "", {"distributions": d}) for d in ["fr,de", "!fr"]]
    groups = ["a.b", "a.d", "a.long", "z.b"]
    inn = make_inn(groups=groups)
    inn.set_newsfeeds(*(f"site{n}:{patterns}{distributions}:Tf,Wm{flags}:"
                        for n, (distributions, patterns, flags, _) in enumerate(rows)))
    inn.start()
    articles = [
        feeder.store(make_article(
            newsgroups=",".join({groups[n % 4], groups[n // 4 % 4]}),
            headers={"Distribution": [None, "fr", "de", "uk", "uk,fr"][n % 5]}))
        for n in range(80)]
    inn.post(articles)
    inn.stop()
    wait_for(lambda: not inn.family.pids(), "innd to finish its files")

    peers = [make_peer() for _ in rows]
    feeder.configure({f"site{n}": peers[n].conf(**row[3]) for n, row in enumerate(rows)})
    assert feeder.run("--send", feeder.spool).returncode == 0
    for n, row in enumerate(rows):
        by_innd = set((inn.outgoing / f"site{n}").read_text().split())
        assert 0 < len(by_innd) < len(articles)
        assert peers[n].offered() == by_innd, row[3]
