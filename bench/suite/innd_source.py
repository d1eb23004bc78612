"""The live feeds with a real innd as their source: it stores each article and runs the feeder."""

import contextlib
import functools
import json
import subprocess
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tests.e2e.harness.inn import Inn
from tests.e2e.harness.installation import why_no_inn
from tests.e2e.harness.processes import read_text

from .innd import time_arrivals
from .lab import Lab
from .live import LiveFeed, cpu_per_article
from .results import Failed, Section, Skipped, Trial

START_SECONDS = 2
LAST_REPLIES_SECONDS = 0.5


def _feeder_cpu(inn: Inn) -> float:
    """The CPU seconds so far of every process of innd's feeder."""
    pids = [pid for pid in inn.family.pids()
            if read_text(Path(f"/proc/{pid}/comm")).endswith("feed\n")]
    # This is the number that clock_getcpuclockid(3) gives.
    return sum(time.clock_gettime(~pid << 3 | 2) for pid in pids)


@contextlib.contextmanager
def _sink(lab: Lab, feed: LiveFeed) -> Iterator[subprocess.Popen[str]]:
    command = [lab.bin / "ringfeed-sink", "--json", "--peers", feed.peers,
               "--accept", feed.accept_percent]
    with subprocess.Popen([str(word) for word in command], stdout=subprocess.PIPE,
                          text=True) as sink:
        try:
            yield sink
        finally:
            sink.kill()


def _post(lab: Lab, inn: Inn, feed: LiveFeed) -> None:
    """Gives innd the articles at the feed's own random moments, through a ringfeed of ours."""
    poster = lab.start("ringfeed", [*replace(feed, peers=1).load(lab), "--target", inn.port,
                                    "--set=gather-time=0"])
    try:
        time_arrivals(inn.folder / "log/news", feed.count(lab))
        time.sleep(LAST_REPLIES_SECONDS)
    finally:
        poster.terminate()
        lab.finish(poster)


def _trial(lab: Lab, feed: LiveFeed, feeder: str) -> Trial:
    buffer_kib = 1024 * 1024 if feed.spool == "binary" else 4 * feed.count(lab) + 4096
    with lab.folder() as folder, _sink(lab, feed) as sink:
        assert sink.stdout
        ports = json.loads(sink.stdout.readline())["ports"]
        folder.chmod(0o755)
        with contextlib.closing(Inn(lab.installation, folder, "source.test.example",
                                    buffer_kib=buffer_kib, icdsynccount=10)) as inn:
            settings: dict[str, Any] = {"host_queue_highwater": 1000}
            if feeder == "ringfeed":
                settings = dict(setting.split("=", 1) for setting in lab.settings)
            inn.feed_to({name: {"ip_name": "127.0.0.1", "port_number": port}
                         for name, port in ports.items()}, feeder=feeder, flags="", **settings)
            inn.start()
            time.sleep(0.2 if lab.quick else START_SECONDS)
            before = _feeder_cpu(inn)
            _post(lab, inn, feed)
            cpu_seconds = _feeder_cpu(inn) - before
            inn.stop()
            time.sleep(LAST_REPLIES_SECONDS)
        sink.terminate()
        total = json.loads(sink.stdout.readline())["total"]
    if not lab.quick and total["outcomes"] != feed.peers * feed.count(lab):
        raise Failed(f"{feeder} made {total['outcomes']} of {feed.peers * feed.count(lab)} offers")
    return {"cpu_seconds": cpu_seconds, "total": {**total, "outcomes": max(total["outcomes"], 1)}}


@dataclass(frozen=True)
class InndSource:
    feeds: Sequence[LiveFeed]

    def __call__(self, lab: Lab, section: Section) -> None:
        section.description = ("Live feeds, posted to a real innd that stores them in CNFS and "
                               "runs the feeder. Binaries go into a buffer of 1 GB, which wraps.")
        if reason := why_no_inn() if lab.inn else "it needs --inn":
            raise Skipped(reason)
        for feed in self.feeds[1:2] if lab.quick else self.feeds:
            self._measure(lab, section, feed)

    @staticmethod
    def _measure(lab: Lab, section: Section, feed: LiveFeed) -> None:
        name = f"{feed.name} to {feed.peers}"
        trials = lab.measure({feeder: functools.partial(_trial, lab, feed, feeder)
                              for feeder in ["ringfeed", *lab.inn_feeders("innfeed")]})
        cpu = {feeder: cpu_per_article(runs, feed.peers) for feeder, runs in trials.items()}
        for feeder, runs in trials.items():
            section.trials[f"{name}, {feeder}"] = runs
            section.add_figure(f"{name}: CPU for each article, {feeder}", cpu[feeder], "µs")
        if "innfeed" in cpu:
            section.add_figure(f"{name}: innfeed's CPU over ringfeed's",
                               cpu["innfeed"] / cpu["ringfeed"], "×", at_least=feed.times_cheaper)
