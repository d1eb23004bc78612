"""Runs the real ringfeed, with its configuration, spool and backlog in a folder of its own."""

import contextlib
import itertools
import json
import os
import re
import select
import socket
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from .articles import Article, lines_of, make_article
from .conf import render_conf
from .own_inn import has_own_inn
from .processes import Family, assert_no_crash, program, read_text, sanitizer_environment
from .waiting import TIMEOUT, wait_for


class Run:
    """One start of ringfeed: the process, and our end of its channel."""

    def __init__(self, family: Family, process: subprocess.Popen[bytes],
                 channel: int | None) -> None:
        self.process = process
        self.pid = process.pid  # the keeper's, when there is a channel
        self.channel = channel
        self._family = family

    def write(self, data: str | bytes) -> None:
        """Writes to the channel, and returns once the kernel has taken it all."""
        assert self.channel is not None, "the channel is closed"
        rest = memoryview(data.encode() if isinstance(data, str) else data)
        room = select.poll()
        room.register(self.channel, select.POLLOUT)
        while rest:
            try:
                rest = rest[os.write(self.channel, rest):]
            except BlockingIOError:
                assert room.poll(TIMEOUT * 1000), f"the channel was not read for {TIMEOUT:g} s"

    def close_channel(self) -> None:
        if self.channel is not None:
            os.close(self.channel)
            self.channel = None

    def worker_pid(self, other_than: int | None = None) -> int:
        """Waits for a worker. After killing one, pass its pid to get its successor."""
        def find() -> int | None:
            workers = self._family.feeders(workers=True, session=self.pid)
            return next((pid for pid in workers if pid != other_than), None)

        return wait_for(find, "a worker")

    def wait(self, timeout: float = TIMEOUT) -> int:
        """Waits until the process and its worker have gone, and returns its exit code."""
        wait_for(lambda: self.process.poll() is not None and not self._family.pids(self.pid),
                 "ringfeed to exit", timeout)
        return self.process.returncode


