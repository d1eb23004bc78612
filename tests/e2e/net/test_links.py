"""TLS, compression, addresses and descriptors, against nnrpd, innd behind stunnel, and fakes."""

import os
import re
import resource
import signal
import socket
import ssl
import subprocess
import zlib

import pytest

from harness import SILENCE, Port, make_article, wait_for
from harness.certificates import Identity
from harness.hosts import NAME, give_addresses
from harness.processes import read_text
from harness.under_seccomp import under_seccomp

BACKENDS = pytest.mark.parametrize("backend", ["auto", "epoll"])


@pytest.fixture
def authority(workdir):
    return Identity(workdir, "ca.test.example")


@pytest.fixture
def news(workdir, authority):
    return Identity(workdir, NAME, authority)


def secure(authority, how="implicit", **keys):
    return {"tls": how, "tls_ca_file": authority.cert, "tls_name": NAME, **keys}


def reconfigure(feeder, keys):
    feeder.configure({"a": keys})
    feeder.signal(signal.SIGHUP)


def bytes_received_on(port):
    """By the established connections of a local server, as the kernel counts them."""
    report = subprocess.run(["ss", "-Htin", "state", "established", f"sport = :{port}"],
                            check=True, capture_output=True, text=True).stdout
    return sum(int(word.partition(":")[2]) for word in report.split()
               if word.startswith("bytes_received:"))


@pytest.fixture
def nnrpd(make_inn, news):
    """An INN whose nnrpd takes articles only from a feeder that logs in under TLS."""
    inn = make_inn(tlscertfile=news.cert, tlskeyfile=news.key, tlscapath=news.cert.parent)
    inn.give(news.key)
    hashed = subprocess.run(["openssl", "passwd", "-6", "-stdin"], input="open-sesame", text=True,
                            check=True, capture_output=True).stdout
    users = inn.write("etc/users", f"feeder:{hashed}")
    inn.write("etc/readers.conf",
              f'auth "tls" {{\n hosts: "*"\n require_encryption: true\n'
              f' auth: "ckpasswd -f {users}"\n}}\n'
              'access "feeder" {\n users: "feeder"\n newsgroups: "*"\n access: RPIA\n}\n')
    inn.start()
    return inn


@pytest.mark.threaded
@pytest.mark.parametrize("how, compress, backend", [
    ("starttls", False, "auto"), ("starttls", True, "epoll"), ("implicit", True, "auto")])
def test_tls_login_and_compression_with_nnrpd(feeder, nnrpd, authority, how, compress, backend):
    """These articles are plain files with no Xref field, as --send may be given."""
    nnrpd.start_nnrpd(*["-S"] * (how == "implicit"))
    password = feeder.folder / "password"
    password.write_text("open-sesame\n")
    keys = nnrpd.conf(port_number=nnrpd.nnrpd_port, username="feeder", password_file=password,
                      **secure(authority, how, compress=compress))
    articles = feeder.start_and_feed(keys, count=5, size=100_000, io_backend=backend)

    nnrpd.wait_for(articles)
    assert (bytes_received_on(nnrpd.nnrpd_port) < 100_000) == compress
    link = feeder.peer_status("a")["connections"][0]
    assert link["tls"].startswith("TLSv1.") and link["compressed"] == compress
    text = feeder.ctl("status").stdout
    assert link["tls"] in text and ("DEFLATE" in text) == compress
    stored = nnrpd.retrieve(nnrpd.token(articles[0].id))
    assert stored.endswith(articles[0].wire.partition(b"\r\n\r\n")[2])
    assert feeder.finish() == 0
    assert "sesame" not in feeder.log()


def test_nnrpd_rejects_what_comes_from_an_inn_spool(nnrpd, make_inn, authority):
    """innd gives each article an Xref field, which nnrpd does not allow."""
    nnrpd.start_nnrpd("-S")
    source = make_inn()
    keys = nnrpd.conf(port_number=nnrpd.nnrpd_port, username="feeder", password="open-sesame",
                      **secure(authority))
    outcomes = source.folder / "log/outcomes"
    source.feed_to({"a": keys}, article_log=outcomes)
    source.start()
    source.post([make_article()])
    wait_for(lambda: re.search("rejected .*Xref", read_text(outcomes)),
             lambda: f"a rejection in {read_text(outcomes)!r}")
    assert not nnrpd.accepted()
    probed = source.run("ringfeedctl", "probe", "a")
    assert re.search(b"warning +this is nnrpd.*Xref", probed.stdout)


