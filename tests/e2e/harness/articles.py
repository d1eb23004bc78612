"""Makes articles, and the input lines that announce them."""

import email.utils
import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

_serial = itertools.count(1)
_filler_serial = itertools.count()


def to_wire(text: bytes) -> bytes:
    """Text with LF line ends as NNTP carries it: CRLF, doubled leading dots, a final dot."""
    stuffed = (b"\n" + text.removesuffix(b"\n")).replace(b"\n.", b"\n..")[1:]
    return stuffed.replace(b"\n", b"\r\n") + b"\r\n.\r\n"


@dataclass
class Article:
    id: str
    text: bytes  # with LF line ends
    location: str = ""  # its file or token, once stored

    @property
    def wire(self) -> bytes:
        return to_wire(self.text)

    def line(self, *peers: str) -> str:
        """The input line that innd would write."""
        return " ".join([self.location, self.id, *peers]) + "\n"


def make_article(id: str | None = None, *, newsgroups: str = "misc.test", size: int = 0,
                 body: bytes | None = None,
                 headers: Mapping[str, str | None] | None = None) -> Article:
    """An article that innd accepts, with an id of its own unless one is given.

    `headers` adds or replaces fields, and None removes one. The body is padded until the text
    has `size` bytes.
    """
    id = id or f"<{next(_serial)}@test.example>"
    fields: dict[str, str | None] = {
        "Path": "origin.example!not-for-mail",
        "From": "Tester <tester@test.example>",
        "Newsgroups": newsgroups,
        "Subject": "A test",
        "Date": email.utils.formatdate(usegmt=True),
        "Message-ID": id,
        **(headers or {}),
    }
    head = "".join(f"{name}: {value}\n" for name, value in fields.items() if value is not None)
    if body is None:
        body = f"This is {id}.\n.A line that starts with a dot.\n".encode()
    text = head.encode() + b"\n" + body
    if len(text) < size:
        lines, rest = divmod(size - len(text) - 1, 72)
        text += (b"x" * 71 + b"\n") * lines + b"x" * rest + b"\n"
    return Article(id, text)


def lines_of(articles: Iterable[Article], *peers: str) -> str:
    """The input lines of these articles, each naming `peers`."""
    return "".join(article.line(*peers) for article in articles)


def filler_lines(count: int, *peers: str) -> str:
    """Long input lines, to fill a disk. Their articles do not exist, so `peers` must refuse all."""
    return "".join(f"{'gone/' * 80} <{next(_filler_serial)}@filler.example> {' '.join(peers)}\n"
                   for _ in range(count))
