"""A peer that chokes on a command that we can do without is fed without it."""

import pytest

from harness import HANG_UP, NO_RETRY, SILENCE, holds_for, wait_for

CHOKES = {
    "400": ["400 no such command", HANG_UP], "hang-up": HANG_UP, "silence": SILENCE,
    "garbage": b"\xff\xfe what\r\n", "500 and a hang-up": ["500 what?", HANG_UP]}


@pytest.mark.parametrize("reply", CHOKES)
def test_streaming_goes_on_without_capabilities(feeder, peer, reply):
    peer.on("CAPABILITIES", CHOKES[reply])
    peer.wait_for(feeder.start_and_feed(peer.conf(response_timeout=2), **NO_RETRY))
    assert len(peer.seen("CAPABILITIES")) == 1 and not peer.seen("IHAVE")
    assert "ringfeed leaves out CAPABILITIES" in feeder.log()


@pytest.mark.parametrize("verbs, keys", [
    (["MODE"], {}), (["CAPABILITIES", "MODE"], {}), (["COMPRESS"], {"compress": True}),
    (["VERSION"], {"transport": "nntp-v2"})])
def test_any_optional_command_is_left_out(feeder, make_peer, verbs, keys):
    peer = make_peer(capabilities=["VERSION 2", "IHAVE", "COMPRESS DEFLATE"])
    for verb in verbs:
        peer.on(verb, HANG_UP)
    peer.wait_for(feeder.start_and_feed(peer.conf(**keys), **NO_RETRY))
    assert all(f"ringfeed leaves out {verb}" in feeder.log() for verb in verbs)


def test_compression_that_is_granted_and_does_not_work_is_left_out(feeder, make_peer):
    peer = make_peer(capabilities=["VERSION 2", "IHAVE", "STREAMING", "COMPRESS DEFLATE"])
    peer.on("COMPRESS", ["206 compressing", b"\xff\xff\xff\xff"])
    peer.wait_for(feeder.start_and_feed(peer.conf(compress=True), **NO_RETRY))


@pytest.mark.parametrize("verb, keys", [
    ("STARTTLS", {"tls": "starttls", "tls_fingerprint": "00" * 32}),
    ("AUTHINFO", {"username": "fred", "password": "sesame"}), ("MODE", {"headers_only": True})])
def test_tls_login_and_header_feeds_are_never_left_out(feeder, peer, verb, keys):
    peer.on(verb, HANG_UP)
    feeder.start_and_feed(peer.conf(**keys))
    wait_for(lambda: len(peer.seen(verb)) >= 3, "three attempts")
    assert not peer.offered()


@pytest.mark.slow
def test_a_passing_fault_does_not_end_streaming_for_good(feeder, make_peer):
    peer = make_peer(capabilities=["VERSION 2", "IHAVE"])
    peer.on("MODE", ["400 restarting", HANG_UP], times=1)
    peer.wait_for(feeder.start_and_feed(peer))
    feeder.wait_for_log("ringfeed leaves out MODE STREAM")
    wait_for(lambda: len(peer.seen("MODE")) > 1, "another try")
    more = feeder.make_articles(1)
    feeder.feed(more, "a")
    peer.wait_for(more)
    assert peer.seen("TAKETHIS", id=more[0].id)


def test_a_peer_that_fails_on_everything_is_left_to_rest_and_keeps_its_commands(feeder, peer):
    for verb in ("CAPABILITIES", "MODE", "IHAVE"):
        peer.on(verb, ["400 throttled", HANG_UP])
    articles = feeder.start_and_feed(peer, **NO_RETRY)
    feeder.wait_for_status("a", state="down")
    holds_for(lambda: len(peer.connections) == 3, 0.5)
    peer.behave()
    feeder.ctl("retry")
    peer.wait_for(articles)
    assert len(peer.seen("IHAVE")) == 1
