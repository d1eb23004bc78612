"""Peers that answer oddly, fail or misbehave: nothing is lost and nothing stalls.

Most tests give each oddity a peer of its own, and feed them all from one ringfeed.
"""

import signal
import time

import pytest

from harness import HANG_UP, RESET, SILENCE, STALL, FakePeer, holds_for, wait_for


def peers_with_rules(make_peer, cases, **rule):
    """A peer for each (verb, reply). Those with a rule for IHAVE or BODY do not stream."""
    peers = {}
    for number, (verb, reply) in enumerate(cases):
        peer = peers[f"{verb.lower()}{number}"] = make_peer(streaming=verb not in ("IHAVE", "BODY"))
        peer.on(verb, reply, **rule)
    return peers


def expect_all_delivered(feeder, peers, articles):
    for name, peer in peers.items():
        feeder.wait_for_status(name, backlog=0, aside=0)
        peer.wait_for(articles, timeout=1)


def spelling(form):
    """A peer that puts each of its usual one-line replies into `form`."""
    class Peer(FakePeer):
        def _usual_reply(self, command):
            usual = super()._usual_reply(command)
            if not isinstance(usual, str):
                return usual
            code, _, text = usual.replace("{id}", command.argument).partition(" ")
            return form.format(code=code, text=text).encode()

    return Peer


@pytest.mark.parametrize("streaming", [True, False])
def test_odd_spellings_cost_no_connection(feeder, make_peer, streaming):
    forms = {
        "bare-lf": "{code} {text}\n",
        "blanks": " \t{code}  {text} \r\n",
        "hyphen": "{code}-{text}\r\n",
        "no-id": "{code}\r\n",
        "text-for-id": "{code} very well\r\n",
        "text-after-id": "{code} {text} very well\r\n",
        "continued": "{code}-{text}\r\n{code}-and so\r\n{code} on\r\n",
        "remarks": "199 by the way\r\n\r\n{code} {text}\r\n",
    }
    peers = {name: make_peer(kind=spelling(form), streaming=streaming, capabilities=False)
             for name, form in forms.items()}
    articles = feeder.make_articles(20)
    for peer in peers.values():
        peer.articles.update({article.id: article.wire for article in articles[5:10]})
    feeder.start_with(peers)
    feeder.feed(articles, *peers)

    for name, peer in peers.items():
        feeder.wait_for_status(name, accepted=15, refused=5, backlog=0)
        peer.wait_for(articles)
        assert len(peer.connections) == 1, name
        assert bool(peer.seen("IHAVE")) != streaming, name


def test_replies_out_of_order_go_to_their_own_articles(feeder, peer):
    articles = feeder.make_articles(6)
    late, unwanted = articles[0], articles[1]
    peer.on("CHECK", SILENCE, id=late.id, times=1)
    peer.on("CHECK", ["438 {id}", f"238 {late.id}"], id=unwanted.id)
    feeder.start_with({"a": peer})
    feeder.feed(articles, "a")

    feeder.wait_for_status("a", accepted=5, refused=1, backlog=0)
    assert set(peer.articles) == {article.id for article in articles} - {unwanted.id}
    assert len(peer.connections) == 1


def test_a_final_answer_counts_once_and_keeps_the_connection(feeder, make_peer):
    cases = {
        ("CHECK", "439 {id}"): "refused",
        ("TAKETHIS", "438 {id}"): "refused",
        ("TAKETHIS", "439 {id} no such newsgroup"): "rejected",
        ("TAKETHIS", "439 too old"): "rejected",
        ("BODY", "435 duplicate"): "refused",
        ("BODY", "437 spam"): "rejected",
    }
    articles = feeder.make_articles(5)
    peers = peers_with_rules(make_peer, cases, id=articles[2].id)
    article_log = feeder.folder / "articles.log"
    feeder.start_with(peers, article_log=article_log)
    feeder.feed(articles, *peers)

    for (name, peer), outcome in zip(peers.items(), cases.values()):
        feeder.wait_for_status(name, accepted=4, backlog=0, **{outcome: 1})
        assert len(peer.connections) == 1, name
    assert feeder.finish() == 0
    for reason in ("no such newsgroup", "too old", "spam"):
        assert reason in article_log.read_text()


