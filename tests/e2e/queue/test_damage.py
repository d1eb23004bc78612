"""Damage to the queue's file stops nothing, and what can still be read is sent."""

import os
import re
import struct

import pytest
from harness import wait_for

pytestmark = pytest.mark.threaded
PAGE, COUNT = 4096, 3000


def data_file(feeder):
    return feeder.backlog / "@ringfeed/queue/data.mdb"


def build_backlog(feeder, peer):
    """Returns the ids. The queue is compacted, so that every page is in use."""
    ids = {f"<{n}@backlog.example>" for n in range(COUNT)}
    feeder.configure({"a": peer})
    feeder.start()
    feeder.write("".join(f"gone {id} a\n" for id in ids))
    feeder.wait_for_status("a", backlog=COUNT)
    assert feeder.finish() == 0
    feeder.ctl("queue", "compact")
    return ids


def leaf_with(data, key_size, has_own_pages=False):
    """The offset of a leaf whose first node is of this kind."""
    for at in range(2 * PAGE, len(data), PAGE):
        number, kind, first = struct.unpack_from("<Q2xH4xH", data, at)
        if (number, kind) == (at // PAGE, 2):
            if struct.unpack_from("<4xHH", data, at + first) == (has_own_pages, key_size):
                return at
    raise AssertionError("there is no such leaf")


PAGES = {
    "header": lambda data: PAGE,
    "tables": lambda data: len(data) - PAGE,
    "peers": lambda data: leaf_with(data, 4),
    "holders": lambda data: leaf_with(data, 8),
    "chunks": lambda data: leaf_with(data, 8, True),
    "waiting": lambda data: leaf_with(data, 12),
}


def zero_page(path, at):
    with path.open("r+b") as file:
        os.pwrite(file.fileno(), bytes(PAGE), at)


@pytest.mark.parametrize("page", PAGES)
def test_a_lost_page_of_the_index_loses_no_article(feeder, make_peer, page):
    peer = make_peer(up=False, accept=0)
    ids = build_backlog(feeder, peer)
    zero_page(data_file(feeder), PAGES[page](data_file(feeder).read_bytes()))
    peer.start()
    feeder.start()
    wait_for(lambda: peer.offered() == ids, "every article to be offered")
    feeder.wait_for_log(r"a salvage: \d+ saved, 0 set aside as uncertain")
    feeder.wait_for_status("a", backlog=0)
    wait_for(lambda: not feeder.status()["queue_error"], "commits to work")
    assert "killed by signal" not in feeder.log()


def test_damage_under_a_running_feeder_disturbs_no_other_peer(feeder, make_peer):
    dead, healthy = make_peer(up=False, accept=0), make_peer()
    ids = build_backlog(feeder, dead)
    at = leaf_with(data_file(feeder).read_bytes(), 8, True)
    feeder.configure({"a": dead, "b": healthy})
    feeder.start()
    feeder.feed(articles := feeder.make_articles(1), "b")
    healthy.wait_for(articles)
    worker = feeder.worker_pid()
    zero_page(data_file(feeder), at)

    dead.start()
    wait_for(lambda: dead.offered() == ids, "every article to be offered")
    feeder.wait_for_log("the queue was damaged, and has been rebuilt")
    feeder.feed(articles := feeder.make_articles(1), "b")
    healthy.wait_for(articles)
    assert (feeder.worker_pid(), len(healthy.connections)) == (worker, 1)


def test_entries_that_cannot_be_read_are_counted(feeder, make_peer):
    peer = make_peer(up=False, accept=0)
    ids = build_backlog(feeder, peer)
    data = data_file(feeder).read_bytes()
    first_entries = next(at for at in range(0, len(data), PAGE)
                         if b"@backlog" in data[at:at + PAGE])
    zero_page(data_file(feeder), first_entries)
    zero_page(data_file(feeder), PAGES["tables"](data))
    peer.start()
    feeder.start()
    report = feeder.wait_for_log(r"a salvage: (\d+) saved.* (\d+) unreadable")
    saved, lost = map(int, report.groups())
    feeder.wait_for_status("a", refused=saved, backlog=0)
    assert 0 < lost < 200 and saved + lost == COUNT
    assert peer.offered() < ids
    kept = re.search(r"moved to (\S+)", feeder.log())[1]
    assert os.path.getsize(f"{kept}/data.mdb") == len(data)


@pytest.mark.unsanitized
@pytest.mark.parametrize("offset, damage", [
    (0, bytes(64)), (32768, bytes(64)), (0, bytes(65536)), (20, b"\3"), (32768 + 20, b"\3"),
    (41, b"\x10"), (32768 + 41, b"\x10")
], ids=["first", "second", "both", "version", "version-2", "page-size", "page-size-2"])
def test_a_bad_header_in_a_file_with_other_pages_loses_no_article(feeder, make_peer, offset,
                                                                  damage):
    # Where the system's pages have 64 KiB, LMDB's have 32.
    feeder.preload("""#include <unistd.h>
        long __sysconf(int);
        long sysconf(int name) { return name == _SC_PAGESIZE ? 65536 : __sysconf(name); }""")
    peer = make_peer(up=False, accept=0)
    ids = build_backlog(feeder, peer)
    del feeder.environment["LD_PRELOAD"]
    with data_file(feeder).open("r+b") as file:
        assert struct.unpack_from("<I", file.read(44), 40) == (32768,)
        os.pwrite(file.fileno(), damage, offset)
    feeder.start()
    feeder.wait_for_log("a salvage: ")
    feeder.status()
    feeder.ctl("queue", "requeue", "a")  # with both headers lost, the articles are set aside
    peer.start()
    wait_for(lambda: peer.offered() == ids, "every article to be offered")


def assert_refused(feeder, cause):
    """The queue stays as it is, the input is kept, and no further worker is started."""
    before = data_file(feeder).read_bytes()
    checked = feeder.run("-C")
    assert checked.returncode == 1 and cause in checked.stdout + checked.stderr
    feeder.start()
    feeder.write("gone <late@backlog.example> a\n")
    feeder.wait_for_log(f"{cause}.*input is being kept")
    assert feeder.finish() == 1
    assert data_file(feeder).read_bytes() == before and "damaged" not in feeder.log()
    assert feeder.log().count(cause) == 1 and "starting another" not in feeder.log()


@pytest.mark.parametrize("version, padding", [(3, 8), (999, 0)])
def test_a_file_in_another_format_of_lmdb_is_refused(feeder, make_peer, version, padding):
    build_backlog(feeder, make_peer(up=False))
    data = bytearray(data_file(feeder).read_bytes())
    for at in (0, PAGE):
        # In LMDB 1.0 the head of a page has a transaction's id after the page number.
        struct.pack_into("<I", data, at + 20, version)
        data[at + 8:at + PAGE] = bytes(padding) + data[at + 8:at + PAGE - padding]
    data_file(feeder).write_bytes(data)
    assert_refused(feeder, f"file format {version}")


@pytest.mark.unsanitized
def test_an_lmdb_with_another_format_is_refused(feeder, make_peer):
    peer = make_peer(up=False, accept=0)
    ids = build_backlog(feeder, peer)
    feeder.preload("""char* mdb_version(int* major, int* minor, int* patch) {
        *major = 1, *minor = *patch = 0;
        return "LMDB 1.0.0"; }""")
    assert_refused(feeder, "LMDB 1.0.0")
    del feeder.environment["LD_PRELOAD"]
    peer.start()
    feeder.start()
    wait_for(lambda: peer.offered() == ids | {"<late@backlog.example>"}, "every article")
