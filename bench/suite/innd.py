"""A real innd as the receiver. It is set up by the same code as in the end-to-end tests."""

import contextlib
import functools
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tests.e2e.harness.inn import Inn
from tests.e2e.harness.installation import why_no_inn
from tests.e2e.harness.long_link import FAR, NEAR, long_link, why_no_long_link

from .lab import SPOOLS, Arguments, Lab
from .results import Failed, Section, Skipped, Trial

STALL_TIMEOUT_SECONDS = 30


def time_arrivals(log: Path, articles: int) -> float:
    """Follows innd's log. Returns the seconds from its first article's line to its last's."""
    first = latest = time.monotonic()
    seen = 0
    with log.open("rb") as lines:
        while seen < articles:
            time.sleep(0.002)
            if arrived := lines.read().count(b"\n"):
                latest = time.monotonic()
                first = first if seen else latest
                seen += arrived
            elif time.monotonic() - latest > STALL_TIMEOUT_SECONDS:
                raise Failed(f"innd got only {seen} of {articles} articles")
    return latest - first


@contextlib.contextmanager
def _receiver(lab: Lab, articles: int, **options: Any) -> Iterator[Inn]:
    with lab.folder() as folder:
        folder.chmod(0o755)
        with contextlib.closing(Inn(lab.installation, folder, "receiver.test.example",
                                    buffer_kib=4 * articles + 4096, icdsynccount=10,
                                    **options)) as inn:
            try:
                inn.start()
            except AssertionError as failure:
                raise Failed(f"innd did not start: {failure}") from failure
            yield inn


def _feed(lab: Lab, inn: Inn, feeder: str, articles: int, options: Arguments) -> Trial:
    process = lab.start(feeder, [*options, "--spool", lab.spool("text"), "--articles", articles,
                                 "--target", inn.port])
    try:
        seconds = time_arrivals(inn.folder / "log/news", articles)
    finally:
        process.terminate()
        trial = lab.finish(process)
    if (accepted := len(inn.accepted())) != articles:
        raise Failed(f"innd accepted {accepted} of {articles} articles from {feeder}")
    # The sink saw none of the offers, so its counts are replaced with what innd logged.
    trial["total"].update(outcomes=articles, seconds=seconds,
                          accepted_bytes=articles * SPOOLS["text"].size)
    return trial


def _feed_near(lab: Lab, feeder: str, articles: int) -> Trial:
    with _receiver(lab, articles) as inn:
        return _feed(lab, inn, feeder, articles, ["--batch"] if feeder == "innfeed" else [])


def _feed_far(lab: Lab, feeder: str, articles: int, *options: str) -> Trial:
    with (long_link(round_trip=0.08, bytes_per_second=100e6),
          _receiver(lab, articles, host=NEAR, maxconnections=9,
                    incoming={"hostname": FAR, "max-connections": "8"}) as inn):
        return _feed(lab, inn, feeder, articles, ["--defaults", "--target-address", FAR, *options])


def innd(lab: Lab, section: Section) -> None:
    articles = lab.count(40_000)
    section.description = (f"{articles:,} articles of 2.5 KB over 2 connections to a real innd "
                           "with CNFS and overview. innd sets the pace, so expect a tie in rate.")
    if reason := why_no_inn() if lab.inn else "it needs --inn":
        raise Skipped(reason)
    section.add_rows(lab.measure({feeder: functools.partial(_feed_near, lab, feeder, articles)
                                  for feeder in ["ringfeed", *lab.inn_feeders("innfeed")]}))
    section.compare_rates("innfeed", at_least=1)


def innd_far(lab: Lab, section: Section) -> None:
    section.description = (
        "A backlog of 2.5 KB articles to a real innd that is 80 ms away and allows 8 connections. "
        "No keys are set, unless the row says so. Each feeder gets enough articles to last 10 "
        "seconds or more, and is timed from its first.")
    if reason := why_no_inn() or why_no_long_link() if lab.inn else "it needs --inn":
        raise Skipped(reason)
    feed = functools.partial(_feed_far, lab)
    cases = {"ringfeed": functools.partial(feed, "ringfeed", lab.count(30_000)),
             "max-connections: 2": functools.partial(feed, "ringfeed", lab.count(3000),
                                                     "--set=max-connections=2")}
    for rival in lab.inn_feeders("innfeed"):
        cases[rival] = functools.partial(feed, rival, lab.count(1200), "--batch")
    section.add_rows(lab.measure(cases))
    section.compare_rates("max-connections: 2", at_least=3)
    section.compare_rates("innfeed")
