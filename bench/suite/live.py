"""Live feeds: lines come one at a time, as from innd, and both feeders have their defaults."""

import time
from dataclasses import dataclass

from .lab import SPOOLS, Arguments, Lab
from .results import Section, Trial, median

GATHER_TIME_MS = 5


def cpu_per_article(trials: list[Trial], peers: int) -> float:
    """In microseconds."""
    return median(trials, lambda t: 1e6 * t["cpu_seconds"] * peers / t["total"]["outcomes"])


def _median_delay(trials: list[Trial]) -> float:
    return median(trials, lambda t: t["total"]["to_offer_ms"]["p50"])


def _side_by_side(lab: Lab, feeders: list[str], load: Arguments) -> dict[str, list[Trial]]:
    """Runs the feeders at the same time, which suits a feed that leaves the machine idle."""
    trials: dict[str, list[Trial]] = {feeder: [] for feeder in feeders}
    for _ in range(lab.runs):
        started = []
        for feeder in feeders:
            started.append(lab.start(feeder, load))
            time.sleep(0.3)  # so that their lines do not come at the same moments
        for feeder, process in zip(feeders, started, strict=True):
            trials[feeder].append(lab.finish(process))
    return trials


@dataclass(frozen=True)
class LiveFeed:
    """One of the workloads of `ringfeed-load run --workload`, perhaps at another rate."""

    name: str
    spool: str
    rate: int
    articles: int
    peers: int
    accept_percent: int
    times_cheaper: float | None = None  # the target: innfeed's CPU over ringfeed's, at least
    # The target for a feed that is too slow to be gathered: ringfeed's delay over innfeed's.
    times_later: float | None = None

    @property
    def is_quiet(self) -> bool:
        return self.rate < 10

    def count(self, lab: Lab) -> int:
        return min(lab.count(self.articles), self.rate) if lab.quick else self.articles

    def load(self, lab: Lab) -> list[object]:
        return ["--workload", self.name, "--spool", lab.spool(self.spool), "--rate", self.rate,
                "--articles", self.count(lab), "--peers", self.peers]

    def describe(self, lab: Lab) -> str:
        return (f"{self.count(lab):,} articles of {SPOOLS[self.spool].size / 1000:g} KB at "
                f"{self.rate:,} a second, {self.peers} peers, {self.accept_percent}% accepted.")

    def __call__(self, lab: Lab, section: Section) -> None:
        section.description = self.describe(lab)
        feeders, load = ["ringfeed", *lab.inn_feeders("innfeed")], self.load(lab)
        section.trials = (_side_by_side(lab, feeders, load) if self.is_quiet else
                          lab.measure({feeder: lab.case(feeder, *load) for feeder in feeders}))

        for feeder, trials in section.trials.items():
            ours = feeder == "ringfeed"
            section.add_figure(f"CPU for each article, {feeder}",
                               cpu_per_article(trials, self.peers), "µs")
            section.add_figure(f"Median from line to offer, {feeder}", _median_delay(trials), "ms")
            section.add_figure(f"Written to disk for each article, {feeder}",
                               median(trials, lambda t: t["disk_write_bytes"]) / self.count(lab),
                               "bytes", at_most=2000 if ours else None)
            section.add_figure(f"Heap, {feeder}",
                               median(trials, lambda t: t["peak_heap_bytes"]) / 1e6, "MB",
                               at_most=(16 if self.spool == "text" else 48) if ours else None)
        if "innfeed" in section.trials:
            self._compare(section)

    def _compare(self, section: Section) -> None:
        ours, theirs = section.trials["ringfeed"], section.trials["innfeed"]
        section.add_figure("innfeed's CPU over ringfeed's",
                           cpu_per_article(theirs, self.peers) / cpu_per_article(ours, self.peers),
                           "×", at_least=self.times_cheaper)
        if self.times_later:
            section.add_figure("ringfeed's median over innfeed's",
                               _median_delay(ours) / _median_delay(theirs), "×",
                               at_most=self.times_later)
        else:
            section.add_figure("ringfeed's median less innfeed's",
                               _median_delay(ours) - _median_delay(theirs), "ms",
                               at_most=GATHER_TIME_MS)


QUIET = LiveFeed("quiet", "text", 2, 120, 20, 10, times_cheaper=1, times_later=1.5)
MODERATE = LiveFeed("busy", "text", 100, 1000, 20, 10, times_later=2)
BUSY = LiveFeed("busy", "text", 200, 2000, 20, 10, times_cheaper=1.3)
BACKBONE = LiveFeed("backbone", "text", 5000, 50_000, 20, 10, times_cheaper=4)
LIVE_BINARY = LiveFeed("live-binary", "binary", 400, 1500, 4, 100, times_cheaper=1.4)
LIVE_BINARY_TO_ONE = LiveFeed("live-binary", "binary", 400, 1500, 1, 100, times_cheaper=0.9)
FEEDS = (QUIET, BUSY, BACKBONE, LIVE_BINARY)


def live_tls(lab: Lab, section: Section) -> None:
    section.description = f"{BACKBONE.describe(lab)} Every link has TLS."
    load = [*BACKBONE.load(lab), "--tls=implicit"]
    section.trials = lab.measure({
        "gathering": lab.case("ringfeed", *load),
        "gather-time: 0": lab.case("ringfeed", *load, "--set=gather-time=0")})
    for label, trials in section.trials.items():
        section.add_figure(f"CPU for each article, {label}",
                           cpu_per_article(trials, BACKBONE.peers), "µs")
