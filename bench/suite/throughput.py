"""Workloads that ask how fast a feed goes, and at what cost."""

from dataclasses import dataclass

from .lab import SPOOLS, Arguments, Case, Lab
from .results import Failed, Section, median


@dataclass(frozen=True)
class Race:
    """A workload that compares ringfeed with other feeders on the same load.

    ringfeed reads a channel, and has only its connection count set. innfeed is run at its fastest:
    from batch files, with tuned settings. innxmit and the limit take part if their fields are true.
    """

    spool: str
    articles: int
    peers: int
    connections: int
    accept_percent: int
    times_innfeed: float | None = None  # the target: ringfeed's rate over innfeed's, at least
    times_cheaper: float | None = None  # the target: innfeed's CPU over ringfeed's, at least
    delay_ms: int = 0
    innfeed_queue_size: int = 20
    innxmit: bool = False
    limit: bool = False

    def cases(self, lab: Lab) -> dict[str, Case]:
        load = ["--spool", lab.spool(self.spool), "--articles", lab.count(self.articles),
                "--peers", self.peers, "--connections", self.connections,
                "--accept", self.accept_percent, "--delay", self.delay_ms]
        cases = {"ringfeed": lab.case("ringfeed", *load)}
        for rival in lab.inn_feeders("innfeed", *(["innxmit"] if self.innxmit else [])):
            cases[rival] = lab.case(rival, *load, "--batch",
                                    f"--set=max-queue-size={self.innfeed_queue_size}")
        if self.limit and lab.rivals:
            cases["the limit"] = lab.case("limit", *load)
        return cases

    def describe(self, lab: Lab) -> str:
        delay = f", replies {self.delay_ms} ms late" if self.delay_ms else ""
        return (f"{lab.count(self.articles):,} articles of {SPOOLS[self.spool].size / 1000:g} KB, "
                f"peers × connections {self.peers} × {self.connections}, "
                f"{self.accept_percent}% accepted{delay}.")

    def __call__(self, lab: Lab, section: Section) -> None:
        section.description = self.describe(lab)
        section.add_rows(lab.measure(self.cases(lab)))
        section.compare_rates("innfeed", at_least=self.times_innfeed)
        if innfeed := section.row("innfeed"):
            section.add_figure("innfeed's CPU over ringfeed's",
                               innfeed.cpu_us_per_offer / section.rows[0].cpu_us_per_offer, "×",
                               at_least=self.times_cheaper)
        section.compare_rates("innxmit")
        section.compare_rates("the limit")


TEXT = Race("text", 300_000, 1, 2, 100, times_innfeed=15, innxmit=True, limit=True)
FANOUT = Race("text", 100_000, 20, 2, 10, times_innfeed=10)
WIDE = Race("text", 20_000, 100, 1, 5, times_innfeed=8)
FAR = Race("text", 300_000, 1, 2, 30, times_innfeed=5, delay_ms=80, innfeed_queue_size=1000)
BINARY = Race("binary", 1500, 4, 2, 100, times_cheaper=1.4, innxmit=True, limit=True)
BINARY_TO_ONE = Race("binary", 1500, 1, 2, 100, times_cheaper=0.9)
TRADSPOOL = Race("tradspool", 100_000, 1, 2, 100, times_innfeed=4)


def peers(lab: Lab, section: Section) -> None:
    articles = lab.count(20_000)
    section.description = (f"{articles:,} articles of 2.5 KB, one connection to each peer, "
                           "5% accepted. innfeed stops at 100 peers.")
    load = ["--spool", lab.spool("text"), "--articles", articles, "--connections", 1, "--accept", 5]
    few, many = section.add_rows(lab.measure(
        {f"{count:,} peers": lab.case("ringfeed", *load, "--peers", count)
         for count in (100, 1000)}))
    section.add_figure("CPU for each offer at 1,000 peers over that at 100",
                       many.cpu_us_per_offer / few.cpu_us_per_offer, "×", at_most=2)
    section.add_figure("Heap at 1,000 peers", many.peak_heap_bytes / 1e6, "MB", at_most=256)