@BACKENDS
def test_streaming_to_innd_behind_stunnel(feeder, make_inn, workdir, authority, news, backend):
    inn = make_inn()
    inn.start()
    port = Port()
    conf = inn.write("etc/stunnel.conf",
                     f"foreground = yes\nsyslog = no\n[nntps]\naccept = 127.0.0.1:{port.number}\n"
                     f"connect = 127.0.0.1:{inn.port}\ncert = {news.cert}\nkey = {news.key}\n"
                     f"CAfile = {authority.cert}\nverifyChain = yes\n")
    inn.family.start(["stunnel4", conf], stderr=subprocess.DEVNULL)
    me = Identity(workdir, "feeder.test.example", authority)
    # innd has no COMPRESS, and so is fed without it.
    keys = secure(authority, tls_cert_file=me.cert, tls_key_file=me.key, compress=True)
    articles = feeder.start_and_feed(inn.conf(port_number=port.number, **keys), count=200,
                                     size=5000, io_backend=backend)
    inn.wait_for(articles)
    status = feeder.wait_for_status("a", accepted=200)
    assert status["mode"].lower() != "ihave"
    port.release()


@pytest.mark.parametrize("fault, complaint", [
    ("name", "certificate is not for the name other.test.example"),
    ("authority", "certificate is not trusted"),
    ("system store", "certificate is not trusted"),
    ("fingerprint", "certificate does not match tls-fingerprint")])
def test_a_doubtful_peer_gets_nothing_until_the_settings_fit(
        feeder, make_peer, workdir, authority, news, fault, complaint):
    peer = make_peer(tls=news.server_context())
    stranger = Identity(workdir, "stranger.test.example")
    wrong = {
        "name": {"tls_name": "other.test.example"},
        "authority": {"tls_ca_file": stranger.cert},
        "system store": {"tls_ca_file": None},
        "fingerprint": {"tls_ca_file": None, "tls_fingerprint": stranger.fingerprint()},
    }[fault]
    articles = feeder.start_and_feed(peer.conf(**secure(authority, **wrong)))
    feeder.wait_for_log(complaint)
    assert not peer.commands

    reconfigure(feeder, peer.conf(tls="implicit", tls_fingerprint=news.fingerprint()))
    peer.wait_for(articles)


def test_a_peer_may_demand_a_client_certificate(feeder, make_peer, workdir, authority, news):
    context = news.server_context()
    context.verify_mode = ssl.CERT_REQUIRED
    context.load_verify_locations(authority.cert)
    peer = make_peer(tls=context)
    articles = feeder.start_and_feed(peer.conf(**secure(authority)))
    feeder.wait_for_log("certificate required")

    me = Identity(workdir, "feeder.test.example", authority)
    reconfigure(feeder, peer.conf(**secure(authority, tls_cert_file=me.cert, tls_key_file=me.key)))
    peer.wait_for(articles)


@pytest.mark.parametrize("how, reply", [
    ("starttls", "580 not today"), ("starttls", "500 what?"), ("implicit", None)])
def test_nothing_goes_in_the_clear_when_tls_fails(feeder, make_peer, authority, how, reply):
    peer = make_peer(capabilities=["VERSION 2", "STARTTLS", "AUTHINFO USER", "IHAVE", "STREAMING"])
    peer.on("STARTTLS", reply)
    feeder.start_and_feed(peer.conf(username="feeder", password="sesame", **secure(authority, how)))
    feeder.wait_for_log("TLS")
    wait_for(lambda: sum(not each.open for each in peer.connections) >= 2, "a second attempt")
    assert not peer.seen("AUTHINFO") and not peer.offered()


def test_replies_slipped_in_before_the_handshake_are_not_believed(
        feeder, make_peer, authority, news):
    peer = make_peer(capabilities=["VERSION 2", "STARTTLS", "IHAVE", "STREAMING"])

    def secure_after_forgery(command):
        command.connection.write(b"382 go on\r\n101 forged\r\nVERSION 2\r\nIHAVE\r\n.\r\n")
        command.connection.start_tls(news.server_context())
        return SILENCE

    peer.on("STARTTLS", secure_after_forgery)
    articles = feeder.start_and_feed(peer.conf(**secure(authority, "starttls")))
    peer.wait_for(articles)
    assert not peer.seen("IHAVE")


