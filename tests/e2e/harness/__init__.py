"""The harness of the end-to-end tests: it runs the real programs, fake peers and a private INN.

    def test_an_article_arrives(feeder, make_peer):
        peer = make_peer()
        feeder.configure({"a": peer})
        feeder.start()
        articles = feeder.make_articles(3)
        feeder.feed(articles, "a")
        peer.wait_for(articles)
        assert feeder.finish() == 0

Each folder of tests is named after the folder of feeder/ that it mostly exercises; bench/ tests
the benchmark tools, and package/ the packages. These folders are not Python packages, so no two
test files may have the same name. A helper that two files need belongs here: tests do not import
from each other.

The fixtures are in conftest.py. These environment variables are read:

    RINGFEED_BIN   the folder that holds ringfeed and the other programs
    RINGFEED_INN   the folder into which Debian's inn2 and inn2-inews were unpacked
    RINGFEED_KEEP  if set, each test's folder under /tmp is kept for inspection
    CI             if set, a skipped test fails
"""

from .articles import Article, lines_of, make_article, to_wire
from .conf import NO_RETRY, Raw, render_conf
from .connection import HANG_UP, RESET, SILENCE, STALL, Pause
from .feeder import Feeder
from .inn import Inn
from .peer import Command, FakePeer
from .ports import Port
from .processes import ROOT, is_alive, program
from .waiting import TIMEOUT, holds_for, wait_for

__all__ = [
    "Article", "Command", "FakePeer", "Feeder", "HANG_UP", "Inn", "NO_RETRY", "Pause", "Port",
    "RESET", "ROOT", "Raw", "SILENCE", "STALL", "TIMEOUT", "holds_for", "is_alive", "lines_of",
    "make_article", "program", "render_conf", "to_wire", "wait_for",
]