def scale(lab: Lab, section: Section) -> None:
    section.description = "Articles of 480 bytes to one peer that takes them all."
    spool = lab.spool("tiny")
    small, large = section.add_rows(lab.measure(
        {f"{count:,} articles": lab.case("ringfeed", "--spool", spool, "--articles", count)
         for count in (lab.count(300_000), lab.count(3_000_000))}))
    section.add_figure("Time for ten times the articles",
                       10 * small.offers_per_second / large.offers_per_second, "×", at_most=11)
    section.add_figure("Heap for ten times the articles",
                       large.peak_heap_bytes / small.peak_heap_bytes, "×")


def _with_threads(lab: Lab, section: Section, articles: int, link: str) -> None:
    section.description = (f"{articles:,} articles of 2.5 KB, peers × connections 4 × 2, all "
                           "accepted. The sink's one thread undoes what the feeder's do.")
    load = ["--spool", lab.spool("text"), "--articles", articles, "--peers", 4, link]
    one, two = section.add_rows(lab.measure(
        {f"threads: {count}": lab.case("ringfeed", *load, f"--set=threads={count}")
         for count in (1, 2)}))
    section.add_figure("Rate with two threads over that with one",
                       two.offers_per_second / one.offers_per_second, "×")


def tls(lab: Lab, section: Section) -> None:
    _with_threads(lab, section, lab.count(100_000), "--tls=implicit")


def compress(lab: Lab, section: Section) -> None:
    _with_threads(lab, section, lab.count(15_000), "--compress=yes")
    section.add_figure("Bytes on the wire, of the articles' size", 100 * median(
        section.trials["threads: 1"],
        lambda t: t["total"]["socket_bytes"] / t["total"]["accepted_bytes"]), "%")


def _binaries_beside_the_limit(lab: Lab, section: Section, ours: str, limit: Arguments,
                               at_most: float) -> None:
    load = ["--spool", lab.spool("binary"), "--articles", lab.count(SPOOLS["binary"].articles)]
    cases = {"ringfeed": lab.case("ringfeed", *load, ours),
             "the limit": lab.case("limit", *load, *limit)}
    # A trial is short, and its cost depends on which of its processes has to wait for the other.
    feeder, bound = section.add_rows(lab.measure(cases, runs=1 if lab.quick else 3 * lab.runs))
    for row in section.rows:
        section.add_figure(f"CPU for each byte, {row.label}",
                           1000 * row.cpu_us_per_offer / SPOOLS["binary"].size, "ns")
    section.add_figure("ringfeed's CPU over the limit's",
                       feeder.cpu_us_per_offer / bound.cpu_us_per_offer, "×", at_most=at_most)


def tls_binary(lab: Lab, section: Section) -> None:
    section.description = ("Articles of 750 KB to one peer over TLS. The limit only reads, "
                           "encrypts and sends.")
    _binaries_beside_the_limit(lab, section, "--tls=implicit",
                               ["--tls=implicit", "--send-method=tls"], at_most=1.25)


def compress_binary(lab: Lab, section: Section) -> None:
    section.description = ("Articles of 750 KB to one peer with compress. The limit only copies "
                           "them from memory to its sockets.")
    _binaries_beside_the_limit(lab, section, "--compress=yes", [], at_most=3)


def zerocopy(lab: Lab, section: Section) -> None:
    articles = lab.count(1000)
    section.description = (
        f"The limit sends {articles:,} articles of 750 KB to 4 peers in each way that Linux has. "
        "On loopback the kernel copies zero-copy sends after all, at the receiving end, so they "
        "may cost a sender less on a real network.")
    load = ["--spool", lab.spool("binary"), "--articles", articles, "--peers", 4]
    for method in ("copy", "sendfile", "splice", "msg-zerocopy", "send-zc"):
        try:
            section.add_rows(
                lab.measure({method: lab.case("limit", *load, "--send-method", method)}))
        except Failed as failure:
            # The last two depend on the kernel's version and on the limit of locked memory.
            if method not in ("msg-zerocopy", "send-zc"):
                raise
            section.notes.append(f"{method} does not work here: {str(failure).splitlines()[-1]}")
    for row in section.rows:
        section.add_figure(f"CPU for each byte, {row.label}",
                           1000 * row.cpu_us_per_offer / SPOOLS["binary"].size, "ns")
