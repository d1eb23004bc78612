"""A small file system of a test's own, which can really fill up or lose its power."""

import contextlib
import errno
import fcntl
import itertools
import os
import shutil
import struct
import subprocess
from pathlib import Path

from .waiting import TIMEOUT, wait_for

# EXT4_IOC_SHUTDOWN with EXT4_GOING_FLAGS_NOLOGFLUSH: stop at once, and write nothing more.
_SHUT_DOWN = 0x8004587D
_WITHOUT_FLUSH = struct.pack("I", 2)

# For each kind that needs an image: how to make it, and its mount options. The long commit
# interval keeps ext4 from making anything durable that no program has synced.
_IMAGES = {
    "ext4": (["mkfs.ext4", "-q", "-b", "4096", "-m", "0", "-N", "512", "-O", "has_journal"],
             "loop,commit=300"),
    "btrfs": (["mkfs.btrfs", "-q"], "loop"),
}


def _run(*command: object) -> subprocess.CompletedProcess[str]:
    return subprocess.run([str(word) for word in command], capture_output=True, text=True,
                          timeout=TIMEOUT, env={"PATH": "/usr/sbin:/usr/bin:/sbin:/bin"})


def _must_run(*command: object) -> None:
    done = _run(*command)
    assert done.returncode == 0, f"{command[0]} failed: {done.stderr}"


def why_no_disk(kind: str) -> str | None:
    """Why this kind of file system cannot be mounted here; None if it can."""
    if os.geteuid() != 0:
        return "only root can mount a file system"
    if kind in _IMAGES and not Path("/dev/loop-control").exists():
        return "there are no loop devices"
    return None


class SmallDisk:
    """A new file system, mounted on the folder `path` and owned by that folder's owner.

    `kind` is tmpfs, ext4 (8 MiB or more) or btrfs (120 MiB or more). The last two live in the
    file `image`.
    """

    def __init__(self, path: Path, mebibytes: int, kind: str, image: Path) -> None:
        self.path = path
        self._kind = kind
        self._image = image
        self._filler = path / ".filler"
        owner = path.stat()
        if kind == "tmpfs":
            _must_run("mount", "-t", "tmpfs", "-o", f"size={mebibytes}m,mode=755", "tmpfs", path)
        else:
            with image.open("wb") as file:
                file.truncate(mebibytes << 20)
            _must_run(*_IMAGES[kind][0], image)
            self._mount_image()
        os.chown(path, owner.st_uid, owner.st_gid)

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.path).free

    def fill(self, leave: int = 0) -> None:
        """Takes all free space but `leave` bytes. May be repeated, to take what has come free."""
        with self._filler.open("ab", buffering=0) as filler:
            # A sync makes a file system release space that it had reserved but not used.
            for size in (1 << 20, 4096, 4096):
                try:
                    while filler.write(bytes(size)):
                        pass
                except OSError as error:
                    if error.errno != errno.ENOSPC:
                        raise
                if self._kind != "tmpfs":
                    _run("sync", "-f", self.path)
            if leave:
                filler.truncate(max(filler.tell() - leave, 0))

    def make_room(self) -> None:
        """Gives back all that fill() took."""
        self._filler.unlink()

    def use_up_inodes(self) -> None:
        """For ext4: takes every free inode, and leaves the blocks. May be repeated."""
        folder = self.path / ".inodes"
        folder.mkdir(exist_ok=True)
        with contextlib.suppress(OSError):
            for number in itertools.count(len(os.listdir(folder))):
                (folder / str(number)).touch()
        assert os.statvfs(self.path).f_ffree == 0

    def has_written(self, text: str) -> bool:
        """Whether `text` has left the page cache for the disk. Asking causes no write."""
        return text.encode() in self._image.read_bytes()

    def cut_power(self) -> None:
        """For ext4: whatever has not been synced is lost, and every later write fails."""
        assert self._kind == "ext4"
        folder = os.open(self.path, os.O_RDONLY)
        try:
            fcntl.ioctl(folder, _SHUT_DOWN, _WITHOUT_FLUSH)
        finally:
            os.close(folder)

    def restore_power(self) -> None:
        """Mounts the disk again after cut_power(). First kill every process that uses it."""
        wait_for(lambda: _run("umount", self.path).returncode == 0, f"{self.path} to be unmounted")
        self._mount_image()

    def close(self) -> None:
        # A lazy unmount succeeds even while a feeder still has files open there.
        _run("umount", "--lazy", self.path)

    def _mount_image(self) -> None:
        _must_run("mount", "-t", self._kind, "-o", _IMAGES[self._kind][1], self._image, self.path)