class Feeder:
    """Writes a configuration and articles, runs ringfeed on them, and watches it.

    start() may be called again while an earlier Run is still alive, just as innd starts a new
    feeder before the old one has exited. The methods that concern one process act on the latest
    Run. At the end of the test whatever still runs is killed, and a sanitizer's report or a panic
    fails the test.

    `environment` holds further variables for the programs, such as INNCONF.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.conf = folder / "innfeed.conf"
        self.spool = folder / "spool"
        self.backlog = folder / "backlog"
        self.log_file = folder / "innfeed.log"
        self.pid_file = folder / "innfeed.pid"
        self.status_file = folder / "innfeed.status"
        self.output_file = folder / "output"  # standard output and error of start()
        self.spool.mkdir(parents=True)
        self.backlog.mkdir()
        self.environment = sanitizer_environment(folder)
        self.runs: list[Run] = []
        self.family = Family()
        self._known_worker: int | None = None
        self._names = itertools.count(1)
        self._captured = folder / "captured"  # standard error of run() and ctl()
        if has_own_inn():
            # It could not be hidden, so the feeder is pointed away from it.
            (folder / "inn.conf").write_text(f"pathnews: {folder}\n")
            self.environment["INNCONF"] = str(folder / "inn.conf")

    def configure(self, peers: Mapping[str, Any] | None = None, text: str = "",
                  **settings: object) -> None:
        """Writes innfeed.conf: presets for paths and short waits, `settings`, `peers`, `text`.

            feeder.configure({"a": peer, "b": other.conf(streaming=False)}, max_connections=1)

        See render_conf(). A setting of None removes one of the presets.
        """
        presets = {
            "news_spool": self.spool, "backlog_directory": self.backlog,
            "log_file": self.log_file, "pid_file": self.pid_file, "status_file": self.status_file,
            "initial_sleep": 0, "initial_reconnect_time": 1, "max_reconnect_time": 2,
            "reservation_time": 1,
        }
        draft = self.conf.with_suffix(".new")
        draft.write_text(render_conf(peers or {}, {**presets, **settings}) + text)
        draft.rename(self.conf)

    def preload(self, source: str) -> None:
        """Has the programs load this C source first. A sanitizer does not allow that."""
        library = self.folder / "preloaded.so"
        subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", library],
                       input=source.encode(), check=True)
        self.environment["LD_PRELOAD"] = str(library)

    def store(self, article: Article, *, wire: bool = False) -> Article:
        """Writes the article to a file in the spool, and sets its location."""
        path = self.spool / str(next(self._names))
        path.write_bytes(article.wire if wire else article.text)
        article.location = str(path)
        return article

    def make_articles(self, count: int, **options: Any) -> list[Article]:
        """New articles, stored. The options are make_article()'s."""
        return [self.store(make_article(**options)) for _ in range(count)]

    def start(self, *arguments: object, channel: str | None = "socket",
              prefix: Sequence[object] = (), **options: Any) -> Run:
        """Starts `ringfeed -c CONF ARGUMENTS` and returns at once.

        `channel` is "socket" (as from innd), "pipe", or None for /dev/null or a given `stdin`.
        `prefix` is a command to run it under, such as prlimit. The options are Popen's.
        """
        ours = theirs = None
        if channel == "socket":
            ours, theirs = (end.detach() for end in socket.socketpair())
        elif channel == "pipe":
            theirs, ours = os.pipe()
        if ours is not None:
            os.set_blocking(ours, False)
        with self.output_file.open("ab") as output:
            streams = {"stdin": subprocess.DEVNULL if theirs is None else theirs,
                       "stdout": output, "stderr": output}
            process = self._spawn([*prefix, program("ringfeed"), "-c", self.conf, *arguments],
                                  {**streams, **options})
        if theirs is not None:
            os.close(theirs)
        self.runs.append(Run(self.family, process, ours))
        return self.runs[-1]

    def start_and_feed(self, peer: object, count: int = 3, prefix: Sequence[object] = (),
                       size: int = 0, **settings: Any) -> list[Article]:
        """Configures `peer` as "a", starts, and feeds it `count` new articles. Returns them."""
        self.configure({"a": peer}, **settings)
        self.start(prefix=prefix)
        articles = self.make_articles(count, size=size)
        self.feed(articles, "a")
        return articles

    def start_with(self, peers: Mapping[str, Any], **settings: Any) -> None:
        """Configures and starts, with one connection to each peer unless `settings` allow more."""
        settings.setdefault("max_connections", 1)
        self.configure(peers, **settings)
        self.start()

    def run(self, *arguments: object, input: bytes = b"", prefix: Sequence[object] = (),
            timeout: float = TIMEOUT) -> subprocess.CompletedProcess[str]:
        """Runs `ringfeed -c CONF ARGUMENTS` to its end, as for -C, -x or --send."""
        command = [*prefix, program("ringfeed"), "-c", self.conf, *arguments]
        return self._complete(command, input, timeout)

    def ctl(self, *arguments: object, check: bool = True,
            with_conf: bool = True) -> subprocess.CompletedProcess[str]:
        """Runs `ringfeedctl -c CONF ARGUMENTS`."""
        conf = ["-c", self.conf] if with_conf else []
        done = self._complete([program("ringfeedctl"), *conf, *arguments], b"", TIMEOUT)
        assert not check or done.returncode == 0, f"ringfeedctl failed: {done.stderr}"
        return done

    def feed(self, articles: Iterable[Article], *peers: str) -> None:
        """Writes a line for each article, naming `peers`."""
        self.write(lines_of(articles, *peers))

    def write(self, data: str | bytes) -> None:
        self.runs[-1].write(data)

    def keeper_pid(self) -> int:
        return self.runs[-1].pid

    def worker_pid(self, other_than: int | None = None) -> int:
        return self.runs[-1].worker_pid(other_than)

    def signal(self, number: int) -> None:
        """Waits until the pid file names a live process, and signals it as INN's scripts do."""
        def named() -> int | None:
            text = read_text(self.pid_file).strip()
            return int(text) if text.isdigit() and int(text) in self.family.pids() else None

        os.kill(wait_for(named, "the pid file"), number)

    def wait(self, timeout: float = TIMEOUT) -> int:
        return self.runs[-1].wait(timeout)

    def finish(self, timeout: float = TIMEOUT) -> int:
        """Ends the input, and returns the exit code."""
        self.runs[-1].close_channel()
        return self.wait(timeout)

    def kill(self) -> None:
        """kill -9 of every ringfeed process at once."""
        self.family.kill_all()
        for run in self.runs:
            run.close_channel()

    def log(self) -> str:
        """Standard output and error of every start(), and then the log file."""
        return read_text(self.output_file) + read_text(self.log_file)

    def wait_for_log(self, pattern: str, timeout: float = TIMEOUT) -> re.Match[str]:
        """Waits for a match of a regular expression."""
        return wait_for(lambda: re.search(pattern, self.log(), re.MULTILINE),
                        f"/{pattern}/ in the log", timeout)

    def status(self) -> dict[str, Any]:
        """`ringfeedctl status --json`, as soon as the feeder answers.

        Under a sanitizer, starting ringfeedctl for every poll would take half of the tests' time.
        So a worker that it has once reached is then asked directly.
        """
        def ask() -> Any:
            done = self.ctl("status", "--json", check=False)
            return json.loads(done.stdout) if done.returncode == 0 else None

        status: dict[str, Any] = self._ask_known_worker() or wait_for(ask, "ringfeedctl status")
        self._known_worker = status["pid"]
        return status

    def _ask_known_worker(self) -> Any:
        if self._known_worker is None:
            return None
        with contextlib.suppress(OSError, ValueError), socket.socket(socket.AF_UNIX) as control:
            control.settimeout(5)
            control.connect(str(self.backlog / "@ringfeed/control"))
            control.sendall(b"ringfeed/1\tstatus-json\t\t\n")
            with control.makefile("rb") as reply:
                status = json.loads(reply.read().partition(b"\n")[2])
            return status if status["pid"] == self._known_worker else None
        return None

    def peer_status(self, name: str) -> dict[str, Any]:
        """One entry of status()["peers"]; empty if there is no such peer."""
        return next((peer for peer in self.status()["peers"] if peer["name"] == name), {})

    def wait_for_status(self, name: str, timeout: float = TIMEOUT,
                        **expected: object) -> dict[str, Any]:
        """Waits for these values, as in wait_for_status("a", accepted=3, backlog=0)."""
        latest: dict[str, Any] = {}

        def reached() -> bool:
            latest.update(self.peer_status(name))
            return all(latest.get(key) == value for key, value in expected.items())

        wait_for(reached, lambda: f"{name} to show {expected}; it shows {latest}", timeout)
        return latest

    def committed(self, name: str) -> int:
        """How many articles `ringfeedctl queue` finds on disk for this peer."""
        rows = (line.split() for line in self.ctl("queue").stdout.splitlines())
        return next((int(row[1]) for row in rows if row[:1] == [name]), 0)

    def journal_bytes(self) -> int:
        """The total size of the journals' segments."""
        total = 0
        for path in self.backlog.glob("@ringfeed/journal/v*/0*"):
            with contextlib.suppress(FileNotFoundError):
                total += path.stat().st_size
        return total

    def logs(self) -> list[Path]:
        return [self.output_file, self.log_file, self._captured]

    def close(self) -> None:
        self.kill()
        assert_no_crash(self.folder, self.logs())

    def _spawn(self, command: Sequence[object], options: dict[str, Any]) -> subprocess.Popen[bytes]:
        inherited = {name: value for name, value in os.environ.items()
                     if name not in ("INNCONF", "NEWSETC", "NEWSHOME")}
        defaults = {"env": {**inherited, **self.environment}, "cwd": self.folder}
        return self.family.start(command, **{**defaults, **options})

    def _complete(self, command: Sequence[object], input: bytes,
                  timeout: float) -> subprocess.CompletedProcess[str]:
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        process = self._spawn(command, pipes)
        out, err = process.communicate(input, timeout)
        with self._captured.open("ab") as captured:
            captured.write(err)
        return subprocess.CompletedProcess(process.args, process.returncode,
                                           out.decode(errors="replace"),
                                           err.decode(errors="replace"))
