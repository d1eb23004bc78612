"""A news server on loopback that does as it is told, and remembers what it was sent."""

import contextlib
import math
import re
import socket
import ssl
import threading
import time
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Union

from .articles import Article
from .connection import HANG_UP, STALL, Closed, Connection, Fault, Pause
from .ports import Port
from .waiting import TIMEOUT, wait_for


@dataclass
class Command:
    connection: Connection
    line: str
    verb: str  # in upper case
    argument: str  # the rest of the line; for an offer, the message-id
    time: float  # by time.monotonic()
    body: bytes | None = None


Step = str | bytes | Fault | Pause
Reply = Union[Step, list[Step], Callable[[Command], "Reply"], None]


@dataclass
class _Rule:
    verb: str
    reply: Reply
    argument: str | None
    times: float
    early: bool


def _has_code(reply: bytes, codes: bytes) -> bool:
    return re.search(rb"(?m)^[ \t]*(?:%s)" % codes, reply) is not None


class FakePeer:
    """By default it streams, takes every article once, and refuses those that it has.

    Arguments, which are also attributes that a test may change while it runs:
        accept        the share of ids that it wants, or a function from id to bool
        streaming     False turns streaming off, so that only IHAVE works
        capabilities  False answers CAPABILITIES with 500; a list gives its lines
        login         (user, password), to be demanded before any offer
        delay         seconds by which each reply is late; a change affects only new connections
        remember      False takes an article again each time that it is offered
        tls           an ssl.SSLContext, for implicit TLS
        receive_buffer  SO_RCVBUF for its sockets, from the next start() on

    What it saw:
        commands      every Command, in order
        bodies        (id, wire bytes) of every whole article sent, wanted or not
        articles      id -> wire bytes, of those that it answered with 235 or 239
        connections   every Connection, open or not
        errors        exceptions in its threads, which fail the test
    """

    def __init__(self, *, accept: float | Callable[[str], bool] = 1.0, streaming: bool = True,
                 capabilities: bool | list[str] = True, login: tuple[str, str] | None = None,
                 delay: float = 0.0, remember: bool = True, tls: ssl.SSLContext | None = None,
                 host: str = "127.0.0.1", port: int = 0,
                 receive_buffer: int | None = None) -> None:
        self.accept = accept
        self.streaming = streaming
        self.capabilities = capabilities
        self.login = login
        self.delay = delay
        self.remember = remember
        self.tls = tls
        self.receive_buffer = receive_buffer
        self.commands: list[Command] = []
        self.bodies: list[tuple[str, bytes]] = []
        self.articles: dict[str, bytes] = {}
        self.connections: list[Connection] = []
        self.errors: list[Exception] = []
        self._port = Port(host, port)
        self.host = host
        self.port = self._port.number
        self._rules: list[_Rule] = []
        self._traps: list[tuple[int, Fault]] = []
        self._lock = threading.Lock()
        self._listening: tuple[socket.socket, threading.Thread] | None = None

    def conf(self, **keys: object) -> dict[str, object]:
        """The keys of an innfeed.conf peer block for this server, and any others given."""
        return {"ip_name": self.host, "port_number": self.port, **keys}

    def on(self, verb: str, reply: Reply, *, id: str | None = None, times: float = math.inf,
           early: bool = False) -> None:
        """Overrides the reply to `verb`, for one `id` or all, `times` times. The newest rule wins.

        Two more verbs exist: GREETING, and BODY for the article that follows a 335. A reply is:
            a str      a line; CRLF is added and {id} is filled in
            bytes      sent as they are
            HANG_UP, RESET, SILENCE, STALL or Pause(seconds)
            a list     of those, done in order: ["400 bye", HANG_UP]
            a function from Command to any of those, or to None for the usual reply. It may read
                       from command.connection, or call its start_tls().
        TAKETHIS and BODY are answered after the article has been read, or before if `early`.
        """
        with self._lock:
            self._rules.insert(0, _Rule(verb.upper(), reply, id, times, early))

    def fail_at_byte(self, count: int, fault: Fault = HANG_UP, *, times: int = 1) -> None:
        """Each of the next `times` connections gets `fault` once it has read `count` bytes."""
        self._traps += [(count, fault)] * times

    def stop_reading_at_byte(self, count: int, *, times: int = 1) -> None:
        self.fail_at_byte(count, STALL, times=times)

    def resume(self) -> None:
        """Lets stalled connections read on."""
        for connection in list(self.connections):
            connection.resume()

    def behave(self) -> None:
        """Removes every rule and planned fault, and lets stalled connections read on."""
        with self._lock:
            self._rules.clear()
            self._traps.clear()
        self.resume()

    def start(self) -> None:
        """Starts listening. After stop(), it listens on the same port again."""
        listener = self._port.bind()
        if self.receive_buffer:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, self.receive_buffer)
        listener.listen(1024)
        thread = threading.Thread(target=self._accept_all, args=(listener,), daemon=True)
        self._listening = listener, thread
        thread.start()

    def stop(self) -> None:
        """Goes down: ends its connections and refuses new ones."""
        if self._listening:
            listener, thread = self._listening
            self._listening = None
            listener.shutdown(socket.SHUT_RDWR)
            thread.join()
            listener.close()
        self.drop_connections()

    def drop_connections(self) -> None:
        for connection in list(self.connections):
            connection.abort()

    def close(self) -> None:
        self.stop()
        self._port.release()
        if self.errors:
            raise self.errors[0]

    def seen(self, *verbs: str, id: str | None = None) -> list[Command]:
        """The commands with one of these verbs."""
        return [c for c in list(self.commands) if c.verb in verbs and id in (None, c.argument)]

    def offered(self) -> set[str]:
        """The ids that were offered in any way."""
        return {command.argument for command in self.seen("CHECK", "TAKETHIS", "IHAVE")}

    def open_connections(self) -> int:
        return sum(connection.open for connection in list(self.connections))

    def wait_for(self, articles: Iterable[Article], *, exact: bool = True,
                 timeout: float = TIMEOUT) -> None:
        """Waits until it has accepted all of these and, if `exact`, checks their bytes."""
        expected = list(articles)

        def lacking() -> list[str]:
            return [article.id for article in expected if article.id not in self.articles]

        wait_for(lambda: not lacking(),
                 lambda: f"{len(lacking())} of {len(expected)} articles: {lacking()[:5]}", timeout)
        for article in expected if exact else []:
            assert self.articles[article.id] == article.wire, f"{article.id} arrived changed"

    def wants(self, id: str) -> bool:
        if self.remember and id in self.articles:
            return False
        if callable(self.accept):
            return self.accept(id)
        return zlib.crc32(id.encode("latin-1")) % 1000 < self.accept * 1000

    def _accept_all(self, listener: socket.socket) -> None:
        while self._listening:
            with contextlib.suppress(OSError):
                sock, _ = listener.accept()
                sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                with self._lock:
                    trap = self._traps.pop(0) if self._traps else None
                connection = Connection(sock, len(self.connections), self.delay, trap)
                self.connections.append(connection)
                threading.Thread(target=self._serve, args=(connection,), daemon=True).start()

    def _serve(self, connection: Connection) -> None:
        try:
            if self.tls:
                connection.start_tls(self.tls)
            self._answer(Command(connection, "", "GREETING", "", time.monotonic()))
            while True:
                line = connection.read_until(b"\n").decode("latin-1").rstrip("\r\n")
                verb, _, argument = line.partition(" ")
                command = Command(connection, line, verb.upper(), argument, time.monotonic())
                self.commands.append(command)
                if _has_code(self._answer(command), b"335"):
                    self._answer(Command(connection, "", "BODY", argument, time.monotonic()))
        except (Closed, OSError):
            pass
        except Exception as error:
            self.errors.append(error)
        finally:
            connection.close()

    def _take_rule(self, command: Command, *, early: bool) -> Reply:
        with self._lock:
            for rule in self._rules:
                if (rule.verb == command.verb and rule.argument in (None, command.argument)
                        and rule.times > 0 and rule.early == early):
                    rule.times -= 1
                    break
            else:
                return None
        return rule.reply(command) if callable(rule.reply) else rule.reply

    def _answer(self, command: Command) -> bytes:
        """Reads the article, if the command has one, and replies. Returns the reply's bytes."""
        early = self._take_rule(command, early=True)
        if early is not None:
            sent = self._perform(command, early)
            command.connection.flush()
        if command.verb in ("TAKETHIS", "BODY"):
            command.body = command.connection.read_article()
            self.bodies.append((command.argument, command.body))
        if early is None:
            reply = self._take_rule(command, early=False)
            sent = self._perform(command, self._usual_reply(command) if reply is None else reply)
        return sent

    def _perform(self, command: Command, reply: Any) -> bytes:
        sent = b""
        for step in reply if isinstance(reply, list) else [reply]:
            if isinstance(step, str):
                step = step.replace("{id}", command.argument).encode("latin-1") + b"\r\n"
            if isinstance(step, bytes):
                sent += step
                if command.body is not None and _has_code(sent, b"235|239"):
                    self.articles[command.argument] = command.body
                command.connection.write(step)
            elif isinstance(step, Pause):
                command.connection.flush()
                time.sleep(step.seconds)
            else:
                command.connection.inject(step)
        return sent

    def _usual_reply(self, command: Command) -> Reply:
        allowed = self.login is None or command.connection.logged_in
        match command.verb:
            case "GREETING":
                return "200 fake peer ready"
            case "CAPABILITIES" if self.capabilities is not False:
                return "\r\n".join(["101 capabilities", *self._capabilities(allowed), "."])
            case "MODE" if command.argument.upper() == "STREAM" and self.streaming:
                return "203 streaming permitted"
            case "MODE":
                return "501 unknown mode"
            case "AUTHINFO":
                return self._log_in(command)
            case "QUIT":
                return ["205 bye", HANG_UP]
            case "CHECK" | "TAKETHIS" | "IHAVE" if not allowed:
                return "480 log in first"
            case "CHECK" if self.streaming:
                return "238 {id}" if self.wants(command.argument) else "438 {id}"
            case "TAKETHIS" if self.streaming:
                return "239 {id}" if self.wants(command.argument) else "439 {id}"
            case "IHAVE":
                return "335 send it" if self.wants(command.argument) else "435 not wanted"
            case "BODY":
                return "235 thanks"
        return "500 unknown command"

    def _capabilities(self, allowed: bool) -> list[str]:
        if isinstance(self.capabilities, list):
            return self.capabilities
        if not allowed:
            return ["VERSION 2", "AUTHINFO USER"]
        return ["VERSION 2", "IHAVE"] + ["STREAMING"] * self.streaming

    def _log_in(self, command: Command) -> str:
        connection = command.connection
        kind, _, value = command.argument.partition(" ")
        if self.login is None or connection.logged_in:
            return "502 no login is needed"
        if kind.upper() == "USER":
            connection.user = value
            return "381 password, please"
        connection.logged_in = (connection.user, value) == self.login
        return "281 welcome" if connection.logged_in else "481 wrong user or password"
