"""ringfeedctl probe, against working and faulty peers."""

import re

import pytest

from harness import HANG_UP, SILENCE

LOGIN = {"username": "feeder", "password": "sesame"}


def probe(feeder, keys, *arguments):
    """The exit code, and the report by its labels."""
    feeder.configure({"a": keys})
    done = feeder.ctl("probe", "a", *arguments, check=False)
    assert "sesame" not in done.stdout + done.stderr
    return done.returncode, {line[:14].strip(): line[14:] for line in done.stdout.splitlines()}


def test_a_sound_peer_is_described_and_sent_no_article(feeder, make_peer):
    peer = make_peer(login=("feeder", "sesame"))
    code, report = probe(feeder, peer.conf(**LOGIN))
    assert (code, report["result"], report["mode"]) == (0, "ok", "streaming")
    assert (report["greeting"], report["login"]) == ("200 fake peer ready", "as feeder")
    assert "STREAMING" in report["capabilities"] and re.match(r"\d", report["round trip"])
    assert peer.seen("QUIT") and not peer.bodies
    assert list(feeder.backlog.iterdir()) == []


def test_an_old_peer_is_fed_by_ihave(feeder, make_peer):
    peer = make_peer(streaming=False, capabilities=False)
    code, report = probe(feeder, peer)
    assert (code, report["capabilities"]) == (0, "not given") and "IHAVE" in report["mode"]
    assert not peer.offered()


@pytest.mark.parametrize("options, rule, keys, problem, advice", [
    ({"up": False}, None, {}, "refused", "port-number"),
    ({}, ("GREETING", ["502 not you", HANG_UP]), {}, "502 not you", "incoming.conf"),
    ({}, ("GREETING", ["400 throttled", HANG_UP]), {}, "400 throttled", "throttled"),
    ({}, ("GREETING", "SSH-2.0-OpenSSH"), {}, "SSH-2.0", ""),
    ({}, ("CHECK", "480 who are you"), {}, "480", "username"),
    ({}, ("CHECK", HANG_UP), {}, "closed|hung up", ""),
    ({"login": ("feeder", "other")}, None, LOGIN, "481", "password"),
    ({"login": ("feeder", "other")}, None, {}, "480|login", "username"),
    ({"streaming": False, "capabilities": ["VERSION 2", "READER"]}, None, {}, "reader", ""),
    ({}, None, {"tls": "implicit"}, "TLS", "port-number"),
    ({}, None, {"tls": "starttls"}, "TLS", "tls"),
])
def test_a_fault_is_named(feeder, make_peer, options, rule, keys, problem, advice):
    peer = make_peer(**options)
    if rule:
        peer.on(*rule)
    code, report = probe(feeder, peer.conf(**keys))
    assert code == 1 and re.match(f"FAILED: .*({problem})", report["result"]), report
    assert advice in report.get("advice", "")


def test_a_peer_that_wants_a_login_and_allows_none_is_not_blamed_on_the_password(feeder, make_peer):
    peer = make_peer(login=("feeder", "sesame"), capabilities=["AUTHINFO", "IHAVE", "STREAMING"])
    code, report = probe(feeder, peer.conf(**LOGIN))
    assert code == 1 and "allows none" in report["result"] and "tls" in report["advice"]
    assert report["login"].startswith("not tried")

    feeder.start()
    feeder.feed(feeder.make_articles(1), "a")
    feeder.wait_for_log("480 .*allows none")
    feeder.wait_for_status("a", state="down")
    status = feeder.ctl("status").stdout
    assert "allows none" in status and "password" not in status
    assert not peer.seen("AUTHINFO")


def test_a_silent_peer_is_given_up_on(feeder, peer):
    peer.on("GREETING", SILENCE)
    code, report = probe(feeder, peer, "-t", 1)
    assert code == 1 and "no greeting within" in report["result"]
    assert "tls: implicit" in report["advice"] and "-t" in report["advice"]


def test_a_real_innd_is_probed_with_right_and_wrong_passwords(feeder, make_inn):
    inn = make_inn(password="sesame")
    inn.start()
    code, report = probe(feeder, inn.conf(**LOGIN))
    assert (code, report["mode"]) == (0, "streaming") and "INN" in report["capabilities"]
    for keys in ({}, {**LOGIN, "password": "wrong"}):
        code, report = probe(feeder, inn.conf(**keys))
        assert code == 1 and "password" in report["advice"], report
    inn.ctlinnd("throttle", "disk full")
    code, report = probe(feeder, inn.conf(**LOGIN))
    assert code == 1 and "disk full" in report["result"]


def test_an_rnews_peers_folder_is_looked_at(feeder, workdir):
    keys = {"transport": "rnews", "rnews_directory": workdir / "batches"}
    assert probe(feeder, keys)[0] == 0 and not (workdir / "batches").exists()
    (workdir / "batches").touch()
    assert probe(feeder, keys)[0] == 1
