"""Runs trials with ringfeed-load, and makes the spools that the workloads share."""

import contextlib
import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tests.e2e.harness.installation import Installation

from .results import Failed, Trial

Arguments = Sequence[object]
Case = Callable[[], Trial]  # runs one trial each time that it is called

NOBODY = 65534


@dataclass(frozen=True)
class SpoolKind:
    articles: int
    size: int
    options: Arguments = ()


SPOOLS = {
    "text": SpoolKind(300_000, 2500),
    "binary": SpoolKind(1500, 750_000),
    "tradspool": SpoolKind(100_000, 2500, ("--storage", "tradspool", "--groups", 500)),
    # Millions of 2.5 KB articles would not fit in the page cache.
    "tiny": SpoolKind(3_000_000, 480, ("--block-size", 512)),
}


def read_through(path: Path, length: int | None = None) -> None:
    """Brings a file, or its start, into the page cache. A hole at its end is left out."""
    piece = bytearray(1 << 20)
    if length is None:
        length = 512 * path.stat().st_blocks + len(piece)
    with path.open("rb", buffering=0) as file:
        while file.readinto(piece) and file.tell() < length:
            pass


@dataclass
class Lab:
    """The programs, options and scratch folder of one run of the suite."""

    bin: Path
    inn: Path | None  # None leaves out everything that needs INN
    scratch: Path
    runs: int
    quick: bool  # cut the loads to a hundredth
    rivals: bool  # also run innfeed, innxmit and the limit
    settings: Sequence[str]  # KEY=VALUE, for ringfeed's innfeed.conf
    _made: set[str] = field(default_factory=set)

    @functools.cached_property
    def installation(self) -> Installation:
        """A copy of INN, and of ringfeed-load, that any user can run."""
        installation = Installation(self.scratch)
        shutil.copyfile(self.bin / "ringfeed-load", installation.bin / "ringfeed-load")
        (installation.bin / "ringfeed-load").chmod(0o755)
        return installation

    def count(self, articles: int) -> int:
        """`articles`, or in a quick run a hundredth of it, though not cut to fewer than 30."""
        return max(articles // 100, min(articles, 30)) if self.quick else articles

    def spool(self, name: str) -> Path:
        """The folder of a spool, made at first use. A CNFS buffer is read into the page cache."""
        folder, kind = self.scratch / name, SPOOLS[name]
        if name not in self._made:
            command = ["spool", folder, "--articles", self.count(kind.articles),
                       "--size", kind.size, *kind.options]
            self._collect(self._spawn(self.bin, command, self.scratch))
            self._made.add(name)
            if not self.quick:
                # Write it to disk now, or the kernel would do so in the middle of the trials.
                subprocess.run(["sync", "--file-system", folder], check=True)
        if (folder / "cnfs").exists():
            read_through(folder / "cnfs")
        return folder

    @contextlib.contextmanager
    def folder(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="", dir=self.scratch) as name:
            yield Path(name)

    def inn_feeders(self, *names: str) -> list[str]:
        """Those of INN's feeders that are to be run."""
        return list(names) if self.rivals and self.inn else []

    def start(self, feeder: str, arguments: Arguments) -> subprocess.Popen[str]:
        """Starts a trial, whose result finish() collects."""
        command = ["run", "--json", "--feeder", feeder]
        if feeder in ("ringfeed", "limit"):
            settings = (f"--set={setting}" for setting in self.settings)
            return self._spawn(self.bin, [*command, *settings, *arguments], self.scratch)

        # INN's feeders are not run as root. With no syslog daemon, innfeed would then log to the
        # console, which can cost it seconds.
        own_folder = self.scratch / "rivals"
        own_folder.mkdir(exist_ok=True)
        user: dict[str, object] = {}
        if os.geteuid() == 0:
            os.chown(own_folder, NOBODY, NOBODY)
            user = {"user": NOBODY, "group": NOBODY, "extra_groups": []}
        inn = self.installation
        return self._spawn(inn.bin, [*command, "--program", inn.bin / feeder, *arguments],
                           own_folder, {"LD_LIBRARY_PATH": str(inn.lib)}, **user)

    def finish(self, process: subprocess.Popen[str]) -> Trial:
        trial: Trial = json.loads(self._collect(process))
        if len(trial["peers"]) > 4:
            trial["peers"] = {}  # a thousand similar entries would bury the rest of the report
        return trial

    def trial(self, feeder: str, arguments: Arguments) -> Trial:
        return self.finish(self.start(feeder, arguments))

    def case(self, feeder: str, *arguments: object) -> Case:
        return functools.partial(self.trial, feeder, arguments)

    def measure(self, cases: Mapping[str, Case], runs: int | None = None) -> dict[str, list[Trial]]:
        """Runs each case once a round, so that a drift in the machine's speed affects all alike."""
        trials: dict[str, list[Trial]] = {label: [] for label in cases}
        for round_number in range(1, (runs or self.runs) + 1):
            for label, case in cases.items():
                print(f"  {label}, run {round_number}", file=sys.stderr, flush=True)
                trials[label].append(case())
        return trials

    @staticmethod
    def _spawn(programs: Path, arguments: Arguments, folder: Path,
               environment: Mapping[str, str] | None = None, **user: Any) -> subprocess.Popen[str]:
        return subprocess.Popen(
            [str(word) for word in [programs / "ringfeed-load", *arguments]], cwd=folder,
            env={**os.environ, "TMPDIR": str(folder), **(environment or {})}, text=True,
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **user)

    @staticmethod
    def _collect(process: subprocess.Popen[str]) -> str:
        with process:
            try:
                output, errors = process.communicate()
            except KeyboardInterrupt:
                process.terminate()
                process.communicate()
                raise
        if process.returncode != 0:
            raise Failed(errors.strip() or f"ringfeed-load exited with {process.returncode}")
        return output
