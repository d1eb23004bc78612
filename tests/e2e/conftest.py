"""The fixtures of the end-to-end tests. harness/__init__.py is the place to start reading."""

import contextlib
import itertools
import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness")

from harness import FakePeer, Feeder, Inn  # noqa: E402
from harness.disk import SmallDisk, why_no_disk  # noqa: E402
from harness.installation import Installation, why_no_inn  # noqa: E402
from harness.own_inn import hide_own_inn  # noqa: E402
from harness.processes import read_text  # noqa: E402

WATCHED = pytest.StashKey[list]()


def pytest_configure(config):
    config.addinivalue_line("markers", "threaded: also run under ThreadSanitizer")
    config.addinivalue_line("markers", "unsanitized: run on the release build alone")
    config.addinivalue_line("markers", "packaged: run on what tools/run package made")
    config.addinivalue_line("markers", "slow: left out by tools/run quick")
    hide_own_inn()
    # A shell starts its background jobs with this ignored, which the programs would inherit.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.umask(0o022)  # user news must be able to read what the tests write


def forbid_skips_in_ci(report):
    """A test that is expected to fail counts as skipped, whether or not it fails."""
    if os.environ.get("CI") and (report.skipped or hasattr(report, "wasxfail")):
        reason = vars(report).pop("wasxfail", report.longrepr)
        report.outcome = "failed"
        report.longrepr = f"CI allows no skips: {reason}"


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    forbid_skips_in_ci((yield).get_result())


@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    forbid_skips_in_ci(report)
    if report.failed:
        for path in (path for owner in item.stash.get(WATCHED, []) for path in owner.logs()):
            if text := read_text(path):
                report.sections.append((f"end of {path}", text[-4000:]))


@contextlib.contextmanager
def open_folder():
    # User news cannot enter pytest's own folders, and their paths are too long for a Unix socket.
    folder = Path(tempfile.mkdtemp(prefix="ringfeed-", dir="/tmp"))
    folder.chmod(0o755)
    try:
        yield folder
    finally:
        if not os.environ.get("RINGFEED_KEEP"):
            shutil.rmtree(folder)


@pytest.fixture
def workdir():
    """An empty folder with a short path, which every user can read."""
    with open_folder() as folder:
        yield folder


@pytest.fixture
def watch(request, workdir):
    """watch(owner) closes a Feeder or an Inn after the test, and shows its logs on failure."""
    with contextlib.ExitStack() as stack:
        def add(owner):
            request.node.stash.setdefault(WATCHED, []).append(owner)
            return stack.enter_context(contextlib.closing(owner))

        yield add


@pytest.fixture
def make_peer():
    """make_peer(**options) gives a listening FakePeer; with up=False, one that is down."""
    with contextlib.ExitStack() as stack:
        def make(up=True, kind=FakePeer, **options):
            peer = stack.enter_context(contextlib.closing(kind(**options)))
            if up:
                peer.start()
            return peer

        yield make


@pytest.fixture
def peer(make_peer):
    """A FakePeer that takes everything."""
    return make_peer()


@pytest.fixture
def make_feeder(workdir, watch):
    """make_feeder() gives a Feeder with a folder of its own."""
    numbers = itertools.count(1)
    return lambda: watch(Feeder(workdir / f"feeder{next(numbers)}"))


@pytest.fixture
def feeder(make_feeder):
    """A Feeder, not yet configured or started."""
    return make_feeder()


@pytest.fixture
def small_disk(workdir):
    """small_disk(feeder.backlog, mebibytes=16, kind="tmpfs") mounts a SmallDisk on that folder.

    Skips the test where that is not allowed.
    """
    numbers = itertools.count(1)
    with contextlib.ExitStack() as stack:
        def mount(path, mebibytes=16, kind="tmpfs"):
            if reason := why_no_disk(kind):
                pytest.skip(reason)
            disk = SmallDisk(path, mebibytes, kind, workdir / f"disk{next(numbers)}.image")
            return stack.enter_context(contextlib.closing(disk))

        yield mount


@pytest.fixture(scope="session")
def installation():
    if reason := why_no_inn():
        pytest.skip(reason)
    with open_folder() as folder:
        yield Installation(folder)


@pytest.fixture
def make_inn(installation, workdir, watch):
    """make_inn(**options) gives an Inn, not yet started. Skips the test where INN cannot run."""
    numbers = itertools.count(1)

    def make(name=None, **options):
        folder = workdir / f"inn{next(numbers)}"
        return watch(Inn(installation, folder, name or f"{folder.name}.test.example", **options))

    return make
