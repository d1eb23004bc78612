"""resend picks exactly the articles that a real innd has fed for the same newsfeeds entry."""

import random
import re

import pytest

from harness import make_article
from harness.conf import render_conf

ACTIVE = {
    "control": "n", "control.cancel": "n", "control.newgroup": "n", "junk": "n", "to": "y",
    "comp.a": "y", "comp.b": "n", "comp.mod": "m", "misc.test": "y", "alt.binaries.x": "y",
    "local.chat": "y", "local.mod": "m", "to.plain": "y", "comp.junked": "j", "alt.ignored": "x",
    "comp.old": "=local.chat", "local.old": "=comp.a", "misc.trash": "=junk",
}
UNKNOWN = ["comp.unknown", "local.unknown", "alt.binaries.unknown", "to.nothing", "to.tos",
           "comp.a.ctl", "COMP.A"]
GROUPS = [name for name in ACTIVE if name != "to"] + UNKNOWN

PREAMBLE = """\
# A comment goes on in its continuation line: \\

plain:*:Tm:funnel!
$PRIVATE=local.*, junk
$CONTROL=control,control.*
funnel!:!*:Tf,Wnm*:
"""

# Each is "NAME[/EXCLUSIONS]:PATTERNS[/DISTRIBUTIONS]:FLAGS".
ENTRIES = [
    "inherits::", "all:*:", "nothing:!*:", "plain:!*,comp.*:", "one:!*,comp.a:",
    "unwanted:*,!local.*:", "poison:*,@local.*:", "unpoisoned:*,@alt.*,alt.ignored:",
    "binaries:*,@*.binaries.*,!junk:", "poisonjunk:*,@junk,@control*:", "junk:!*,junk:",
    "cancels:!*,control.cancel:", "controls:!*,control:", "tos:!*,to.*:", "to:!*,to:",
    "sets:!*,[a-c]*.?,!comp.[^a]:", "variables:*,@$PRIVATE,!$CONTROL:",
    "continued:*,\\\n\t!comp.*,\\\n  comp.b\\\n  :", "twice:!*,comp.a:", "twice:!*,misc.*:G1",
    "hop.example:*:", "HOP2.example:*:", "tail:*:", "poster.example:*:", "seen.example:*:",
    "hop3.example:*:Ap", "excludes/hop.example,Hop3.Example:*:", "under_score:*:", "db8:*:",
    "world:*/world,fr:", "notlocal:*/!local:", "mixed:*/fr,!local:", "required:*/fr:Ad",
    "nocontrol:*:Ac", "control:*:AC", "lastwins:*:ACc", "exist:*:Ae", "filtered:*:Af",
    "trash:*,!junk,!local.*:Aj", "trashpoison:!*,comp.*,@local.*:Aj", "trashexist:*:Aje",
    "moderated:*:Nm", "unmoderated:*:Nu", "trashmoderated:*:Nm,Aj",
    "small:*:<1000", "large:*:>1000", "nolimit:*:<0", "groups:*:G2", "group:*:G",
    "follow:*:U2", "follow1:*:U", "cross:*:C6", "cross2:*:C2",
    "origin:*:Oinject.example", "origins:*:O*.example/@bad.*", "anyorigin:*:AO,Oinject.*",
    "half:*:Q1/2", "shares:*:Q1-2/7_4,Q7/7", "quick:*:Q@2/3", "harmless:*:B4096/1024,S100000,Wn",
]

PATHS = ["a!not-for-mail", "hop.example!a!x", "a!hop2.EXAMPLE!x", "a!tail", "a!!hop3.example!x",
         "a!.POSTED!poster.example!x", "a!.POSTED.poster.example!x", "a!.SEEN.seen.example!x",
         "a!\n hop.example!x", "a!xhop.example!x", "a, hop.example@b%under_score!x",
         "a!2001:db8::1!x", "a!.MISMATCH.hop.example!b!x"]
