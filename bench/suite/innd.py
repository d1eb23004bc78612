"""A real innd as the receiver. It is set up by the same code as in the end-to-end tests."""

import contextlib
import functools
import time
from pathlib import Path

from tests.e2e.harness.inn import Inn
from tests.e2e.harness.installation import why_no_inn

from .lab import SPOOLS, Lab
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


def _feed_innd(lab: Lab, feeder: str, articles: int) -> Trial:
    load = ["--spool", lab.spool("text"), "--articles", articles]
    if feeder == "innfeed":
        load.append("--batch")
    with lab.folder() as folder:
        folder.chmod(0o755)
        with contextlib.closing(Inn(lab.installation, folder, "receiver.test.example",
                                    buffer_kib=4 * articles + 4096, icdsynccount=10)) as inn:
            try:
                inn.start()
            except AssertionError as failure:
                raise Failed(f"innd did not start: {failure}") from failure
            process = lab.start(feeder, [*load, "--target", inn.port])
            try:
                seconds = time_arrivals(folder / "log/news", articles)
            finally:
                process.terminate()
                trial = lab.finish(process)
            if (accepted := len(inn.accepted())) != articles:
                raise Failed(f"innd accepted {accepted} of {articles} articles from {feeder}")
    # The sink saw none of the offers, so its counts are replaced with what innd logged.
    trial["total"].update(outcomes=articles, seconds=seconds,
                          accepted_bytes=articles * SPOOLS["text"].size)
    return trial


def innd(lab: Lab, section: Section) -> None:
    articles = lab.count(40_000)
    section.description = (f"{articles:,} articles of 2.5 KB over 2 connections to a real innd "
                           "with CNFS and overview. innd sets the pace, so expect a tie in rate.")
    if reason := why_no_inn() if lab.inn else "it needs --inn":
        raise Skipped(reason)
    section.add_rows(lab.measure({feeder: functools.partial(_feed_innd, lab, feeder, articles)
                                  for feeder in ["ringfeed", *lab.inn_feeders("innfeed")]}))
    section.compare_rates("innfeed", at_least=1)
