"""Feeds other than plain NNTP: rnews, xbatch, nntp-v2 and headers alone."""

import re
import sys

import pytest

from harness import FakePeer, make_article, wait_for
from harness.batches import batches_in, split_batch, texts_in, texts_of


def awkward_articles(feeder):
    bodies = [b".\n..\n", bytes(range(128, 256)) + b"\n", b"#! rnews 5\n", b"x" * 5000 + b"\n"]
    return [feeder.store(make_article(body=body)) for body in bodies]


def test_real_rnews_accepts_the_batches_in_a_folder(feeder, make_inn):
    folder = feeder.folder / "uucp"
    articles = [*awkward_articles(feeder), *feeder.make_articles(40, size=1500),
                *feeder.make_articles(1, size=50_000)]
    feeder.configure({"a": {"transport": "rnews", "rnews_directory": folder, "batch_size": 20_000}})
    feeder.start()
    feeder.feed(articles, "a")
    feeder.wait_for_status("a", accepted=len(articles), backlog=0)

    assert texts_in(folder) == texts_of(articles)
    batches = batches_in(folder)
    assert len(batches) < 12
    assert all(len(batch) <= 20_000 or len(split_batch(batch)) == 1 for batch in batches)
    inn = make_inn()
    inn.start()
    for batch in batches:
        inn.run("rnews", input=batch)
    inn.wait_for(articles)
    for article in articles[:4]:
        assert inn.retrieve(inn.token(article.id)).endswith(article.wire.partition(b"\r\n\r\n")[2])


def test_innd_feeds_through_a_pipe_to_real_rnews(make_inn):
    target, source = make_inn(), make_inn()
    target.start()
    command = f"/usr/bin/env INNCONF={target.inn_conf} {target.installation.program('rnews')}"
    source.feed_to({"a": {"transport": "rnews", "rnews_command": command}})
    source.start()
    articles = [make_article() for _ in range(20)]
    source.post(articles)
    target.wait_for(articles)


def test_a_failing_command_is_reported_and_loses_nothing(feeder):
    folder = feeder.folder / "taken"
    script = feeder.folder / "take.py"
    script.write_text("import os, sys\n"
                      f"if not os.path.isdir('{folder}'): sys.exit('the modem is off')\n"
                      f"open(f'{folder}/{{os.getpid()}}', 'wb').write(sys.stdin.buffer.read())\n")
    articles = feeder.make_articles(10)
    feeder.configure({"a": {"transport": "rnews", "rnews_command": f"{sys.executable} {script}"}})
    feeder.start()
    feeder.feed(articles, "a")

    feeder.wait_for_log("status 1: the modem is off")
    folder.mkdir()
    feeder.wait_for_status("a", accepted=10, backlog=0, aside=0)
    assert texts_in(folder) == texts_of(articles)


@pytest.mark.slow
def test_innd_keeps_every_xbatch(feeder, make_inn):
    inn = make_inn(incoming={"xbatch": "true"}, password="sesame")
    inn.start()
    articles = awkward_articles(feeder) + feeder.make_articles(30, size=1500)
    feeder.configure({"a": inn.conf(transport="xbatch", batch_size=15_000, max_connections=1,
                                    username="fred", password="sesame")})
    feeder.start()
    feeder.feed(articles, "a")
    feeder.wait_for_status("a", accepted=len(articles), backlog=0)

    incoming = inn.folder / "spool/incoming"
    assert len(batches_in(incoming)) >= 4
    assert texts_in(incoming) == texts_of(articles)
    inn.write("etc/passwd.nntp", f"{inn.host}:fred:sesame\n")
    inn.run("rnews", "-U")
    inn.wait_for(articles)


def test_xbatch_finds_the_size_that_innd_takes(feeder, make_inn):
    inn = make_inn(incoming={"xbatch": "true"}, maxartsize=20_000)
    inn.start()
    articles = feeder.make_articles(20, size=1500)
    feeder.configure({"a": inn.conf(transport="xbatch", max_connections=1)})
    feeder.start()
    feeder.feed(articles, "a")
    feeder.wait_for_status("a", accepted=20, backlog=0)
    assert texts_in(inn.folder / "spool/incoming") == texts_of(articles)


