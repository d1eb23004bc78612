"""Copies of INN and of our programs that user news can run, wherever the checkout lies."""

import os
import pwd
import shutil
from pathlib import Path

from .processes import program


def why_no_inn() -> str | None:
    """The reason that INN cannot be run here, if there is one."""
    root = os.environ.get("RINGFEED_INN")
    if not root or not (Path(root) / "usr/lib/news/bin/innd").exists():
        return "RINGFEED_INN does not name an unpacked INN; tools/run test provides one"
    try:
        news = pwd.getpwnam("news")
    except KeyError:
        return "INN runs only as user news, and there is no such user"
    if os.geteuid() not in (0, news.pw_uid):
        return "INN runs only as user news, and only root can become that user"
    return None


def _copy_for_all(source: str | Path, target: str | Path) -> None:
    # This also drops the set-user-id bits, under which LD_LIBRARY_PATH would be ignored.
    shutil.copyfile(source, target)
    os.chmod(target, 0o755)


class Installation:
    """A copy of RINGFEED_INN's programs and libraries in `folder`, which every user can run."""

    def __init__(self, folder: Path) -> None:
        self.source = Path(os.environ["RINGFEED_INN"]).resolve()  # has etc/news, with samples
        self.lib = folder / "inn"
        self.bin = self.lib / "bin"
        shutil.copytree(self.source / "usr/lib/news", self.lib, symlinks=True,
                        copy_function=_copy_for_all)
        for inner, _, _ in os.walk(self.lib):
            os.chmod(inner, 0o755)

    def program(self, name: str) -> Path:
        """The path of one of INN's programs, or of one of ours, which is copied at first use."""
        path = self.bin / name
        if not path.exists():
            _copy_for_all(program(name), path)
        return path
