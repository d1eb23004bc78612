"""under_seccomp.py fail|kill|trap CALL,... COMMAND...

Runs a command under a seccomp filter that forbids some system calls. Docker's default profile
makes them fail, and systemd's filters kill.
"""

import ctypes
import errno
import os
import platform
import struct
import sys

PR_SET_SECCOMP, PR_SET_NO_NEW_PRIVS, SECCOMP_MODE_FILTER = 22, 38, 2
LOAD_WORD, JUMP_IF_EQUAL, RETURN = 0x20, 0x15, 0x06
ALLOW = 0x7FFF0000
ACTIONS = {"fail": 0x00050000 | errno.EPERM, "kill": 0x80000000, "trap": 0x00030000}
CALLS = {"io_uring_setup": 425, "io_uring_enter": 426, "io_uring_register": 427, "openat2": 437,
         "epoll_pwait2": 441, "sched_setattr": 314 if platform.machine() == "x86_64" else 274,
         "splice": 275 if platform.machine() == "x86_64" else 76,
         "vmsplice": 278 if platform.machine() == "x86_64" else 75}


def under_seccomp(action: str, calls: str) -> list[str]:
    """The words to put before a command."""
    return [sys.executable, __file__, action, calls]


def forbid(calls: list[str], action: str) -> None:
    steps = [(LOAD_WORD, 0, 0, 0)]
    for call in calls:
        steps += [(JUMP_IF_EQUAL, 0, 1, CALLS[call]), (RETURN, 0, 0, ACTIONS[action])]
    steps.append((RETURN, 0, 0, ALLOW))
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    program = ctypes.create_string_buffer(struct.pack("HP", len(steps), ctypes.addressof(code)))
    prctl = ctypes.CDLL(None, use_errno=True).prctl
    prctl.argtypes = [ctypes.c_int] + [ctypes.c_ulong] * 4
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
            or prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, ctypes.addressof(program), 0, 0)):
        raise OSError(ctypes.get_errno(), "cannot install a seccomp filter")


if __name__ == "__main__":
    forbid(sys.argv[2].split(","), sys.argv[1])
    os.execv(sys.argv[3], sys.argv[3:])