def test_an_innd_that_allows_no_xbatch_or_header_feed_gets_nothing(feeder, make_inn):
    inn = make_inn()
    inn.start()
    feeder.configure({"batches": inn.conf(transport="xbatch"),
                      "headers": inn.conf(headers_only=True)})
    feeder.start()
    feeder.feed(feeder.make_articles(5), "batches", "headers")

    feeder.wait_for_log("batches.*XBATCH: 502.*incoming.conf")
    feeder.wait_for_log("headers.*MODE HEADFEED: 501")
    for name in ("batches", "headers"):
        feeder.wait_for_status(name, backlog=5, aside=0)
    assert not inn.accepted()


def test_a_header_feed_has_no_bodies(feeder, peer):
    peer.on("MODE", "250 headers will do", id="HEADFEED")
    article = feeder.make_articles(1, size=5000)[0]
    feeder.configure({"a": peer.conf(headers_only=True)})
    feeder.start()
    feeder.feed([article], "a")

    peer.wait_for([article], exact=False)
    headers = article.wire.partition(b"\r\n\r\n")[0]
    assert re.fullmatch(re.escape(headers) + rb"\r\nBytes: 5\d\d\d\r\n\r\n\.\r\n",
                        peer.articles[article.id])


class DraftPeer(FakePeer):
    """A server of the 1992 draft, with the exchanges of its sections 3.6 to 3.10 and D.3."""

    def __init__(self, batch_limit, **options):
        super().__init__(streaming=False, capabilities=False, **options)
        self.batch_limit = batch_limit
        self.batching = False
        self.batches = []

    def _usual_reply(self, command):
        connection = command.connection
        match command.line.split():
            case []:
                if command.verb == "GREETING":
                    return ["200-A server of 1992", "090 debugging", "200 ready"]
            case ["VERSION", "2", *_]:
                return "207 2 nntpd 2.0"
            case ["OPTION", option]:
                self.batching = option != "BATCH=OFF"
                return f"204 BATCH={self.batch_limit if self.batching else 'OFF'}"
            case ["AUTHINFO", "SIMPLE"]:
                connection.write(b"350 who are you?\r\n")
                given = tuple(connection.read_until(b"\n").decode().split())
                connection.logged_in = given == self.login
                return "250 welcome" if connection.logged_in else "455 no"
            case ["IHAVE", *_] if self.login and not connection.logged_in:
                return "451 SIMPLE"
            case ["IHAVE"] if self.batching:
                connection.write(b"361 send the list\r\n")
                ids = connection.read_article().decode().split()[:-1]
                return ["265 these are wanted", *filter(self.wants, ids), "."]
            case ["BATCH"] if self.batching:
                connection.write(b"363 send the batch\r\n")
                self.batches.append(connection.read_article())
                return "263 received"
            case ["IHAVE", _] if self.batching:
                return "501 batch mode is on"
        return super()._usual_reply(command)

    def batched_texts(self):
        stuffed = b"".join(batch.removesuffix(b".\r\n") for batch in self.batches)
        return sorted(split_batch(re.sub(rb"(?m)^\.", b"", stuffed).replace(b"\r\n", b"\n")))


def test_nntp_v2_follows_the_draft(feeder, make_peer):
    wanted = awkward_articles(feeder) + feeder.make_articles(20, size=1000)
    unwanted = feeder.make_articles(5)
    large = feeder.make_articles(1, size=30_000)
    peer = make_peer(kind=DraftPeer, batch_limit=10_000, login=("fred", "sesame"),
                     accept=lambda id: id not in {article.id for article in unwanted})
    feeder.configure({"a": peer.conf(transport="nntp-v2", username="fred", password="sesame",
                                     max_connections=1)})
    feeder.start()
    feeder.feed(wanted[:10] + unwanted + large + wanted[10:], "a")

    feeder.wait_for_status("a", accepted=25, refused=5, backlog=0)
    assert peer.batched_texts() == texts_of(wanted)
    assert max(map(len, peer.batches)) <= 10_000
    peer.wait_for(large)
    assert len(peer.connections) == 1


def test_nntp_v2_falls_back_to_ihave_with_real_innd(feeder, make_inn):
    inn = make_inn(password="sesame")
    inn.start()
    articles = feeder.make_articles(5)
    feeder.configure({"a": inn.conf(transport="nntp-v2", username="fred", password="sesame")})
    feeder.start()
    feeder.feed(articles, "a")
    inn.wait_for(articles)
    assert wait_for(lambda: feeder.peer_status("a"))["mode"].lower() == "ihave"
