"""Workloads whose articles have left the page cache, as those of a real backlog have."""

import functools
import os
from collections.abc import Callable
from pathlib import Path

from .lab import SPOOLS, Case, Lab, read_through
from .results import Section, Skipped, Trial, median
from .throughput import Race
from .waiting import add_latency, add_overlap, beside_a_drain

DROP_CACHES = Path("/proc/sys/vm/drop_caches")
LIVE_RATE = 2000


def _evict(path: Path) -> None:
    """Drops one file from the page cache, which needs no privilege."""
    with path.open("rb", buffering=0) as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _require_a_disk(path: Path) -> None:
    with path.open("rb", buffering=0) as file:
        os.fsync(file.fileno())
        _evict(path)
        try:
            os.preadv(file.fileno(), [bytearray(1)], path.stat().st_size // 2, os.RWF_NOWAIT)
        except BlockingIOError:
            return
        except OSError:
            pass
    raise Skipped(f"{path} stays in memory; set TMPDIR to a folder on a disk")


def _drain(lab: Lab, section: Section, name: str, times_innfeed: float,
           evict: Callable[[], None], cache_first: Callable[[int], None]) -> None:
    """`cache_first` brings that many of the spool's first articles into the page cache."""
    race = Race(name, 100_000, 1, 2, 100)
    section.description = (
        f"{race.describe(lab)} The spool is dropped from the page cache before each run. Then one "
        f"peer gets {LIVE_RATE:,} cached articles a second, while another drains a backlog and "
        "takes half of it, from the cache or from the disk.")

    def from_disk(case: Case) -> Trial:
        evict()
        return case()

    section.add_rows(lab.measure({label: functools.partial(from_disk, case)
                                  for label, case in race.cases(lab).items()}))
    section.compare_rates("innfeed", at_least=times_innfeed)

    live, first, total = lab.count(600), lab.count(20_000), lab.count(SPOOLS[name].articles)

    def keep_only_live_articles() -> None:
        evict()
        cache_first(live)

    drain = functools.partial(beside_a_drain, lab, lab.spool(name),
                              f"first={first},articles={total - first},accept=50", live, LIVE_RATE)
    trials = lab.measure({
        "beside a cached drain": functools.partial(drain, lambda: cache_first(total)),
        "beside a drain from disk": functools.partial(drain, keep_only_live_articles),
    })
    for label, runs in trials.items():
        add_latency(section, label, runs)
    add_overlap(section, trials["beside a drain from disk"])
    section.add_figure("Heap while draining from disk", median(
        trials["beside a drain from disk"], lambda t: t["peak_heap_bytes"]) / 1e6, "MB", at_most=64)


def cnfs(lab: Lab, section: Section) -> None:
    buffer = lab.spool("text") / "cnfs"
    _require_a_disk(buffer)
    _drain(lab, section, "text", 6, lambda: _evict(buffer),
           lambda count: read_through(buffer, (1 << 20) + 4096 * count))


def tradspool(lab: Lab, section: Section) -> None:
    files = sorted((lab.spool("tradspool") / "articles").glob("*/*/*"), key=lambda f: int(f.name))
    _require_a_disk(files[0])
    # Inodes and folders can only be dropped for the whole machine, which a quick run leaves alone.
    drops_inodes = os.access(DROP_CACHES, os.W_OK) and not lab.quick
    if not drops_inodes:
        section.notes.append("The files' inodes stayed in memory. Root's full run drops those too.")

    def evict() -> None:
        if drops_inodes:
            DROP_CACHES.write_text("3")
        else:
            for file in files:
                _evict(file)

    def cache_first(count: int) -> None:
        for file in files[:count]:
            file.read_bytes()

    _drain(lab, section, "tradspool", 4, evict, cache_first)
    cache_first(len(files))
