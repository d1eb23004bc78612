"""Runs ringfeed's benchmarks, side by side with INN's feeders."""

import argparse
import ctypes
import dataclasses
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from . import cold, live, throughput, waiting
from .chart import rates_chart
from .innd import innd, innd_far
from .innd_source import InndSource
from .lab import Lab
from .results import Failed, Section, Skipped
from .tables import section_text

CLONE_NEWNET = 0x40000000
CONGESTION_CONTROL = Path("/proc/sys/net/ipv4/tcp_congestion_control")

WORKLOADS: dict[str, Callable[[Lab, Section], None]] = {
    **{feed.name: feed for feed in live.FEEDS},
    "moderate": live.MODERATE,
    "live-binary-1": live.LIVE_BINARY_TO_ONE,
    "live-tls": live.live_tls,
    "innd-source": InndSource(live.FEEDS[:3]),
    "innd-source-binary": InndSource([live.LIVE_BINARY, live.LIVE_BINARY_TO_ONE]),
    "text": throughput.TEXT,
    "fanout": throughput.FANOUT,
    "wide": throughput.WIDE,
    "far": throughput.FAR,
    "binary": throughput.BINARY,
    "binary-1": throughput.BINARY_TO_ONE,
    "tradspool": throughput.TRADSPOOL,
    "peers": throughput.peers,
    "scale": throughput.scale,
    "backlog": waiting.backlog,
    "latency": waiting.latency,
    "idle": waiting.idle,
    "cold": cold.cnfs,
    "cold-tradspool": cold.tradspool,
    "tls": throughput.tls,
    "tls-binary": throughput.tls_binary,
    "compress": throughput.compress,
    "compress-binary": throughput.compress_binary,
    "compress-beside": waiting.beside_compression,
    "innd": innd,
    "innd-far": innd_far,
    "zerocopy": throughput.zerocopy,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python3 -m bench.suite", description=__doc__,
        epilog="The spools take 5 GB under TMPDIR. The exit code is 1 if a trial failed to account "
               "for every article; a missed target is only reported.")
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD",
                        help=f"any of {', '.join(WORKLOADS)} (all)")
    parser.add_argument("--bin", type=Path, required=True, metavar="DIR",
                        help="the folder of ringfeed and ringfeed-load")
    parser.add_argument("--inn", type=Path, metavar="DIR",
                        help="where Debian's inn2 is unpacked, or / if it is installed")
    parser.add_argument("--out", type=Path, default=Path("build/bench"), metavar="DIR",
                        help="for results.md, results.json and chart.svg (%(default)s)")
    parser.add_argument("--runs", type=int, metavar="N",
                        help="of each trial, for the median (3, or 1 with --quick)")
    parser.add_argument("--quick", action="store_true",
                        help="a hundredth of the articles: shows that all works, measures nothing")
    parser.add_argument("--no-rivals", action="store_true",
                        help="leave out innfeed, innxmit and the limit")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE",
                        help="a global setting for ringfeed; may be repeated")
    arguments = parser.parse_intermixed_args()
    if unknown := [name for name in arguments.workloads if name not in WORKLOADS]:
        parser.error(f"no workload is named {unknown[0]}; choose from {', '.join(WORKLOADS)}")
    if arguments.runs is None:
        arguments.runs = 1 if arguments.quick else 3
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    if not (arguments.bin / "ringfeed-load").exists():
        parser.error(f"{arguments.bin} holds no ringfeed-load")
    if arguments.inn and not (arguments.inn / "usr/lib/news/bin/innfeed").exists():
        parser.error(f"{arguments.inn} holds no usr/lib/news/bin/innfeed")
    return arguments


def use_one_congestion_control() -> None:
    """Gives every feeder Reno, which ringfeed chooses for loopback, in a network namespace.

    Only root can do that. The report names the algorithm that the other feeders had.
    """
    if shutil.which("ip") and ctypes.CDLL(None).unshare(CLONE_NEWNET) == 0:
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
        CONGESTION_CONTROL.write_text("reno")


def describe_setup(lab: Lab) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    congestion = CONGESTION_CONTROL.read_text().strip()
    text = (f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}, "
            f"{memory:.0f} GiB, Linux {platform.release()}, TCP {congestion}. "
            f"{f'Medians of {lab.runs} runs' if lab.runs > 1 else 'Single runs'}.")
    if lab.settings:
        text += f" ringfeed has {', '.join(lab.settings)}."
    if lab.quick:
        text += " A quick run: the loads are too small for the figures to mean anything."
    return text


def run_workload(lab: Lab, name: str) -> Section:
    print(name, file=sys.stderr, flush=True)
    section = Section(name)
    try:
        WORKLOADS[name](lab, section)
    except Skipped as reason:
        section.notes.append(f"Skipped: {reason}.")
    except Failed as failure:
        section.failed = True
        section.notes.append(f"FAILED:\n```\n{failure}\n```")
    return section


def save(folder: Path, setup: str, sections: list[Section]) -> None:
    report = {"format": 1, "setup": setup,
              "workloads": {section.name: dataclasses.asdict(section) for section in sections}}
    for name, text in {
        "results.md": "\n".join([f"# Benchmarks\n\n{setup}\n", *map(section_text, sections)]),
        "results.json": json.dumps(report, indent=1) + "\n",
        "chart.svg": rates_chart(sections),
    }.items():
        (folder / name).write_text(text, encoding="utf-8")


def main() -> int:
    arguments = parse_arguments()
    use_one_congestion_control()
    arguments.out.mkdir(parents=True, exist_ok=True)
    sections: list[Section] = []
    os.umask(0o022)  # INN's programs run as other users
    os.environ["RINGFEED_BIN"] = str(arguments.bin.resolve())
    if arguments.inn:
        os.environ["RINGFEED_INN"] = str(arguments.inn)  # where the tests' harness looks for it
    # Keep paths short: INN allows only 63 characters for the path of a CNFS buffer.
    with tempfile.TemporaryDirectory(prefix="bench-") as scratch:
        os.chmod(scratch, 0o755)
        lab = Lab(bin=arguments.bin.resolve(), inn=arguments.inn and arguments.inn.resolve(),
                  scratch=Path(scratch), runs=arguments.runs, quick=arguments.quick,
                  rivals=not arguments.no_rivals, settings=arguments.set)
        setup = describe_setup(lab)
        print(f"{setup}\n", flush=True)
        for name in dict.fromkeys(arguments.workloads or WORKLOADS):
            sections.append(run_workload(lab, name))
            print(section_text(sections[-1]), flush=True)
            save(arguments.out, setup, sections)
    print(f"The table, JSON and chart are in {arguments.out}.", file=sys.stderr)
    return 1 if any(section.failed for section in sections) else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
