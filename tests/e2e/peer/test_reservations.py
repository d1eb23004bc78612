"""No article is lost to a reservation of our own, and a race with another feeder wastes little."""

import time

import pytest
from harness import HANG_UP, STALL, make_article, wait_for
from harness.relay import Relay

pytestmark = pytest.mark.threaded


class Reservations:
    """Makes a FakePeer behave as Diablo does with precomreject: an article that it has asked for is
    refused to other connections, even once the first has gone, until the reservations end."""

    def __init__(self, peer):
        self.peer = peer
        self.holders = {}
        self.refusals = 0
        peer.on("CHECK", lambda command: self.offer(command, "438 {id}"))
        peer.on("IHAVE", lambda command: self.offer(command, "435 in progress"))

    def offer(self, command, refusal):
        if not self.peer.wants(command.argument):
            return None
        now = time.monotonic()
        holder, since = self.holders.setdefault(command.argument, (command.connection, now))
        if holder is command.connection or now > since + 3:
            return None
        self.refusals += 1
        return refusal


def configure(feeder, peer):
    feeder.configure({"a": peer}, reservation_time=6, no_check_high=100.0, max_connections=1)


def expect_all_delivered(feeder, peer, articles):
    peer.wait_for(article for article in articles if peer.accept(article.id))
    feeder.wait_for_status("a", backlog=0)


def two_in_three(id):
    return int(id[1:].partition("@")[0]) % 3 > 0


@pytest.mark.slow
@pytest.mark.parametrize("streaming", [True, False])
def test_a_cut_connection_loses_nothing_at_a_reserving_peer(feeder, make_peer, streaming):
    peer = make_peer(accept=two_in_three, streaming=streaming)
    reservations = Reservations(peer)
    peer.on("TAKETHIS" if streaming else "BODY", HANG_UP, times=1)
    configure(feeder, peer)
    feeder.start()
    feeder.feed(articles := feeder.make_articles(60), "a")
    expect_all_delivered(feeder, peer, articles)
    assert reservations.refusals > 0
    assert feeder.peer_status("a")["refused"] == 20


@pytest.mark.slow
@pytest.mark.parametrize("how", ["restart", "kill", "kill twice"])
def test_the_next_feeder_makes_good_the_offers_that_were_left(feeder, make_peer, how):
    peer = make_peer(accept=two_in_three)
    reservations = Reservations(peer)
    peer.on("TAKETHIS", STALL, times=1)
    configure(feeder, peer)
    feeder.start()
    feeder.feed(articles := feeder.make_articles(60), "a")
    wait_for(lambda: peer.bodies, "the stall")
    # However slow the restart is, the reservations are to be met.
    reservations.holders = {id: (None, float("inf")) for id in reservations.holders}
    if how == "restart":
        assert feeder.finish() == 0
    else:
        feeder.kill()
    feeder.start()
    wait_for(lambda: reservations.refusals, "a refusal")
    if how == "kill twice":
        feeder.kill()
        feeder.start()
    reservations.holders.clear()
    expect_all_delivered(feeder, peer, articles)


def test_an_orderly_restart_keeps_its_promises_before_it_leaves(feeder, make_peer):
    peer = make_peer(delay=0.3)
    feeder.configure({"a": peer}, max_connections=1, reservation_time=600)
    feeder.start()
    feeder.feed(articles := feeder.make_articles(20), "a")
    wait_for(lambda: peer.seen("CHECK"), "an offer")
    assert feeder.finish() == 0
    assert set(peer.articles) == peer.offered()

    # Nothing was left unfinished, so the next feeder believes a refusal at once.
    feeder.start()
    feeder.feed(articles, "a")
    feeder.wait_for_status("a", backlog=0, refused=20)


@pytest.mark.slow
def test_a_killed_feeder_loses_nothing_at_an_innd_that_refuses_what_it_has_reserved(
        feeder, make_inn):
    """The relay keeps innd's end open, as a router between the two would."""
    inn = make_inn(incoming={"resendid": "false"})
    inn.start()
    with Relay(inn.port, hold_from=b"TAKETHIS") as relay:
        feeder.configure({"a": inn.conf(port_number=relay.port)}, reservation_time=12)
        feeder.start()
        feeder.feed(articles := feeder.make_articles(20), "a")
        wait_for(lambda: relay.is_holding, "the first article")
        feeder.kill()
        relay.hold_from = None
        feeder.start()
        inn.wait_for(articles)


@pytest.mark.slow
def test_two_feeders_that_race_into_one_innd_waste_under_a_tenth(make_feeder, make_inn):
    inn = make_inn()
    inn.start()
    articles = [make_article(size=3000) for _ in range(2000)]
    feeders = [make_feeder(), make_feeder()]
    lines = "".join(feeders[0].store(article).line("a") for article in articles)
    with Relay(inn.port, delay=0.02) as relay:
        for feeder in feeders:
            feeder.configure({"a": inn.conf(port_number=relay.port)})
            feeder.start()
            feeder.wait_for_log("connected")
            feeder.ctl("pause", "a")
            feeder.write(lines)
            feeder.wait_for_status("a", backlog=len(articles), state="paused", connections=[])
        # Both are let through at the same moment.
        relay.close_gate()
        for feeder in feeders:
            feeder.ctl("resume", "a")
        wait_for(lambda: relay.waiting_at_gate == 2, "both connections")
        relay.open_gate()
        ends = [feeder.wait_for_status("a", backlog=0) for feeder in feeders]
    assert sum(end["accepted"] for end in ends) == len(articles)
    assert sum(end["rejected"] for end in ends) < len(articles) / 10