def test_a_rejection_in_the_middle_of_a_large_body(feeder, make_peer):
    large = feeder.make_articles(1, size=12_000_000)[0]
    others = feeder.make_articles(5)
    peers = peers_with_rules(make_peer, [("TAKETHIS", "439 {id} too big"), ("BODY", "437 too big")],
                             id=large.id, early=True)
    feeder.start_with(peers)
    feeder.feed([large, *others], *peers)

    for name, peer in peers.items():
        feeder.wait_for_status(name, accepted=5, rejected=1, backlog=0)
        peer.wait_for(others)
        wait_for(lambda: len(peer.bodies) == 6, "the end of the large body")
        assert [body == large.wire for id, body in peer.bodies if id == large.id] == [True]
        assert len(peer.connections) == 1, name


@pytest.mark.slow
def test_after_one_odd_reply_a_quiet_feed_still_arrives(feeder, make_peer):
    anywhere = ["400 bye", "403 fault", "480 who?", "500 what?", "501 syntax", "502 no", "503 oops",
                "205 bye", "299 novel", "rubbish", b"\0\xff\r\n", b"x" * 5000, HANG_UP, RESET]
    cases = [(verb, reply) for verb in ("CHECK", "TAKETHIS", "IHAVE", "BODY") for reply in anywhere]
    cases += [("CHECK", "438 <unknown@test.example>"), ("CHECK", "239 {id}"),
              ("CHECK", [b"43", HANG_UP]), ("TAKETHIS", "238 {id}"), ("TAKETHIS", "431 {id}"),
              ("TAKETHIS", "439 <unknown@test.example>"), ("IHAVE", "235 early"),
              ("IHAVE", "436 later"), ("IHAVE", "437 early"), ("BODY", "436 later")]
    articles = feeder.make_articles(8)
    peers = peers_with_rules(make_peer, cases, id=articles[3].id, times=1)
    feeder.start_with(peers)
    feeder.feed(articles, *peers)
    expect_all_delivered(feeder, peers, articles)


@pytest.mark.slow
def test_a_poison_article_is_set_aside_while_the_rest_flow(feeder, make_peer):
    cases = [("CHECK", "501 poison"), ("CHECK", "502 poison"), ("TAKETHIS", "500 poison"),
             ("TAKETHIS", "503 {id} poison"), ("TAKETHIS", "439 <poison@test.example>"),
             ("IHAVE", "501 poison"), ("BODY", "503 poison"), ("TAKETHIS", HANG_UP)]
    poison, *others = feeder.make_articles(20)
    peers = peers_with_rules(make_peer, cases, id=poison.id)
    feeder.start_with(peers)
    feeder.feed([poison, *others], *peers)

    for (name, peer), (verb, reply) in zip(peers.items(), cases):
        peer.wait_for(others)
        feeder.wait_for_status(name, set_aside=1, aside=1, backlog=0)
        reason = feeder.wait_for_log(f"{name} set aside {poison.id}: (.*)")[1]
        assert reply is HANG_UP or "poison" in reason
        if verb == "TAKETHIS":
            tries = peer.seen("TAKETHIS", id=poison.id)
            assert len({command.connection for command in tries}) == len(tries) < 10


