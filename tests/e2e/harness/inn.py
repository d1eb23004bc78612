"""Runs a real INN that writes only in one folder and listens only on loopback."""

import contextlib
import grp
import os
import pwd
import re
import socket
import subprocess
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO, cast

from .articles import Article
from .conf import render_conf
from .installation import Installation
from .ports import Port
from .processes import Family, assert_no_crash, read_text, sanitizer_environment
from .waiting import TIMEOUT, wait_for

# The options of an Inn for each way in which INN can store articles.
STORAGE = {
    "cnfs": {"storage": "cnfs"},
    "tradspool": {"storage": "tradspool", "wireformat": "true"},
    "tradspool-native": {"storage": "tradspool", "wireformat": "false"},
    "timehash": {"storage": "timehash"},
    "timecaf": {"storage": "timecaf"},
}

_FOLDERS = {
    "patharchive": "spool/archive", "patharticles": "spool/articles", "pathdb": "db",
    "pathetc": "etc", "pathfilter": "etc/filter", "pathhttp": "http",
    "pathincoming": "spool/incoming", "pathlog": "log", "pathoutgoing": "spool/outgoing",
    "pathoverview": "spool/overview", "pathrun": "run", "pathspool": "spool", "pathtmp": "tmp",
}


def _inn_setting(key: str, value: object) -> str:
    return f'{key}: "{value}"\n' if re.search("[ :]", str(value)) else f"{key}: {value}\n"


