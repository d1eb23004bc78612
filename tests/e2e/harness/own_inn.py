"""Hides the news server that this machine may have, so that no test can read or touch it."""

import ctypes
import os
from pathlib import Path

_FOLDERS = ["/etc/news", "/run/news", "/usr/lib/news", "/usr/local/news", "/usr/share/perl5/INN",
            "/var/lib/news", "/var/log/news", "/var/spool/news"]
_CLONE_NEWNS, _CLONE_NEWUSER = 0x00020000, 0x10000000
_MS_RDONLY, _MS_BIND, _MS_REC, _MS_PRIVATE = 0x1, 0x1000, 0x4000, 0x40000


def has_own_inn() -> bool:
    """Whether a feeder with no INNCONF would find an inn.conf."""
    return any(os.path.exists(f"{etc}/inn.conf") for etc in ("/etc/news", "/usr/local/news/etc"))


def hide_own_inn() -> None:
    """Gives this process and its descendants mounts of their own, with INN's folders empty.

    Syslog is cut off too, since INN's nightly report is made from it. The process must have one
    thread. Where namespaces are forbidden nothing changes, and has_own_inn() stays true.
    """
    if not has_own_inn():
        return
    libc = ctypes.CDLL(None, use_errno=True)
    user, group = os.geteuid(), os.getegid()
    if libc.unshare(_CLONE_NEWNS if user == 0 else _CLONE_NEWNS | _CLONE_NEWUSER) != 0:
        return
    if user != 0:
        for name, text in [("setgroups", "deny"), ("uid_map", f"{user} {user} 1"),
                           ("gid_map", f"{group} {group} 1")]:
            Path("/proc/self", name).write_text(text)

    def mount(source: str, target: str, flags: int) -> None:
        if libc.mount(source.encode(), target.encode(), b"tmpfs", ctypes.c_ulong(flags), None):
            raise OSError(ctypes.get_errno(), f"cannot hide {target}")

    mount("none", "/", _MS_REC | _MS_PRIVATE)
    for folder in filter(os.path.isdir, _FOLDERS):
        mount("none", folder, _MS_RDONLY)
    if os.path.exists("/dev/log"):
        mount("/dev/null", "/dev/log", _MS_BIND)