@pytest.mark.slow
def test_many_poison_articles_among_sound_ones(feeder, make_peer):
    articles = feeder.make_articles(60)
    poison = articles[:50:5]
    cases = [("CHECK", "501 poison"), ("TAKETHIS", HANG_UP), ("BODY", "503 poison"),
             ("BODY", HANG_UP)]
    peers = peers_with_rules(make_peer, cases, id=poison[0].id)
    for peer, (verb, reply) in zip(peers.values(), cases):
        for article in poison[1:]:
            peer.on(verb, reply, id=article.id)
    feeder.start_with(peers)
    feeder.feed(articles, *peers)

    for name, peer in peers.items():
        peer.wait_for(article for article in articles if article not in poison)
    # Only an article that gets through afterwards shows that the last of them are at fault.
    for name in peers:
        wait_for(lambda: feeder.feed(feeder.make_articles(1), name)
                 or feeder.peer_status(name)["aside"] == len(poison), "all to be set aside")
        feeder.wait_for_status(name, aside=len(poison), backlog=0)


def test_a_run_of_poison_articles_is_not_taken_for_a_dead_peer(feeder, peer):
    poison, sound = feeder.make_articles(12), feeder.make_articles(200)
    for article in poison:
        peer.on("CHECK", HANG_UP, id=article.id)
    feeder.start_with({"a": peer}, initial_reconnect_time=600, max_reconnect_time=600,
                      no_check_high=100.0)
    feeder.feed(poison + sound, "a")
    peer.wait_for(sound)


def test_a_wanted_article_goes_though_the_next_ones_draw_errors(feeder, peer):
    wanted, *poison = feeder.make_articles(5)
    for article in poison:
        peer.on("CHECK", "501 poison", id=article.id)
    # At this rate the wanted article is still held back when the errors come.
    feeder.start_with({"a": peer}, max_rate=100, initial_reconnect_time=600, max_reconnect_time=600)
    feeder.feed([wanted, *poison], "a")
    peer.wait_for([wanted])


@pytest.mark.slow
def test_a_failing_peer_has_nothing_set_aside_and_is_left_to_rest(feeder, make_peer):
    cases = [("CHECK", ["400 throttled", HANG_UP]), ("TAKETHIS", ["400 paused", HANG_UP]),
             ("CHECK", "480 who?"), ("TAKETHIS", "480 {id}"), ("CHECK", "500 what?"),
             ("IHAVE", "502 no"), ("BODY", "403 disk full"), ("CHECK", HANG_UP),
             ("GREETING", ["400 too many", HANG_UP]), ("GREETING", ["502 go away", HANG_UP])]
    peers = peers_with_rules(make_peer, cases)
    down = make_peer(up=False)
    everyone = {**peers, "down": down}
    articles = feeder.make_articles(30)
    feeder.start_with(everyone, max_reconnect_time=4)
    feeder.feed(articles, *everyone)

    def longest_pause(peer):
        firsts = {}
        for command in list(peer.commands):
            firsts.setdefault(command.connection, command.time)
        times = list(firsts.values())
        return max((after - before for before, after in zip(times, times[1:])), default=0)

    for name, peer in peers.items():
        if not name.startswith("greeting"):
            wait_for(lambda: longest_pause(peer) > 3, f"the pauses for {name} to grow")
        assert len(peer.connections) < 15, name
    for status in feeder.status()["peers"]:
        assert (status["set_aside"], status["backlog"]) == (0, 30), status
    feeder.wait_for_log("check2.*480 who.*set username and password")
    feeder.wait_for_log("ihave5.*502 no.*not allowed to feed")

    for peer in peers.values():
        peer.behave()
    down.start()
    expect_all_delivered(feeder, everyone, articles)


def test_a_connection_may_end_or_go_deaf_at_any_byte(feeder, make_peer):
    articles = feeder.make_articles(4)
    peers = {}
    for count in range(0, 1100, 97):
        for fault in (HANG_UP, RESET, STALL):
            peer = peers[f"{fault.name}{count}"] = make_peer(streaming=count % 2 == 0)
            peer.fail_at_byte(count, fault)
    feeder.start_with(peers, response_timeout=2)
    feeder.feed(articles, *peers)
    expect_all_delivered(feeder, peers, articles)


