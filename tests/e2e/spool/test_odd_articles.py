"""Whatever innd accepts and stores is sent, as the bytes that `sm -R` gives.

RINGFEED_SEED and RINGFEED_ARTICLES choose other articles, and more of them.
"""

import email.utils
import os
import random
from collections import Counter

import pytest

from harness import to_wire, wait_for
from harness.inn import STORAGE

SEED = int(os.environ.get("RINGFEED_SEED", 1))
COUNT = int(os.environ.get("RINGFEED_ARTICLES", 150))

# Fields to put among the usual ones. Each is followed by CRLF.
FIELDS = {
    "ends in LF": b"Organization: x\n",
    "holds an empty line": b"X-Odd: a\n\nb",
    "holds a lone dot": b"X-Odd: a\n.\nb",
    "ends in a lone dot": b"X-Odd: a\n.",
    "holds a CR": b"X-Odd: a\rb",
    "ends in CR": b"X-Odd: a\r",
    "holds a NUL": b"X-Odd: a\0b",
    "holds another id": b"X-Odd: a\nMessage-ID: <other@test.example>",
    "holds other groups": b"X-Odd: a\nNewsgroups: alt.other",
    "folds onto another id": b"X-Odd: a\r\n Message-ID: <other@test.example>",
    "folds onto a blank": b"X-Odd: a\r\n \r\n\tb",
    "name starts with a dot": b"..X-Odd: a",
    "name starts with LF": b"\nX-Odd: a",
    "name is longer": b"Message-ID-Old: <other@test.example>",
    "empty id": b"Message-ID: ",
    "blank id": b"message-id: \t ",
    "second id": b"Message-ID: <other@test.example>",
    "empty groups": b"Newsgroups: ",
    "empty path": b"Path: ",
    "8-bit": b"X-Odd: " + bytes(range(128, 256)),
    "long line": b"X-Odd: " + b"x" * 5000,
    "long field": b"X-Odd: a" + (b"\r\n " + b"x" * 900) * 80,
    "another site's Xref": b"Xref: other.example misc.test:7",
    "byte count": b"Bytes: 12",
}
ID_FIELDS = [b"MESSAGE-id: %s", b"Message-ID:\t%s", b"Message-ID:   %s \t", b"Message-ID:%s",
             b"Message-ID: \r\n %s", b"Message-ID: %s\r\n ", b"Message-ID: %s (comment)",
             b"Message-ID: %s\n", b"Message-ID: %s\r", b"Message-ID : %s"]
IDS = ["<{}@test.example>"] * 4 + ["<{}@[1.2.3.4]>", "<{}.MiXed%s$!{{}}@Test>",
                                   "<{:0>235}@test.example>"]
BODY_LINES = [b"text", b"", b"..", b"...x", b".x", b"a\nb", b"a\n", b"a\n.\nb", b"a\n.", b"a\n..b",
              b"a\rb", b"a\r", b"\0", b"x" * 3000, b"Message-ID: <other@test.example>"]


def odd_article(chance, number):
    """An id, the article in wire form, and the names of its odd fields."""
    id = chance.choice(IDS).format(number)
    id_field = chance.choice(ID_FIELDS) if chance.random() < 0.25 else b"Message-ID: %s"
    fields = [b"Path: origin.example!not-for-mail", b"From: tester@test.example", b"Subject: Odd",
              b"Newsgroups: misc.test", id_field % id.encode(),
              b"Date: " + email.utils.formatdate(usegmt=True).encode()]
    chance.shuffle(fields)
    names = [list(FIELDS)[number % len(FIELDS)], *chance.sample(list(FIELDS), chance.randrange(2))]
    for name in names:
        fields.insert(chance.randrange(3), FIELDS[name])
    body = chance.choices(BODY_LINES, k=chance.randrange(5))
    return id, b"\r\n".join([*fields, b"", *body, b".", b""]), names


def store_odd_articles(inn):
    """The odd fields of each article that innd has accepted, by id."""
    chance = random.Random(SEED)
    articles = (odd_article(chance, number) for number in range(COUNT))
    accepted = {id: names for id, wire, names in articles if inn.offer(id, wire)}
    kinds = Counter(name for names in accepted.values() for name in names)
    assert kinds["ends in LF"] and kinds["empty id"] and len(accepted) > COUNT / 2
    return accepted


def stored_bytes(inn, id):
    """None if sm cannot give them."""
    stored = inn.run("sm", "-R", inn.token(id), check=False).stdout
    if not stored:
        return None
    # sm takes a native file whose first line ends in CR for wire form, and prints no final dot.
    return stored if stored.endswith(b"\r\n.\r\n") else to_wire(stored)


@pytest.mark.slow
@pytest.mark.parametrize("storage", STORAGE)
def test_what_innd_stored_is_sent_as_sm_gives_it(make_inn, peer, storage):
    inn = make_inn(**STORAGE[storage])
    inn.feed_to({"a": peer})
    inn.start()
    accepted = store_odd_articles(inn)
    wait_for(lambda: accepted.keys() <= peer.articles.keys(),
             lambda: f"{[pair for pair in accepted.items() if pair[0] not in peer.articles]}")
    for id, names in accepted.items():
        if expected := stored_bytes(inn, id):
            assert peer.articles[id] == expected, f"{id}: {names}"
        else:
            # sm takes a tradspool file that starts with LF for a corrupt one.
            assert "tradspool" in storage and "name starts with LF" in names
