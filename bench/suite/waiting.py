"""Workloads in which articles wait: in a backlog, or behind another peer."""

import functools
from collections.abc import Callable
from pathlib import Path

from .lab import Lab
from .results import Section, Trial, median


def _disk_bytes(folder: Path) -> int:
    return sum(512 * path.lstat().st_blocks for path in folder.rglob("*"))


def _queue_then_drain(lab: Lab, spool: Path, articles: int) -> Trial:
    """Queues for 20 dead peers, restarts the feeder, and lets one of them come back."""
    with lab.folder() as work:
        load = ["--spool", spool, "--work", work, "--articles", articles]
        dead = "name=dead,peers=19,down=forever"
        filling = lab.trial("ringfeed", [*load, "--peer", dead, "--peer", "name=back,down=forever"])
        disk_bytes = _disk_bytes(work / "backlog")
        draining = lab.trial(
            "ringfeed", [*load, "--peer", f"{dead},queued=yes", "--peer", "name=back,queued=yes"])
    return {**draining, "filling": filling, "disk_bytes": disk_bytes}


def backlog(lab: Lab, section: Section) -> None:
    articles = lab.count(3_000_000)
    section.description = (f"{articles:,} articles of 480 bytes are queued for 20 dead peers. "
                           "The feeder is restarted, and one peer comes back.")
    spool = lab.spool("tiny")
    trials = lab.measure({
        "live": lab.case("ringfeed", "--spool", spool),
        "draining": functools.partial(_queue_then_drain, lab, spool, articles),
        "short": functools.partial(_queue_then_drain, lab, spool, articles // 1000),
    })
    short, long = trials.pop("short"), trials["draining"]
    live, draining = section.add_rows(trials)
    section.add_figure("Heap while queueing",
                       median(long, lambda t: t["filling"]["peak_heap_bytes"]) / 1e6, "MB",
                       at_most=64)
    section.add_figure("Heap while draining", draining.peak_heap_bytes / 1e6, "MB", at_most=64)
    section.add_figure("Disk for each article", median(long, lambda t: t["disk_bytes"]) / articles,
                       "bytes", at_most=150)
    section.add_figure("Rate of draining over that of a live feed",
                       draining.offers_per_second / live.offers_per_second, "×", at_least=1)
    for count, runs in ((articles // 1000, short), (articles, long)):
        section.add_figure(
            f"From start to first offer, {count:,} queued",
            1000 * median(runs, lambda t: t["total"]["first_offer"] - t["launched"]), "ms")


def beside_a_drain(lab: Lab, spool: Path, behind: str, live: int, rate: float,
                   before_restart: Callable[[], None] = lambda: None) -> Trial:
    """Feeds the spool's first `live` articles to one peer at `rate`, while another catches up.

    `behind` holds the other peer's settings. A first trial queues its articles while it is down.
    """
    with lab.folder() as work:
        load = ["--spool", spool, "--work", work]
        lab.trial("ringfeed", [*load, "--peer", f"name=behind,{behind},down=forever"])
        before_restart()
        return lab.trial("ringfeed", [*load, "--rate", rate,
                                      "--peer", f"name=behind,{behind},queued=yes",
                                      "--peer", f"name=live,articles={live}"])


def add_latency(section: Section, label: str, trials: list[Trial]) -> None:
    section.trials[label] = trials
    p50 = median(trials, lambda t: t["total"]["to_offer_ms"]["p50"])
    p99 = median(trials, lambda t: t["total"]["to_offer_ms"]["p99"])
    section.add_figure(f"Median from line to offer, {label}", p50, "ms")
    section.add_figure(f"99th percentile, {label}", p99, "ms")


def add_overlap(section: Section, trials: list[Trial]) -> None:
    """Reports how much of the live feed ran beside the drain; the rest measured a quiet feeder."""
    def overlap(trial: Trial) -> float:
        live, behind = trial["peers"]["live"], trial["peers"]["behind"]
        shared = behind["last_outcome"] - live["first_offer"]
        return float(min(max(shared / max(live["seconds"], 1e-6), 0), 1))

    section.add_figure("Part of the timed feed for which the other peer was still draining",
                       100 * median(trials, overlap), "%", at_least=90)


def latency(lab: Lab, section: Section) -> None:
    live, queued = lab.count(1000), lab.count(3_000_000) - lab.count(1000)
    section.description = (f"1,000 articles a second to one peer, while another drains a backlog "
                           f"of {queued:,}.")
    label = "beside a drain"
    trials = lab.measure({label: functools.partial(
        beside_a_drain, lab, lab.spool("tiny"), f"first={live},articles={queued}", live, 1000)})
    add_latency(section, label, trials[label])
    add_overlap(section, trials[label])


def idle(lab: Lab, section: Section) -> None:
    seconds = 0.3 if lab.quick else 32
    section.description = f"20 connected peers and no input for {seconds} s, in one run."
    load = ["--spool", lab.spool("text"), "--articles", 10, "--peers", 20, "--linger", seconds]
    section.trials = lab.measure({feeder: lab.case(feeder, *load)
                                  for feeder in ["ringfeed", *lab.inn_feeders("innfeed")]}, runs=1)
    for feeder, (trial,) in section.trials.items():
        section.add_figure(f"CPU of idle {feeder}", 100 * trial["linger_cpu_seconds"] / seconds,
                           "% of a core", at_most=0.1 if feeder == "ringfeed" else None)
        section.add_figure(f"Written to disk by idle {feeder}", trial["linger_disk_write_bytes"],
                           "bytes", at_most=0 if feeder == "ringfeed" else None)


def beside_compression(lab: Lab, section: Section) -> None:
    live, articles = lab.count(1000), lab.count(100_000)
    section.description = (
        "One peer gets 1,000 articles a second, and then as many as it can take. It is alone, or "
        "another peer drains a backlog of text with compress.")
    spool = lab.spool("text")
    compressed = f"compress=yes,first={articles},articles={lab.count(60_000)}"
    both = ["--spool", spool, "--peer", f"name=live,articles={articles}"]
    trials = lab.measure({
        "alone": lab.case("ringfeed", "--spool", spool, "--articles", live, "--rate", 1000),
        "beside": functools.partial(beside_a_drain, lab, spool, compressed, live, 1000),
        "flood alone": lab.case("ringfeed", *both),
        "flood beside": functools.partial(beside_a_drain, lab, spool, compressed, articles, 1e9),
    })
    add_latency(section, "alone", trials["alone"])
    add_latency(section, "beside compression", trials["beside"])
    add_overlap(section, trials["beside"])
    alone, beside = (median(trials[label], lambda t: t["peers"]["live"]["seconds"])
                     for label in ("flood alone", "flood beside"))
    section.add_figure("Its rate beside compression over that alone", alone / max(beside, 1e-6),
                       "×")
