"""Whatever happens to the spool, and whenever, a peer gets the right article or none."""

import os
import random
import signal
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

from harness import Article, make_article, wait_for
from harness.certificates import Identity
from harness.inn import STORAGE

# Those that are read together, read alone, spliced, and sent in pieces.
SIZES = [3000, 3000, 60_000, 200_000, 750_000, 750_000, 5_000_000]
ROUNDS = 6
CAF_INDEX_BYTES = 7_000_000
COMMANDS = {"CAPABILITIES", "MODE", "CHECK", "TAKETHIS", "IHAVE", "QUIT"}


@dataclass
class Stored:
    article: Article
    path: Path
    offset: int
    text: bytes  # as it lies there
    is_damaged: bool = False


class Store:
    """Stores articles with sm, or as plain files, and then damages them."""

    def __init__(self, inn, feeder, chance):
        self.inn, self.feeder, self.chance = inn, feeder, chance
        self.all = []

    def add(self):
        articles = [self._make(size) for size in self.chance.sample(SIZES, len(SIZES))]
        if self.inn:
            self.inn.store(articles)
        else:
            for article in articles:
                self.feeder.store(article, wire=self.chance.random() < 0.5)
        self.all += self._find(articles)
        return articles

    def overwrite(self, victim):
        """Puts another article of just the same length in its place."""
        with victim.path.open("r+b", buffering=0) as file:
            file.seek(victim.offset)
            file.write(victim.text.replace(b"@test.", b"@evil.").replace(b"good", b"evil"))

    def truncate(self, victim):
        # A file in native form that is cut at a line end is a shorter article, to INN too.
        cut = victim.text.index(b"good", self.chance.randrange(len(victim.text) - 100)) + 1
        size = victim.path.stat().st_size
        os.truncate(victim.path, victim.offset + cut if self.inn else 0)
        if victim.path.name == "one":
            os.truncate(victim.path, size)
        for other in self.all:
            other.is_damaged |= other.path == victim.path and other.offset > victim.offset

    def remove(self, victim):
        if self.inn:
            self.inn.run("sm", "-d", victim.article.location)
        else:
            victim.path.unlink()

    def _make(self, size):
        lines = [b"%s good %d %d\n" % (b"." * (n % 3), len(self.all), self.chance.getrandbits(150))
                 for n in range(20)]
        return make_article(body=b"".join(lines) * (size // 1100))

    def _find(self, articles):
        spool = self.inn.folder / "spool" if self.inn else self.feeder.spool
        known = {each.path for each in self.all if each.offset == 0 and not each.is_damaged}
        found, rounds = {}, len(self.all) // len(SIZES) + 1
        for path in filter(Path.is_file, set(spool.rglob("*")) - known):
            with path.open("rb") as file:
                held = file.read(CAF_INDEX_BYTES + rounds * sum(SIZES) * 5 // 4)
            for article in articles:
                field = f"Message-ID: {article.id}".encode()
                if (at := held.rfind(field)) >= 0:
                    text = article.wire if held[at + len(field)] == ord("\r") else article.text
                    found[article.id] = Stored(article, path, at - text.index(field), text)
        return [found[article.id] for article in articles]


def stalling(peer):
    """Returns an event. While it is clear, the peer stops before the text of each article."""
    reading = threading.Event()
    for verb in ("TAKETHIS", "BODY"):
        peer.on(verb, lambda command: reading.wait() and None, early=True)
    reading.set()
    return reading


@pytest.mark.slow
@pytest.mark.parametrize("storage", [*STORAGE, "files"])
def test_every_body_is_right_whatever_happens_to_the_store(make_inn, feeder, make_peer, workdir,
                                                           storage):
    """RINGFEED_SEED gives other moments."""
    chance = random.Random(storage + os.environ.get("RINGFEED_SEED", "1"))
    inn = make_inn(**STORAGE[storage], buffer_kib=1024 * 1024) if storage in STORAGE else None
    if inn:
        feeder.environment["INNCONF"] = str(inn.inn_conf)
    identity = Identity(workdir, "news.test.example")
    peers = {"plain": make_peer(), "narrow": make_peer(receive_buffer=24 * 1024),
             "ihave": make_peer(streaming=False), "tls": make_peer(tls=identity.server_context())}
    gates = [stalling(peer) for peer in peers.values()]
    feeder.start_with({**peers, "tls": peers["tls"].conf(tls="implicit",
                                                         tls_fingerprint=identity.fingerprint())})
    store, worker = Store(inn, feeder, chance), feeder.worker_pid()

    for _ in range(ROUNDS):
        articles = store.add()
        for gate in gates:
            gate.clear() if chance.random() < 0.6 else gate.set()
        feeder.feed(articles, *peers)
        for _ in range(4):
            time.sleep(chance.choice([0, 0.002, 0.02, 0.1]))
            os.kill(worker, chance.choice([signal.SIGSTOP, signal.SIGCONT]))
            if sound := [each for each in store.all[-len(SIZES):] if not each.is_damaged]:
                victim = chance.choice(sound)
                victim.is_damaged = True
                harms = [store.overwrite, store.overwrite, store.truncate, store.remove]
                chance.choice(harms)(victim)
            chance.choice(gates).set()
        os.kill(worker, signal.SIGCONT)
        if chance.random() < 0.7:
            for gate in gates:
                gate.set()
            time.sleep(0.2)

    for gate in gates:
        gate.set()
    feeder.feed(store.add(), *peers)
    originals = {each.article.id: each.article.wire for each in store.all}

    def wrong(peer):
        return [id for id, body in list(peer.bodies) if body != originals.get(id)]

    def is_done(name):
        status = feeder.peer_status(name)
        return status["received"] == len(originals) and status["backlog"] == status["retrying"]

    for name, peer in peers.items():
        wait_for(lambda: wrong(peer) or is_done(name), f"{name} to be offered everything")
        assert wrong(peer) == []
        peer.wait_for(each.article for each in store.all if not each.is_damaged)
        assert wrong(peer) == [] and {command.verb for command in peer.commands} <= COMMANDS


@pytest.mark.parametrize("streaming", [True, False])
def test_an_article_that_changes_while_it_is_sent_in_pieces_is_not_finished(feeder, make_peer,
                                                                            streaming):
    peer = make_peer(streaming=streaming)
    peer.stop_reading_at_byte(100_000)
    long, short = feeder.store(make_article(size=30_000_000)), feeder.store(make_article())
    feeder.start_with({"a": peer})
    feeder.feed([long, short], "a")
    wait_for(lambda: peer.connections and peer.connections[0].stalled, "the peer to stall")
    with open(long.location, "r+b") as file:
        file.write(long.text.replace(b"@test.", b"@evil.").replace(b"x", b"y"))
    peer.resume()

    feeder.wait_for_status("a", accepted=1, missing=1, backlog=0)
    assert peer.bodies == [(short.id, short.wire)]
    feeder.wait_for_log("cannot be finished: .* has changed")
