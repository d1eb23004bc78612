"""metrics-listen and gen-html, as Prometheus and a browser see them."""

import contextlib
import http.client
import itertools
import json
import os
import re
import shutil
import signal
import socket
import subprocess

import pytest

from harness import HANG_UP, Port, ROOT, wait_for
from harness.processes import Family, read_text

MARKUP = "</span></table><img src=x onerror=\"document.title='x'\"><script>alert(1)</script>&amp;"


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not on PATH; tools/run test provides it")


class Browser:
    """Headless Chromium with one tab, driven by the DevTools protocol over a pipe."""

    def __init__(self, folder):
        flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
                 "--disable-background-networking", "--disable-component-update", "--disable-sync",
                 "--disable-dev-shm-usage", "--no-proxy-server", "--remote-debugging-pipe",
                 "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                 f"--user-data-dir={folder}/profile", *["--no-sandbox"] * (os.geteuid() == 0)]
        self._log = folder / "chromium.log"
        self._family = Family()
        self._process = self._family.start(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >"$0" 2>&1', self._log, tool("chromium"),
             *flags], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0,
            env={**os.environ, "HOME": str(folder), "TMPDIR": str(folder)})
        os.set_blocking(self._process.stdout.fileno(), False)
        self._numbers = itertools.count(1)
        self._unread = b""
        self._session = {}

    def call(self, method, **params):
        number = next(self._numbers)
        request = {"id": number, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")

        def answer():
            self._unread += self._process.stdout.read() or b""
            *whole, self._unread = self._unread.split(b"\0")
            return next((m for m in map(json.loads, whole) if m.get("id") == number), None)

        return wait_for(answer, f"Chromium to answer {method}").get("result", {})

    def open(self, url):
        target = self.call("Target.createTarget", url=url)
        self._session = self.call("Target.attachToTarget", flatten=True, **target)

    def evaluate(self, script):
        """None while a page is loading."""
        answer = self.call("Runtime.evaluate", expression=script, returnByValue=True)
        return answer.get("result", {}).get("value")

    def wait_for(self, pattern):
        def text():
            return self.evaluate("document.body.innerText") or ""

        wait_for(lambda: re.search(pattern, text()), lambda: f"/{pattern}/ in {text()}")

    def logs(self):
        return [self._log]

    def close(self):
        self._family.kill_all()


@pytest.fixture
def port():
    held = Port()
    yield held.number
    held.release()


def fetch(port, path, method="GET"):
    def attempt():
        client = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        with contextlib.closing(client), contextlib.suppress(ConnectionRefusedError):
            client.request(method, path)
            response = client.getresponse()
            return response.status, response.read().decode()

    return wait_for(attempt, "metrics-listen to answer")


def start(feeder, make_peer, **settings):
    """Feeds five articles to a peer that takes them, and to one that answers with markup."""
    rude = make_peer()
    rude.on("GREETING", [f"400 {MARKUP}", HANG_UP])
    feeder.configure({"good": make_peer(), "rude": rude}, **settings)
    feeder.start()
    feeder.feed(feeder.make_articles(5), "good", "rude")
    feeder.wait_for_status("good", accepted=5)
    feeder.wait_for_status("rude", state="down", backlog=5)


def test_metrics_pass_promtool_and_equal_the_status(feeder, make_peer, port):
    start(feeder, make_peer, metrics_listen=f"127.0.0.1:{port}")
    code, text = fetch(port, "/metrics")
    assert code == 200
    subprocess.run([tool("promtool"), "check", "metrics"], input=text.encode(), check=True)
    samples = dict(line.rsplit(" ", 1) for line in text.splitlines() if line[0] != "#")
    for peer in feeder.status()["peers"]:
        for metric, key in [("offered_total", "offered"), ("accepted_total", "accepted"),
                            ("accepted_bytes_total", "accsize"), ("backlog_articles", "backlog")]:
            assert float(samples[f'ringfeed_{metric}{{peer="{peer["name"]}"}}']) == peer[key]

    def names(text):
        return set(re.findall(r"\bringfeed_\w+", text))

    assert names((ROOT / "conf/alerts.yml").read_text()) <= names(text)
    assert names((ROOT / "docs/operating.md").read_text()) == set(re.findall(r"TYPE (\w+)", text))
    latency = 'ringfeed_outcome_latency_seconds_%s{peer="good"%s}'
    assert samples[latency % ("count", "")] == samples[latency % ("bucket", ',le="600"')] == "5"
    assert 0 < float(samples[latency % ("sum", "")]) < 5 * 600


def test_healthz_fails_only_when_no_peer_is_fed(feeder, make_peer, port):
    start(feeder, make_peer, metrics_listen=f"127.0.0.1:{port}")
    code, text = fetch(port, "/healthz")
    assert code == 200 and text.startswith("rude: the peer is down")
    feeder.ctl("pause", "good")
    wait_for(lambda: fetch(port, "/healthz")[0] == 503)
    feeder.ctl("resume")
    feeder.ctl("queue", "drop", "rude", "--all")
    feeder.configure({"good": make_peer(), "rude": make_peer()}, metrics_listen=f"127.0.0.1:{port}")
    feeder.ctl("reload")
    wait_for(lambda: fetch(port, "/healthz") == (200, "ok\n"))


@pytest.mark.slow
def test_the_dashboard_and_the_alerts_find_trouble_in_real_metrics(feeder, make_peer, port):
    def scrape():
        lines = fetch(port, "/metrics")[1].splitlines()
        return dict(line.rsplit(" ", 1) for line in lines if line[0] != "#")

    def labelled(series):
        name, _, labels = series.rstrip("}").partition("{")
        return f'{name}{{job="ringfeed",instance="here",{labels}}}'

    def filled_in(query):
        query = re.sub(r"\$(job|instance|peer)\b", ".*", query.replace("$__rate_interval", "5m"))
        return re.sub(r"label_values\((.*), (\w+)\)", r'{\2!=""} and \1', query)

    busy = make_peer()
    busy.on("CHECK", '431 {id} "not" now')
    feeder.configure({"good": make_peer(), "busy": busy, "held": make_peer()},
                     metrics_listen=f"127.0.0.1:{port}")
    feeder.start()
    before = scrape()
    feeder.ctl("pause", "held")
    feeder.feed(feeder.make_articles(10), "good", "busy", "held")
    feeder.wait_for_status("good", accepted=10)
    feeder.wait_for_status("busy", trouble="deferring")
    after = scrape()

    dashboard = json.loads((ROOT / "conf/grafana.json").read_text())
    queries = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
    queries += [each["query"] for each in dashboard["templating"]["list"]
                if each["type"] == "query"]
    # NaN, which a quantile of nothing gives, fails the comparison.
    checks = [(f"count(({filled_in(query)}) >= 0) > bool 0", 1) for query in queries]
    checks += [(filled_in(queries[0]), 2)]
    trouble = next(panel for panel in dashboard["panels"] if panel["title"] == "Trouble")
    is_down = ('count(max by (trouble) (%s) and on (trouble) label_replace(vector(1), "trouble", '
               '"the feeder is down", "", "")) or vector(0)'
               % filled_in(trouble["targets"][0]["expr"]))
    test = {
        "interval": "1m",
        "input_series": [
            {"series": labelled(series), "values": f"{before.get(series, '_')} " + f"{value} " * 69
             + value} for series, value in after.items()],
        "promql_expr_test": [
            {"expr": query, "eval_time": "2m", "exp_samples": [{"labels": "{}", "value": value}]}
            for query, value in checks] + [
            {"expr": is_down, "eval_time": time, "exp_samples": [{"labels": "{}", "value": value}]}
            for time, value in [("2m", 0), ("3h", 1), ("8d", 1)]],
        "alert_rule_test": [
            {"alertname": "RingfeedPeerTakesNothing", "eval_time": "10m"},
            {"alertname": "RingfeedPeerTakesNothing", "eval_time": "20m", "exp_alerts": [{
                "exp_labels": {"job": "ringfeed", "instance": "here", "peer": "busy",
                               "severity": "warning"},
                "exp_annotations": {
                    "summary": "Next to nothing reaches busy",
                    "description": '431 "not" now (100%). Run: ringfeedctl status busy'}}]},
            {"alertname": "RingfeedPeerPaused", "eval_time": "65m", "exp_alerts": [{
                "exp_labels": {"job": "ringfeed", "instance": "here", "peer": "held",
                               "trouble": "paused", "severity": "warning"},
                "exp_annotations": {"summary": "held has been left paused",
                                    "description": "Run: ringfeedctl resume held"}}]}]}
    (feeder.folder / "test.yml").write_text(
        json.dumps({"rule_files": [str(ROOT / "conf/alerts.yml")], "tests": [test]}))
    subprocess.run([tool("promtool"), "test", "rules", feeder.folder / "test.yml"], check=True)


def test_the_alert_rules_pass_promtool_and_fire(workdir):
    rules = ROOT / "conf/alerts.yml"
    subprocess.run([tool("promtool"), "check", "rules", rules], check=True)
    series = {
        'ringfeed_peer_state{peer="dead",state="down"}': "1 0 " * 40,
        'ringfeed_peer_state{peer="dead",state="connecting"}': "0 1 " * 40,
        'ringfeed_peer_state{peer="back",state="down"}': "1x20 0x60",
        'ringfeed_backlog_age_seconds{peer="dead"}': "21000+60x80",
        'ringfeed_aside_articles{peer="back"}': "2x80",
        'ringfeed_missing_total{peer="back"}': "0+50x80",
        'ringfeed_offered_total{peer="back"}': "0+100x80",
        'ringfeed_held_articles{peer="back"}': "1x80",
        "ringfeed_queue_failing": "1x80",
        "ringfeed_input_failing": "1x80",
        "ringfeed_input_last_line_timestamp_seconds": "0x80",
        "ringfeed_start_time_seconds": "-20000x80",
        "ringfeed_stranded_files": "1x80",
        'ringfeed_peer_falling_behind{peer="slow"}': "1x80",
        'ringfeed_peer_falling_behind{peer="dead"}': "1x80",
        'ringfeed_peer_trouble{peer="dead",trouble="down"}': "1x80",
        'up{job="ringfeed"}': "0x80",
    }
    firing = [("Down", ""), ("QueueFailing", ""), ("PeerDown", "dead"), ("BacklogOld", "dead"),
              ("ArticlesSetAside", "back"), ("ArticlesMissing", "back"), ("InputFailing", ""),
              ("InputSilent", ""), ("Stranded", ""), ("PeerFallingBehind", "slow"),
              ("ResendHeld", "back")]
    samples = [{"labels": f'{{alertname="Ringfeed{name}"' + f',peer="{peer}"' * bool(peer) + "}",
                "value": 1} for name, peer in firing]
    (workdir / "test.yml").write_text(json.dumps({"rule_files": [str(rules)], "tests": [{
        "interval": "1m",
        "input_series": [{"series": k, "values": v.strip()} for k, v in series.items()],
        "promql_expr_test": [{"expr": 'sum by (alertname, peer) (ALERTS{alertstate="firing"})',
                              "eval_time": "70m", "exp_samples": samples}]}]}))
    subprocess.run([tool("promtool"), "test", "rules", workdir / "test.yml"], check=True)


@pytest.mark.threaded
def test_the_port_is_read_only_and_outlasts_bad_clients(feeder, make_peer, port):
    start(feeder, make_peer, metrics_listen=f"127.0.0.1:{port}")
    for method in ("POST", "PUT", "DELETE"):
        assert fetch(port, "/", method)[0] == 405
    assert fetch(port, "/innfeed.conf")[0] == 404
    assert fetch(port, "/", "HEAD") == (200, "")
    with contextlib.ExitStack() as stack:
        for data in [b"", b"GET /met", b"\xff\x00\n\n", b"GET /" + b"x" * 100_000] * 5:
            client = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
            with contextlib.suppress(ConnectionError):
                client.sendall(data)
        feeder.feed(feeder.make_articles(1), "good")
        wait_for(lambda: 'accepted_total{peer="good"} 6' in fetch(port, "/metrics")[1])
        assert feeder.finish() == 0


@pytest.mark.unsanitized
def test_requests_of_clients_that_have_gone_do_not_hold_up_healthz(feeder, peer, port):
    peers = {f"p{n}": peer.conf(initial_connections=0) for n in range(2000)}
    feeder.start_with(peers, metrics_listen=f"127.0.0.1:{port}")
    wait_for(lambda: 'peer="p1999"' in fetch(port, "/metrics")[1])
    for _ in range(3000):
        with socket.create_connection(("127.0.0.1", port)) as client:
            client.sendall(b"GET /metrics HTTP/1.1\r\n\r\n")
    # To make all of those pages would take minutes, and fetch() gives up after one.
    assert fetch(port, "/healthz") == (200, "ok\n")


def test_the_port_follows_the_configuration_and_waits_until_it_is_free(feeder, peer, port):
    def listeners():
        report = subprocess.run(["ss", "-Hltnp"], capture_output=True, text=True, check=True).stdout
        return report.count(f"pid={feeder.worker_pid()},")

    feeder.configure({"a": peer})
    feeder.start()
    feeder.status()
    assert listeners() == 0
    with socket.create_server(("127.0.0.1", port)):
        feeder.configure({"a": peer}, metrics_listen=f"127.0.0.1:{port}")
        feeder.ctl("reload")
        feeder.wait_for_log("metrics-listen: .*in use")
    assert fetch(port, "/metrics")[0] == 200 and listeners() == 1
    feeder.configure({"a": peer})
    feeder.ctl("reload")
    wait_for(lambda: listeners() == 0)


@pytest.mark.slow
def test_the_live_page_and_gen_html_in_a_browser(feeder, make_peer, port, workdir, watch):
    def assert_sound():
        browser.wait_for(re.escape(MARKUP))
        assert browser.evaluate("document.querySelectorAll('body img, body script').length") == 0
        assert browser.evaluate("document.title") == "ringfeed"
        assert browser.evaluate("document.querySelectorAll('svg polyline').length") == 4

    page = feeder.folder / "status.html"
    start(feeder, make_peer, metrics_listen=f"127.0.0.1:{port}", gen_html=True, status_file=page)
    assert not re.search(r"https?:|(src|href)=\"(?!data:)", fetch(port, "/")[1])
    browser = watch(Browser(workdir))
    browser.open(f"http://127.0.0.1:{port}/")
    browser.wait_for(r"Accepted\s+5\s+Backlog\s+5\s")
    assert_sound()

    browser.call("Emulation.setDeviceMetricsOverride", width=360, height=740, deviceScaleFactor=1,
                 mobile=True)
    browser.wait_for(r"rude\s+down[^L]*\s5\s+oldest")
    assert browser.evaluate("Math.max(...[...document.querySelectorAll('td, .error')].map("
                            "cell => cell.getBoundingClientRect().right))") <= 360

    browser.evaluate("window.neverReloaded = true")
    feeder.feed(feeder.make_articles(2), "good")
    browser.wait_for(r"Accepted\s+7\s")
    assert_sound()
    feeder.signal(signal.SIGTERM)
    browser.wait_for("The feeder is not answering")
    assert browser.evaluate("window.neverReloaded")

    assert feeder.wait() == 0 and "<script" not in read_text(page)
    browser.call("Page.navigate", url=page.as_uri())
    wait_for(lambda: browser.evaluate("location.protocol") == "file:")
    browser.wait_for(r"Accepted\s+7\s")
    assert_sound()