class Inn:
    """A news server, set up but not started. Its programs run as user news.

        name       its pathhost
        storage    cnfs, tradspool, timehash or timecaf
        groups     the newsgroups that it carries
        password   what a feeder must log in with
        incoming   further keys for incoming.conf, such as {"streaming": "false"}
        settings   further keys for inn.conf, such as wireformat="false"

    To change a file of its configuration, call write("etc/NAME", text) before start().
    """

    def __init__(self, installation: Installation, folder: Path, name: str, *,
                 storage: str = "cnfs", groups: Sequence[str] = ("misc.test",),
                 host: str = "127.0.0.1", password: str | None = None,
                 incoming: Mapping[str, str] | None = None, buffer_kib: int = 65536,
                 **settings: object) -> None:
        self.installation = installation
        self.folder = folder
        self.name = name
        self.inn_conf = folder / "etc/inn.conf"
        self.feeder_conf = folder / "etc/innfeed.conf"
        self.feeder_log = folder / "log/innfeed.log"
        self.backlog = folder / "spool/innfeed"
        self.outgoing = folder / "spool/outgoing"
        self.family = Family()
        self._ports = [Port(host), Port(host)]
        self.host = host
        self.port, self.nnrpd_port = (port.number for port in self._ports)
        self.environment = {
            "PATH": f"{installation.bin}:/usr/bin:/bin", "INNCONF": str(self.inn_conf),
            "LD_LIBRARY_PATH": str(installation.lib), **sanitizer_environment(folder / "log"),
        }
        self._innd: subprocess.Popen[bytes] | None = None

        for inner in [*_FOLDERS.values(), "spool/innfeed", "spool/incoming/bad"]:
            (folder / inner).mkdir(parents=True, exist_ok=True)
        for path in [folder, *folder.rglob("*")]:
            self.give(path)
        self._write_inn_conf(settings)
        self._write_access({**({"password": password} if password else {}), **(incoming or {})})
        self._make_storage(storage, buffer_kib)
        self._make_databases(groups)
        self.set_newsfeeds()

    def conf(self, **keys: object) -> dict[str, object]:
        """The keys of a peer block that leads to innd. For nnrpd, add port_number=nnrpd_port."""
        return {"ip_name": self.host, "port_number": self.port, **keys}

    def give(self, path: Path | int) -> None:
        """Makes user news the owner of a file or folder, given its path or a descriptor."""
        os.chown(path, pwd.getpwnam("news").pw_uid, grp.getgrnam("news").gr_gid)

    def write(self, name: str, text: str | bytes) -> Path:
        """Writes a file, owned by user news. `name` is relative to the server's folder."""
        path = self.folder / name
        # A running feeder may rename the file at any moment, so its name is used only once.
        with path.open("wb") as file:
            self.give(file.fileno())
            file.write(text.encode() if isinstance(text, str) else text)
        return path

    def set_newsfeeds(self, *entries: str) -> None:
        self.write("etc/newsfeeds", "".join(f"{entry}\n" for entry in ["ME:!*::", *entries]))

    def feed_to(self, peers: Mapping[str, Any], *, feeder: str = "ringfeed", flags: str = "",
                **settings: object) -> None:
        """Writes newsfeeds and innfeed.conf so that innd feeds everything to these peers.

        `feeder` may also be "innfeed". The peers and settings are as for Feeder.configure().
        """
        presets = {"initial_sleep": 0, "initial_reconnect_time": 1, "max_reconnect_time": 2}
        self.write("etc/innfeed.conf", render_conf(peers, {**presets, **settings}))
        command = f"{self.installation.program(feeder)} {flags}".strip()
        self.set_newsfeeds(f"innfeed!:!*:Tc,Wnm*:{command}",
                           *(f"{name}:*:Tm:innfeed!" for name in peers))

    def spawn(self, name: str, *arguments: object, **options: Any) -> subprocess.Popen[bytes]:
        """Starts one of INN's programs, or one of ours. The options are Popen's."""
        user = {"user": "news", "group": "news", "extra_groups": []} if os.geteuid() == 0 else {}
        with self._output().open("ab") as output:
            defaults = {"env": self.environment, "cwd": self.folder, "stdin": subprocess.DEVNULL,
                        "stdout": output, "stderr": output, **user}
            return self.family.start([self.installation.program(name), *arguments],
                                     **{**defaults, **options})

    def run(self, name: str, *arguments: object, input: bytes = b"",
            check: bool = True) -> subprocess.CompletedProcess[bytes]:
        """Runs a program to its end: sm, rnews, innfeed, innxmit, ringfeedctl and so on."""
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        process = self.spawn(name, *arguments, **pipes)
        out, err = process.communicate(input, TIMEOUT)
        with self._output().open("ab") as output:
            output.write(err)
        assert not check or process.returncode == 0, f"{name} failed: {out + err!r}"
        return subprocess.CompletedProcess(process.args, process.returncode, out, err)

    def ctlinnd(self, *arguments: object) -> str:
        return self.run("ctlinnd", "-t", int(TIMEOUT), *arguments).stdout.decode()

    def start(self) -> None:
        """Starts innd, and waits until it answers."""
        self._innd = self.spawn("innd", "-f", "-u", "-P", self.port)
        self._await_listener(self._innd, self.port)
        self.ctlinnd("mode")

    def start_nnrpd(self, *arguments: object) -> None:
        """After start(): nnrpd on nnrpd_port, handing articles to innd. -S gives implicit TLS."""
        bind = "-6" if ":" in self.host else "-4"
        nnrpd = self.spawn("nnrpd", "-D", "-f", bind, self.host, "-p", self.nnrpd_port, *arguments)
        self._await_listener(nnrpd, self.nnrpd_port)

    def stop(self) -> None:
        """Shuts innd down in good order. Its feeder sees the channel end."""
        assert self._innd, "innd is not running"
        self.run("ctlinnd", "-t", int(TIMEOUT), "shutdown", "test", check=False)
        self._innd.wait(TIMEOUT)

    def keeper_pids(self) -> list[int]:
        return self.family.feeders(workers=False)

    def worker_pids(self) -> list[int]:
        return self.family.feeders(workers=True)

    def post(self, articles: Iterable[Article]) -> None:
        """Hands articles to the running innd, which must accept them."""
        with self._connect() as server:
            for article in articles:
                offer = f"IHAVE {article.id}\r\n".encode()
                for data, expected in [(offer, b"335"), (article.wire, b"235")]:
                    server.write(data)
                    server.flush()
                    reply = server.readline()
                    assert reply.startswith(expected), f"innd answered {reply!r}"

    def offer(self, id: str, wire: bytes) -> bool:
        """Hands `wire` unchanged to the running innd, and returns whether it was accepted."""
        with self._connect() as server:
            for data, expected in [(f"IHAVE {id}\r\n".encode(), b"335"), (wire, b"235")]:
                server.write(data)
                server.flush()
                if not server.readline().startswith(expected):
                    return False
            return True

    def store(self, articles: Sequence[Article]) -> None:
        """Stores articles with sm, with no innd, and sets their locations to the tokens.

        Each first gets the Xref field that sm needs.
        """
        for article in articles:
            if b"\nXref:" not in article.text:
                self._stored += 1
                xref = f"\nXref: {self.name} misc.test:{self._stored}\n\n".encode()
                article.text = article.text.replace(b"\n\n", xref, 1)
        tokens = self.run("sm", "-s", "-R", input=b"".join(a.wire for a in articles)).stdout
        for article, token in zip(articles, tokens.decode().split(), strict=True):
            article.location = token

    def retrieve(self, token: str) -> bytes:
        """What `sm -R` prints: exactly the bytes that a feeder should send."""
        return self.run("sm", "-R", token).stdout

    def token(self, id: str) -> str:
        """The token of an article that innd has accepted."""
        def look_up() -> str:
            return self.run("grephistory", id, check=False).stdout.decode().strip()

        return wait_for(look_up, f"{id} in the history")

    def news_log(self) -> str:
        """innd's log, which has a line for each article that it has received."""
        return read_text(self.folder / "log/news")

    def accepted(self) -> set[str]:
        """The ids that innd has accepted."""
        return set(re.findall(r"^\S+ +\d+ \S+ [+j] \S+ (<\S+>)", self.news_log(), re.MULTILINE))

    def wait_for(self, articles: Iterable[Article], timeout: float = TIMEOUT) -> None:
        ids = {article.id for article in articles}
        wait_for(lambda: ids <= self.accepted(),
                 lambda: f"{self.name} to get {len(ids - self.accepted())} more", timeout)

    def logs(self) -> list[Path]:
        return [self._output(), self.folder / "log/errlog", self.feeder_log]

    def close(self) -> None:
        self.family.kill_all()
        for port in self._ports:
            port.release()
        assert_no_crash(self.folder / "log", self.logs())

    def _output(self) -> Path:
        return self.folder / "log/output"

    @contextlib.contextmanager
    def _connect(self) -> Iterator[BinaryIO]:
        # innd's local socket needs no password, whatever incoming.conf demands of feeders.
        with socket.socket(socket.AF_UNIX) as sock:
            sock.settimeout(TIMEOUT)
            sock.connect(str(self.folder / "run/nntpin"))
            with sock.makefile("rwb") as server:
                assert server.readline().startswith(b"200")
                yield cast(BinaryIO, server)

    def _await_listener(self, server: subprocess.Popen[bytes], port: int) -> None:
        def listening() -> bool:
            assert server.poll() is None, f"{server.args!r} exited: {read_text(self._output())}"
            with contextlib.suppress(ConnectionRefusedError):
                socket.create_connection((self.host, port), TIMEOUT).close()
                return True
            return False

        wait_for(listening, f"{self.name} to listen")

    def _write_inn_conf(self, settings: Mapping[str, object]) -> None:
        keys = {
            "mta": "/bin/true %s", "hismethod": "hisv6", "ovmethod": "tradindexed",
            "domain": "test.example", "pathhost": self.name, "server": self.host,
            "port": self.port, "nnrpdposthost": self.host, "nnrpdpostport": self.port,
            "bindaddress6" if ":" in self.host else "bindaddress": self.host,
            "maxartsize": 20_000_000, "artcutoff": 0, "icdsynccount": 1, "nicekids": 0,
            "pathnews": self.installation.lib, "pathbin": self.installation.bin,
            "pathcontrol": self.installation.bin / "control",
            **{key: self.folder / inner for key, inner in _FOLDERS.items()}, **settings,
        }
        self.write("etc/inn.conf", "".join(_inn_setting(*pair) for pair in keys.items()))

    def _write_access(self, incoming: Mapping[str, str]) -> None:
        keys = "".join(f"    {key}: {value}\n"
                       for key, value in {"hostname": f'"{self.host}"', **incoming}.items())
        self.write("etc/incoming.conf", f"peer feeder {{\n{keys}}}\n")
        self.write("etc/readers.conf",
                   'auth "all" {\n    hosts: "*"\n    default: "<all>"\n}\n'
                   'access "all" {\n    users: "*"\n    newsgroups: "*"\n    access: RPIA\n}\n')

    def _make_storage(self, method: str, buffer_kib: int) -> None:
        self._stored = 0
        options = ""
        if method == "cnfs":
            buffer = self.write("spool/one", "")
            os.truncate(buffer, buffer_kib * 1024)
            self.write("etc/cycbuff.conf",
                       f"cycbuff:ONE:{buffer}:{buffer_kib}\nmetacycbuff:ALL:ONE\n")
            options = "    options: ALL\n"
        self.write("etc/storage.conf",
                   f"method {method} {{\n    newsgroups: *\n    class: 1\n{options}}}\n")

    def _make_databases(self, groups: Sequence[str]) -> None:
        names = ["control", "control.cancel", "junk", *groups]
        self.write("db/active", "".join(f"{name} 0000000000 0000000001 y\n" for name in names))
        for name in ("active.times", "newsgroups", "history"):
            self.write(f"db/{name}", "")
        self.run("makedbz", "-i", "-o", "-s", 100_000)