def test_a_deferred_article_outlives_its_connection_and_the_process(feeder, peer):
    deferred, other = feeder.make_articles(2)
    peer.on("CHECK", "431 {id}", id=deferred.id)
    feeder.start_with({"a": peer})
    feeder.feed([deferred, other], "a")
    peer.wait_for([other])
    peer.drop_connections()
    wait_for(lambda: len({c.connection for c in peer.seen("CHECK", id=deferred.id)}) > 1,
             "another try on a new connection")
    assert feeder.finish() == 0

    peer.behave()
    feeder.start()
    peer.wait_for([deferred])


@pytest.mark.slow
def test_a_peer_that_defers_everything(feeder, make_peer):
    patient, dropping = make_peer(), make_peer()
    for peer in (patient, dropping):
        peer.on("CHECK", "431 {id}")
    *articles, fresh = feeder.make_articles(11)
    feeder.start_with({"patient": patient, "dropping": dropping.conf(drop_deferred=True)})
    feeder.feed(articles, "patient", "dropping")

    feeder.wait_for_status("dropping", dropped=10, backlog=0)
    wait_for(lambda: len(patient.seen("CHECK", id=articles[0].id)) >= 4, "four tries")
    times = [command.time for command in patient.seen("CHECK", id=articles[0].id)]
    assert times[1] - times[0] > 0.5 and times[3] - times[2] > 2
    assert len(dropping.seen("CHECK")) == 10

    patient.on("CHECK", "238 {id}", id=fresh.id)
    feeder.feed([fresh], "patient")
    patient.wait_for([fresh])
    assert feeder.wait_for_status("patient", backlog=10)["set_aside"] == 0


def test_each_kind_of_server_gets_the_best_mode_it_has(feeder, make_peer):
    login = {"username": "fred", "password": "sesame"}
    kinds = {
        "after-login": (make_peer(login=("fred", "sesame")), login,
                        ["CAPABILITIES", "AUTHINFO", "AUTHINFO", "CAPABILITIES", "CHECK"]),
        "needs-no-login": (make_peer(), login, ["CAPABILITIES", "AUTHINFO", "CHECK"]),
        "old": (make_peer(capabilities=False), {}, ["CAPABILITIES", "MODE", "CHECK"]),
        "older": (make_peer(capabilities=False, streaming=False), {},
                  ["CAPABILITIES", "MODE", "IHAVE"]),
        "told-not-to": (make_peer(), {"streaming": False}, ["CAPABILITIES", "IHAVE"]),
    }
    articles = feeder.make_articles(3)
    feeder.start_with({name: peer.conf(**keys) for name, (peer, keys, _) in kinds.items()})
    feeder.feed(articles, *kinds)

    for name, (peer, _, verbs) in kinds.items():
        peer.wait_for(articles)
        assert [command.verb for command in peer.commands[:len(verbs)]] == verbs, name


def test_an_echoed_password_is_shown_nowhere(feeder, make_peer):
    peer = make_peer(login=("fred", "sesame"))
    peer.on("AUTHINFO", "481 bad: {id}", id="PASS sesame")
    feeder.start_with({"a": peer.conf(username="fred", password="sesame")})
    feeder.feed(feeder.make_articles(1), "a")

    feeder.wait_for_log("481 bad: PASS")
    shown = feeder.peer_status("a")["last_error"]
    assert "481 bad" in shown
    assert "sesame" not in shown + feeder.log()
    assert not peer.offered()


def test_an_endless_reply_is_cut_off_at_its_limit(feeder, make_peer):
    peers = peers_with_rules(make_peer, [
        ("GREETING", b"200 " + b"x" * 100_000),
        ("CAPABILITIES", b"101 list\r\n" + b"X-PADDING\r\n" * 200_000),
        ("CHECK", b"199 remark\r\n" * 200_000),
    ], times=1)
    articles = feeder.make_articles(3)
    feeder.start_with(peers)
    feeder.feed(articles, *peers)

    for name, limit in zip(peers, ["4 KiB", "1 MiB", "1 MiB"]):
        feeder.wait_for_log(f"{name}.*limit of {limit}")
    expect_all_delivered(feeder, peers, articles)


