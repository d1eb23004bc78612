"""A bad file holds up only the peer that needs it, which starts by itself once it is mended."""

import shutil
import signal
import ssl

import pytest

from harness import wait_for
from harness.batches import texts_in, texts_of
from harness.certificates import Identity
from harness.hosts import NAME

PASSWORD = "open-sesame"


def feed_past_the_bad_peer(feeder, good, keys, when, cause):
    """Feeds peers "bad" and "good", and returns the articles, which "bad" still has queued."""
    feeder.configure({"good": good} if when == "reload" else {"bad": keys, "good": good})
    feeder.start()
    if when == "reload":
        feeder.wait_for_status("good", state="idle")
        feeder.configure({"bad": keys, "good": good})
        feeder.signal(signal.SIGHUP)
    articles = feeder.make_articles(3)
    feeder.feed(articles, "bad", "good")
    good.wait_for(articles)
    feeder.wait_for_log(f"bad:0 cxnsleep .*{cause}")
    wait_for(lambda: cause in str(feeder.peer_status("bad")), "the cause in the status")
    feeder.wait_for_status("bad", backlog=3, aside=0)
    return articles


@pytest.mark.parametrize("when, fault", [
    ("start", "missing"), ("start", "empty"), ("start", "wrong"), ("reload", "missing")])
def test_a_bad_password_file(feeder, make_peer, peer, when, fault):
    locked = make_peer(login=("fred", PASSWORD))
    path = feeder.folder / "password"
    if fault != "missing":
        path.write_text({"empty": "\n", "wrong": "shut-sesame\n"}[fault])
    keys = locked.conf(username="fred", password_file=path)
    cause = "481" if fault == "wrong" else f"password-file {path}"
    articles = feed_past_the_bad_peer(feeder, peer, keys, when, cause)
    assert feeder.run("-C").returncode == (0 if fault == "wrong" else 1)
    assert not locked.offered()

    path.write_text(PASSWORD + "\n")
    locked.wait_for(articles)
    assert "sesame" not in feeder.log() + str(feeder.status())


@pytest.mark.parametrize("key, when, fault", [
    ("tls_ca_file", "start", "missing"), ("tls_ca_file", "reload", "garbled"),
    ("tls_ca_file", "start", "another's"), ("tls_cert_file", "reload", "missing"),
    ("tls_key_file", "start", "garbled")])
def test_a_bad_tls_file(feeder, make_peer, peer, workdir, key, when, fault):
    server, client = Identity(workdir, NAME), Identity(workdir, "feeder.test.example")
    context = server.server_context()
    context.verify_mode = ssl.CERT_REQUIRED
    context.load_verify_locations(client.cert)
    secure = make_peer(tls=context)
    files = {"tls_ca_file": server.cert, "tls_cert_file": client.cert, "tls_key_file": client.key}
    path = feeder.folder / "bad.pem"
    if fault != "missing":
        path.write_text("garbage\n" if fault == "garbled" else client.cert.read_text())
    keys = secure.conf(tls="implicit", tls_name=NAME, **{**files, key: path})
    cause = "not trusted" if fault == "another's" else f"{key.replace('_', '-')} {path}"
    articles = feed_past_the_bad_peer(feeder, peer, keys, when, cause)

    shutil.copy(files[key], path)
    secure.wait_for(articles)


def test_a_bad_rnews_directory(feeder, peer):
    folder = feeder.folder / "batches"
    folder.write_text("a file is in the way")
    keys = {"transport": "rnews", "rnews_directory": folder}
    articles = feed_past_the_bad_peer(feeder, peer, keys, "start", str(folder))
    folder.unlink()
    feeder.wait_for_status("bad", accepted=3, backlog=0)
    assert texts_in(folder) == texts_of(articles)
