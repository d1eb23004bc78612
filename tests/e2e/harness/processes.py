"""Starts the programs under test, finds what they start in turn, and ends them all by pid."""

import contextlib
import os
import re
import signal
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .waiting import wait_for

ROOT = Path(__file__).resolve().parents[3]  # the top of the checkout

_CRASH = re.compile(r"(ERROR|WARNING|FATAL): \w+Sanitizer|: runtime error: |\bpanic: "
                    r"|terminate called|Assertion '.*' failed")


def program(name: str) -> Path:
    """The path of one of our programs."""
    folder = os.environ.get("RINGFEED_BIN")
    assert folder, "set RINGFEED_BIN to the folder that holds the programs, or use tools/run test"
    return Path(folder).resolve() / name


def read_text(path: Path) -> str:
    """What a log holds so far; nothing if it is not there yet."""
    try:
        return path.read_text(errors="replace") if path.is_file() else ""
    except FileNotFoundError:
        return ""


def sanitizer_environment(folder: Path) -> dict[str, str]:
    """Sends reports to files in `folder`, since a daemon's standard error may lead anywhere."""
    return {
        name: f"{os.environ.get(name, '')}:log_path={folder}/sanitizer:{options}"
        for name, options in [("ASAN_OPTIONS", "handle_abort=1"), ("TSAN_OPTIONS", ""),
                              ("UBSAN_OPTIONS", "print_stacktrace=1")]
    }


def assert_no_crash(folder: Path, logs: Iterable[Path]) -> None:
    """Fails on a sanitizer's report or a panic, in `logs` or in the reports of `folder`."""
    for path in [*folder.glob("sanitizer.*"), *logs]:
        text = read_text(path)
        if found := _CRASH.search(text):
            start = text.rfind("\n", 0, found.start()) + 1
            raise AssertionError(f"{path} reports a crash:\n{text[start:start + 8000]}")


def _read_proc(pid: int, name: str) -> bytes:
    try:
        return Path(f"/proc/{pid}/{name}").read_bytes()
    except OSError:
        return b""


def _session_of(pid: int) -> int | None:
    """The session of a live process, or None if the process has ended."""
    fields = _read_proc(pid, "stat").rpartition(b")")[2].split()
    if not fields:
        return None
    state, session, threads = fields[0], int(fields[3]), int(fields[17])
    # A process shows as a zombie once its first thread exits, but its other threads may still be
    # running and holding its files open.
    return None if state in b"ZX" and threads <= 1 else session


def is_alive(pid: int) -> bool:
    return _session_of(pid) is not None


def kill(pid: int, number: int = signal.SIGKILL) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.kill(pid, number)


class Family:
    """Processes that a test started, and their descendants.

    Each child is started in a session of its own. Its descendants inherit that session, so they
    can be told from unrelated processes even after their parent has died.
    """

    def __init__(self) -> None:
        self._children: list[subprocess.Popen[bytes]] = []
        self._sessions: set[int] = set()

    def start(self, command: Sequence[object], **options: Any) -> subprocess.Popen[bytes]:
        child = subprocess.Popen([str(word) for word in command], start_new_session=True, **options)
        self._children.append(child)
        self._sessions.add(child.pid)
        return child

    def pids(self, session: int | None = None) -> list[int]:
        """The live processes; with `session`, only the child with that pid and its descendants."""
        everyone = (int(name) for name in os.listdir("/proc") if name.isdigit())
        ours = {pid: led for pid in everyone if (led := _session_of(pid)) in self._sessions}
        # Forget sessions that have ended, since an unrelated process may reuse the number.
        self._sessions = {led for led in ours.values() if led is not None}
        return sorted(pid for pid, led in ours.items() if session in (None, led))

    def feeders(self, *, workers: bool, session: int | None = None) -> list[int]:
        """The ringfeed processes that are workers, or those that are not."""
        commands = {pid: _read_proc(pid, "cmdline").split(b"\0") for pid in self.pids(session)}
        return [pid for pid, words in commands.items()
                if words[0].endswith(b"ringfeed") and (b"--worker" in words) == workers]

    def kill_all(self) -> None:
        def all_gone() -> bool:
            pids = self.pids()
            # Stop them all first, so that none can react to another's death.
            for number in (signal.SIGSTOP, signal.SIGKILL):
                for pid in pids:
                    kill(pid, number)
            return not pids

        wait_for(all_gone, "killed processes to go")
        for child in self._children:
            child.wait()
