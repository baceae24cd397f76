"""With this folder on PYTHONPATH, Python on Linux lacks what it lacks on Windows.

It also refuses to delete or rename a file that it or one of its children has open.
"""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import platformdirs  # noqa: F401  (it picks its code by sys.platform, so it must load first)
import psutil

for name in ("fcntl", "resource", "pwd", "grp", "termios", "tty", "pty", "syslog"):
    sys.modules[name] = None
for name in (
    *("killpg", "fork", "forkpty", "setsid", "setpgid", "getpgid", "getpgrp", "nice"),
    *("getuid", "geteuid", "getgid", "chown", "fchown", "fchmod", "mkfifo", "getloadavg"),
    *("sched_getaffinity", "sched_setaffinity", "pread", "preadv", "pwrite", "statvfs"),
    *("posix_fadvise", "posix_fallocate", "lockf", "wait4", "O_NONBLOCK", "O_NOFOLLOW"),
):
    vars(os).pop(name, None)
signal.SIGBREAK = signal.SIGUSR2  # A name that only Windows has.
for name in (
    *("SIGKILL", "SIGPIPE", "SIGHUP", "SIGALRM", "SIGQUIT", "SIGCHLD", "SIGUSR1", "SIGUSR2"),
    *("SIGSTOP", "SIGCONT", "alarm", "setitimer", "ITIMER_REAL", "pthread_kill", "pause"),
):
    vars(signal).pop(name, None)


def open_files():
    own = psutil.Process()
    for process in (own, *own.children()):
        with suppress(OSError):
            for link in Path(f"/proc/{process.pid}/fd").iterdir():
                with suppress(OSError):
                    yield link.readlink()


def refuse_open_files(event, arguments):
    if event in ("os.remove", "os.rename"):
        half = len(arguments) // 2  # The paths, and then the descriptors of their folders.
        for name, folder in zip(arguments[:half], arguments[half:], strict=True):
            base = Path(f"/proc/self/fd/{folder}") if folder >= 0 else Path()
            path = (base / os.fsdecode(name)).resolve()
            # filelock has code of its own for Windows.
            if not path.name.endswith("lock") and any(
                each.is_relative_to(path) for each in open_files()
            ):
                print(f"Windows refuses: {path}", file=sys.stderr)
                raise PermissionError(13, "The file is open", str(path))


sys.addaudithook(refuse_open_files)