def test_a_compression_bomb_ends_its_connection_and_loses_nothing(feeder, make_peer):
    peer = make_peer(capabilities=["VERSION 2", "IHAVE", "STREAMING", "COMPRESS DEFLATE"])
    packer = zlib.compressobj(wbits=-15)
    megabyte = packer.compress(b"2" * (1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH)
    peer.on("COMPRESS", b"206 compressing\r\n" + megabyte * 4096)
    articles = feeder.start_and_feed(peer.conf(compress=True))
    feeder.wait_for_log("limit of 4 KiB")
    peer.capabilities = True
    peer.wait_for(articles)


@BACKENDS
def test_ipv6(feeder, make_peer, backend):
    peer = make_peer(host="::1")
    peer.wait_for(feeder.start_and_feed(peer.conf(bindaddress6="::1"), io_backend=backend))


def test_the_source_address_is_the_one_configured(feeder, peer):
    peer.wait_for(feeder.start_and_feed(peer.conf(bindaddress="127.0.0.9")))
    assert {each.client_address for each in peer.connections} == {"127.0.0.9"}


@pytest.mark.unsanitized
def test_refusing_and_silent_addresses_are_passed_over(feeder, peer):
    give_addresses(feeder, "127.0.0.2", "127.0.0.3", "127.0.0.1")
    # With its queue full, a listener ignores further attempts.
    with socket.create_server(("127.0.0.3", peer.port), backlog=0) as silent:
        with socket.create_connection(silent.getsockname()):
            peer.wait_for(feeder.start_and_feed(peer.conf(ip_name=NAME, response_timeout=3)))


@pytest.mark.unsanitized
@pytest.mark.parametrize("keys, chosen", [
    ({"force_ipv4": True}, "127.0.0.1"), ({"bindaddress6": "none"}, "127.0.0.1"),
    ({"bindaddress": "none"}, "::1")])
def test_an_address_family_can_be_ruled_out(feeder, make_peer, keys, chosen):
    four = make_peer()
    six = make_peer(host="::1", port=four.port)
    wanted, other = (four, six) if chosen == four.host else (six, four)
    give_addresses(feeder, other.host, wanted.host)
    wanted.wait_for(feeder.start_and_feed(wanted.conf(ip_name=NAME, **keys)))
    assert not other.connections


@pytest.mark.parametrize("action, calls, cause", [
    ("fail", "io_uring_setup", "seccomp.*io_uring_disabled"),
    ("kill", "io_uring_setup,openat2,epoll_pwait2,sched_setattr", "SIGSYS"),
    ("kill", "io_uring_enter", "SIGSYS"), ("trap", "io_uring_register", "SIGSYS")])
def test_epoll_takes_over_where_io_uring_is_forbidden(feeder, peer, action, calls, cause):
    prefix = under_seccomp(action, calls)
    peer.wait_for(feeder.start_and_feed(peer, count=100, prefix=prefix))
    feeder.wait_for_log(f"using epoll: io_uring is not available.*{cause}")
    assert feeder.finish() == 0 and "killed" not in feeder.log()


@pytest.mark.unsanitized
@BACKENDS
def test_descriptors_above_1023(feeder, make_peer, backend):
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    peer = make_peer(remember=False)
    names = [f"p{number}" for number in range(1100)]
    feeder.configure(dict.fromkeys(names, peer), max_connections=1, io_backend=backend)
    feeder.start()
    feeder.feed(feeder.make_articles(1), *names)
    wait_for(lambda: len(peer.bodies) == len(names), "every peer to get the article")
    assert max(map(int, os.listdir(f"/proc/{feeder.worker_pid()}/fd"))) > 1023


@pytest.mark.unsanitized
@BACKENDS
def test_with_no_descriptors_left_it_waits_and_loses_nothing(feeder, peer, backend):
    peer.wait_for(feeder.start_and_feed(peer, io_backend=backend))
    worker = feeder.worker_pid()
    normal = resource.prlimit(worker, resource.RLIMIT_NOFILE)
    resource.prlimit(worker, resource.RLIMIT_NOFILE, (3, normal[1]))
    peer.drop_connections()
    articles = feeder.make_articles(20)
    feeder.feed(articles, "a")
    feeder.wait_for_log("cannot make a socket: Too many open files")

    resource.prlimit(worker, resource.RLIMIT_NOFILE, normal)
    peer.wait_for(articles)
    assert feeder.worker_pid() == worker