def test_sigterm_while_a_peer_stalls(feeder, peer):
    articles = feeder.make_articles(20, size=500_000)
    peer.stop_reading_at_byte(100_000)
    feeder.start_with({"a": peer})
    feeder.feed(articles, "a")
    wait_for(lambda: peer.connections and peer.connections[0].stalled, "the stall")
    holds_for(lambda: not peer.articles, 0.2)

    began = time.monotonic()
    feeder.signal(signal.SIGTERM)
    assert feeder.wait() == 0
    assert time.monotonic() - began < 15
    feeder.start()
    peer.wait_for(articles)


def test_a_peer_that_goes_deaf_after_an_early_rejection_is_timed_out(feeder, peer):
    large = feeder.make_articles(1, size=12_000_000)[0]
    others = feeder.make_articles(3)
    peer.on("TAKETHIS", ["439 {id} too big", STALL], id=large.id, early=True)
    feeder.start_with({"a": peer}, response_timeout=2)
    feeder.feed([large], "a")
    feeder.wait_for_status("a", rejected=1)
    feeder.feed(others, "a")
    peer.wait_for(others)


def test_several_connections_do_not_defeat_the_back_off(feeder, make_peer):
    # The delay has each connection fail while the next is still being opened.
    peer = make_peer(delay=0.02)
    peer.on("CHECK", ["400 throttled", HANG_UP])
    feeder.start_with({"a": peer}, initial_connections=2, max_connections=2)
    feeder.feed(feeder.make_articles(200), "a")
    wait_for(lambda: len(peer.connections) > 2, "another attempt")
    holds_for(lambda: len(peer.connections) < 12, 2)


@pytest.mark.slow
def test_refusals_do_not_prove_that_a_peer_can_take_articles(feeder, make_peer):
    wanted = feeder.make_articles(6)
    peer = make_peer(accept=lambda id: id in {article.id for article in wanted})
    peer.on("TAKETHIS", "403 disk full")
    feeder.start_with({"a": peer})
    feeder.feed(wanted, "a")

    def has_tried_often():
        feeder.feed(feeder.make_articles(1), "a")
        assert feeder.peer_status("a")["set_aside"] == 0
        return len(peer.seen("TAKETHIS", id=wanted[0].id)) > 4

    wait_for(has_tried_often, "five tries")
    peer.behave()
    peer.wait_for(wanted)


def test_fresh_articles_pass_those_that_failed_in_an_outage(feeder, make_peer):
    peer = make_peer(delay=0.3)
    *failed, fresh = feeder.make_articles(17)
    for article in failed:
        peer.on("CHECK", "503 not now", id=article.id, times=1)
    feeder.start_with({"a": peer})
    wait_for(lambda: peer.seen("CAPABILITIES"), "a connection")
    feeder.feed(failed, "a")
    wait_for(lambda: peer.articles, "the recovery")

    feeder.feed([fresh], "a")
    peer.wait_for([fresh])
    assert list(peer.articles).index(fresh.id) < 10


def test_an_idle_connection_that_the_peer_closes_costs_no_pause(feeder, make_peer):
    peers = {"silent": make_peer(), "polite": make_peer()}
    first, second = feeder.make_articles(2)
    peers["silent"].on("TAKETHIS", ["239 {id}", HANG_UP], id=first.id)
    peers["polite"].on("TAKETHIS", ["239 {id}", "400 idle for too long", HANG_UP], id=first.id)
    feeder.start_with(peers, initial_reconnect_time=600, max_reconnect_time=600)
    feeder.feed([first], *peers)
    for name in peers:
        feeder.wait_for_log(f"{name}:0 cxnsleep")
    feeder.feed([second], *peers)
    expect_all_delivered(feeder, peers, [first, second])
