"""ringfeed-sink, ringfeed-load and the suite. A figure is only as good as its instrument."""

import contextlib
import hashlib
import json
import os
import socket
import ssl
import subprocess
import sys
import time
import zlib
from pathlib import Path
from xml.etree import ElementTree

import pytest

from harness import ROOT, TIMEOUT, program, wait_for

BODY = b"Subject: x\r\n\r\n..\r\n..dots\r\n" + b"a line. \n.\r.\r\n" * 20 + b".\r\n"


class Client:
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), TIMEOUT)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.encode = self.decode = bytes
        self.unread = b""

    def secure(self):
        """Starts TLS, and returns the certificate's fingerprint."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
        self.socket = context.wrap_socket(self.socket)
        return hashlib.sha256(self.socket.getpeercert(binary_form=True)).hexdigest()

    def compress(self):
        deflater = zlib.compressobj(wbits=-15)
        self.encode = lambda data: deflater.compress(data) + deflater.flush(zlib.Z_SYNC_FLUSH)
        self.decode = zlib.decompressobj(wbits=-15).decompress

    def line(self):
        """The next reply, or nothing once the sink has hung up."""
        while b"\r\n" not in self.unread and (data := self.socket.recv(65536)):
            self.unread += self.decode(data)
        line, _, self.unread = self.unread.partition(b"\r\n")
        return line.decode()

    def ask(self, data, replies=1):
        self.socket.sendall(self.encode(data))
        return [self.line()[:3] for _ in range(replies)]


class Sink:
    def __init__(self, *arguments):
        self.process = subprocess.Popen(
            [program("ringfeed-sink"), "--json", *map(str, arguments)], stdout=subprocess.PIPE)
        self.started = json.loads(self.process.stdout.readline())
        self.clients = []

    def connect(self, name="site", greeted=True):
        self.clients.append(Client(self.started["ports"][name]))
        assert not greeted or self.clients[-1].line().startswith("200 ")
        return self.clients[-1]

    def counts(self):
        self.process.terminate()
        report = json.loads(self.process.communicate(timeout=TIMEOUT)[0])
        assert self.process.returncode == 0
        return report["total"]

    def close(self):
        for client in self.clients:
            client.socket.close()
        with self.process:
            self.process.kill()


@pytest.fixture
def make_sink():
    with contextlib.ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(contextlib.closing(Sink(*arguments)))


@pytest.fixture
def load(workdir):
    def run(*arguments, code=0, **environment):
        result = subprocess.run(
            [program("ringfeed-load"), *map(str, arguments)], capture_output=True, text=True,
            env={**os.environ, "TMPDIR": str(workdir), **environment}, timeout=3 * TIMEOUT)
        assert result.returncode == code, result.stdout + result.stderr
        return result

    return run


def checks(count):
    return b"".join(b"CHECK <%d@test>\r\n" % number for number in range(count))


def takethis(number):
    return b"TAKETHIS <%d@test>\r\n" % number + BODY


def test_sink_decides_by_id_and_counts_each_id_once(make_sink):
    sink = make_sink("--accept", 30, "--reject", 20)
    client = sink.connect()
    codes = client.ask(checks(1000), 1000)
    wanted = [number for number, code in enumerate(codes) if code == "238"]
    assert 240 < len(wanted) < 360
    assert sink.connect().ask(checks(1000), 1000) == codes
    accepted = client.ask(b"".join(map(takethis, wanted)), len(wanted)).count("239")
    assert 0.7 < accepted / len(wanted) < 0.9
    assert set(client.ask(checks(1000), 1000)) == {"438"}
    counts = sink.counts()
    assert (counts["distinct"], counts["outcomes"]) == (1000, 1000)
    assert (counts["accepted"], counts["refused"]) == (accepted, 1000 - len(wanted))
    assert counts["repeated"] == 2000 - len(wanted)
    assert counts["accepted_bytes"] == accepted * len(BODY)
    assert counts["first_offer"] < counts["last_outcome"]


def test_sink_finds_the_end_of_an_article_wherever_it_is_cut(make_sink):
    sink = make_sink()
    client, other = sink.connect(), sink.connect()
    cuts = range(1, len(takethis(1000)))
    for cut in cuts:
        data = takethis(1000 + cut)
        client.socket.sendall(data[:cut])
        other.ask(b"MODE STREAM\r\n")  # by its answer, the first part has been read
        assert client.ask(data[cut:]) == ["239"]
    assert sink.counts()["accepted_bytes"] == len(cuts) * len(BODY)


def test_sink_without_streaming_defers_an_ihave_once(make_sink):
    client = make_sink("--streaming", "no", "--defer", 100).connect()
    assert client.ask(b"MODE STREAM\r\nCHECK <a@b>\r\nihave <a@b>\r\n", 3) == ["501", "500", "436"]
    assert client.ask(b"IHAVE <a@b>\r\n" + BODY + b"IHAVE <a@b>\r\n", 3) == ["335", "235", "435"]


def test_sink_holds_replies_back_in_order(make_sink):
    client = make_sink("--delay", 100).connect()
    start = time.monotonic()
    assert client.ask(checks(1) + takethis(0) + b"QUIT\r\n", 4) == ["238", "239", "205", ""]
    assert time.monotonic() - start >= 0.099


def test_sink_faults(make_sink):
    sink = make_sink("--accept", 0, "--peer", "name=late,down=1",
                     "--peer", "name=rude,hang-up-after=2", "--peer", "name=mute,stall-after=1",
                     "--peer", "name=deaf,deaf-after=1")
    with pytest.raises(ConnectionRefusedError):
        sink.connect("late")
    assert sink.connect("rude").ask(checks(5), 3) == ["438", "438", ""]

    mute, deaf, flood = sink.connect("mute"), sink.connect("deaf"), b"x" * 50_000_000
    assert mute.ask(checks(2)) == deaf.ask(checks(2)) == ["438"]
    mute.socket.sendall(flood)
    mute.socket.settimeout(0.2)
    deaf.socket.settimeout(0.2)
    with pytest.raises(TimeoutError):
        mute.line()
    with pytest.raises(TimeoutError):
        deaf.socket.sendall(flood)

    def late_is_up():
        with contextlib.suppress(ConnectionRefusedError):
            return sink.connect("late")

    assert wait_for(late_is_up, "the late peer").ask(b"y" * 5000) == ["400"]


@pytest.mark.parametrize("tls", ["implicit", "starttls"])
def test_sink_speaks_deflate_inside_tls(make_sink, tls):
    sink = make_sink("--tls", tls, "--compress", "yes")
    client = sink.connect(greeted=tls == "starttls")
    if tls == "starttls":
        assert client.ask(b"STARTTLS\r\n") == ["382"]
    assert client.secure() == sink.started["fingerprint"]
    if tls == "implicit":
        assert client.line().startswith("200 ")
    assert client.ask(b"COMPRESS DEFLATE\r\n") == ["206"]
    client.compress()
    assert set(client.ask(b"".join(map(takethis, range(1000))), 1000)) == {"239"}
    counts = sink.counts()
    assert counts["socket_bytes"] < counts["accepted_bytes"] == 1000 * len(BODY)


def test_limit_feeds_a_sink_that_exits_when_it_has_seen_all(make_sink, load, workdir):
    load("spool", workdir / "spool", "-n", 101, "--size", "400-900:9,200000")
    sink = make_sink("--peers", 2, "--expect", 101)
    load("limit", workdir / "spool", *(f"--port={port}" for port in sink.started["ports"].values()))
    assert sink.process.wait(TIMEOUT) == 0
    assert sink.counts()["accepted"] == 202


@pytest.mark.parametrize("options", [["--block-size", 4096], ["--block-size", 512],
                                     ["--storage", "tradspool"]])
def test_sm_reads_a_generated_spool(installation, load, workdir, options):
    load("spool", workdir / "spool", "-n", 200, "--size", 1000, *options)
    lines = [line.split() for line in load("feed", workdir / "spool", "a", "b").stdout.splitlines()]
    assert [line[2:] for line in lines] == [["a", "b"]] * 200
    text = subprocess.run(
        [installation.program("sm"), "-R", *(line[0] for line in lines)], check=True,
        env={"INNCONF": workdir / "spool/inn.conf", "LD_LIBRARY_PATH": installation.lib},
        capture_output=True).stdout
    articles = text.split(b"\r\n.\r\n")[:-1]
    assert len(text) == 200 * 1000
    for line, article in zip(lines, articles, strict=True):
        assert f"\r\nMessage-ID: {line[1]}\r\n".encode() in article


@pytest.mark.parametrize("feeder_name, options", [("innfeed", ["--batch"]), ("innxmit", []),
                                                  ("innfeed", ["--rate", 500])])
def test_run_measures_inns_feeders(installation, load, feeder_name, options):
    trial = json.loads(load("run", "--json", "-n", 200, "--peers", 2, "--accept", 50, *options,
                            "--feeder", feeder_name, "--program", installation.program(feeder_name),
                            LD_LIBRARY_PATH=str(installation.lib)).stdout)
    assert trial["total"]["outcomes"] == 400 > trial["total"]["accepted"] > 0
    assert trial["cpu_seconds"] > 0


@pytest.mark.threaded
@pytest.mark.parametrize("storage", ["cnfs", "tradspool", "files"])
def test_run_takes_ringfeed_through_every_kind_of_peer(load, storage):
    trial = json.loads(load(
        "run", "--json", "-n", 300, "--size", "mixed", "--storage", storage, "--rate", 2000,
        "--peer", "name=far,delay=30", "--peer", "name=old,streaming=no,accept=40,reject=10",
        "--peer", "name=secure,tls=starttls,compress=yes,first=100,articles=50",
        "--peer", "name=dead,down=forever").stdout)
    peers = trial["peers"]
    assert [peers[name]["outcomes"] for name in ("far", "old", "secure")] == [300, 300, 50]
    assert peers["dead"]["left_queued"] == 300
    assert 30 <= peers["far"]["to_outcome_ms"]["p50"] <= peers["far"]["to_outcome_ms"]["p99"]
    assert trial["peak_resident_bytes"] > trial["peak_heap_bytes"] > 0


def test_run_fails_when_articles_go_missing_or_change(load, workdir):
    load("spool", workdir / "spool", "-n", 10, "--storage", "files")
    with (workdir / "spool/articles/misc/test/3").open("a") as article:
        article.write("one more line\n")
    assert "but those articles have" in load("run", "--spool", workdir / "spool", code=1).stderr
    (workdir / "spool/articles/misc/test/3").unlink()
    errors = load("run", "--spool", workdir / "spool", "--patience", 1, code=1).stderr
    assert "of 10 articles, 9 have an outcome" in errors
    assert "exited early" in load("run", "-n", 10, "--program", "/bin/false", code=1).stderr


@pytest.mark.parametrize("arguments, message", [
    (["--accept", 101], 'accept takes PERCENT, not "101"'),
    (["--peer", "acept=5"], 'no setting "acept"'),
    (["--peer", "name=a", "--peer", "name=a"], "two peers are named a"),
    (["--peer", "first=5"], "but the spool has 10"),
    (["--size", "12"], "sizes from 400"),
    (["--rate", 10, "--batch"], "--rate needs a feeder on a channel"),
    (["--program", "/no/such/feeder"], "cannot run /no/such/feeder"),
])
def test_run_names_a_mistake(load, arguments, message):
    assert message in load("run", "-n", 10, *arguments, code=1).stderr


def test_spool_leaves_a_used_folder_alone(load, workdir):
    (workdir / "inn.conf").write_text("precious")
    assert "is not empty" in load("spool", workdir, code=1).stderr
    assert (workdir / "inn.conf").read_text() == "precious"


def test_demo_accounts_for_everything_and_cleans_up(load, workdir):
    output = load("demo", "-n", 1000, INNCONF="/no/such/inn.conf").stdout
    rows = {words[0]: words[1:3] for words in map(str.split, output.splitlines()) if words}
    assert rows["eager"] == rows["late"] == ["1000", "1000"]
    assert 100 < int(rows["choosy"][1]) < 300
    assert "All 3000 offers are accounted for" in output
    assert not list(workdir.iterdir())


@pytest.mark.unsanitized
@pytest.mark.usefixtures("installation")
def test_suite_runs_every_workload(workdir):
    result = subprocess.run(
        [sys.executable, "-m", "bench.suite", "--quick", "--bin", program("ringfeed").parent,
         "--inn", Path(os.environ["RINGFEED_INN"]).resolve(), "--out", workdir], cwd=ROOT,
        env={**os.environ, "TMPDIR": str(workdir)}, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stdout + result.stderr
    workloads = json.loads((workdir / "results.json").read_text())["workloads"]
    assert [row["label"] for row in workloads["text"]["rows"]] == [
        "ringfeed", "innfeed", "innxmit", "the limit"]
    # These are skipped where /tmp is in memory, or there is no tun device.
    assert {name for name, section in workloads.items() if not section["figures"]} <= {
        "cold", "cold-tradspool", "innd-far"}
    assert "| innfeed " in (workdir / "results.md").read_text()
    assert "fanout" in ElementTree.parse(workdir / "chart.svg").getroot().itertext()