OPTIONAL = {
    "Distribution": ["world", "local", "fr", "Local", "lOCAL", "FR", "fR", "local,fr", "local, de",
                     "de fr", "local,\n local", "local\n local"],
    "Followup-To": ["poster", "Poster", "comp.a", "comp.a,comp.b", "a,b, c", "a,", "poster (x)"],
    "Injection-Info": ["inject.example; posting-host=x", "bad.example;", "other.test",
                       "(a (b) c) inject.example ; a=b", "inject.example\n ; a=b"],
    "X-Trace": ["inject.example 1 2", "inject.example", "bad.example 1", "other.test 1"],
    "Control": ["cancel <none@test.example>", "newgroup comp.unknown", "rmgroup local.chat",
                "NewGroup local.unknown moderated", "checkgroups", "sendsys", "rmgroup comp.a"],
}


def varied_articles(count):
    chance = random.Random(1)
    for number in range(count):
        groups = chance.choices(GROUPS, k=chance.choice([1, 1, 1, 2, 2, 3]))
        headers = {name: chance.choice(values) for name, values in OPTIONAL.items()
                   if chance.random() < 0.3}
        headers["Path"] = chance.choice(PATHS)
        headers["Approved"] = "a@test.example" if chance.random() < 0.7 else None
        separator = chance.choice([",", ",", ",", ", ", ",", ",\n ", "\n ,", " ", "\t", ",,", ":"])
        yield make_article(f"<{number}Id@Test.example>", headers=headers,
                           newsgroups=separator.join(groups))
    yield make_article(newsgroups="control,to.nothing", headers={"Control": "sendsys"})
    # One of these has exactly the size at which < and > change their answers.
    for size in range(870, 940):
        yield make_article(size=size)


@pytest.mark.slow
@pytest.mark.parametrize("me, settings", [
    pytest.param("ME:!*/!private::", {}, id="usual"),
    pytest.param("ME:*,!junk,@alt.binaries.*::",
                 {"storage": "tradspool", "wireformat": "false", "wanttrash": "true",
                  "mergetogroups": "true", "ignorenewsgroups": "true",
                  "pathalias": "alias.example", "pathcluster": "cluster.example"}, id="unusual"),
])
def test_each_entry_gets_what_innd_fed_it(make_inn, me, settings):
    inn = make_inn(**settings)
    inn.write("db/active", "".join(f"{name} 0000000000 0000000001 {status}\n"
                                   for name, status in ACTIVE.items()))
    entries = "".join(f"{entry},Tm:funnel!\n" for entry in ENTRIES)
    inn.write("etc/newsfeeds", f"{me}\n{PREAMBLE}{entries}")
    fed = {re.match(r"[^/:]+", entry)[0]: set() for entry in ENTRIES}
    inn.write("etc/innfeed.conf", render_conf({name: {"ip_name": "127.0.0.1"} for name in fed}, {}))
    inn.start()
    articles = {a.id: a for a in varied_articles(800) if inn.offer(a.id, a.wire)}
    inn.stop()
    assert len(articles) > 500

    for line in (inn.outgoing / "funnel!").read_text().splitlines():
        _, id, *names = line.split()
        for name in names:
            fed[name].add(id)
    assert len({frozenset(ids) for ids in fed.values()}) > 40
    assert fed["small"] & fed["large"]

    differences = []
    for name, ids in fed.items():
        listing = inn.run("ringfeedctl", "resend", name, "--newsgroups", "*", "--dry-run").stdout
        picked = set(re.findall(r"^<\S+>$", listing.decode(), re.MULTILINE))
        differences += [f"{name}: only {'innd' if id in ids else 'resend'}, of {len(ids ^ picked)}:"
                        f" {articles[id].text.partition(bytes([10, 10]))[0]!r}"
                        for id in sorted(ids ^ picked)[:3]]
    assert not differences, "\n".join(differences)
