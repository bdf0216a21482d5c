"""One process at a time, also on the file systems of clusters that have no locks."""

import os
import socket
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock
import psutil

_RENEW_EVERY_S = 1.0
_ABANDONED_AFTER_S = 15.0


class LockedError(Exception):
    """Another process holds the lock."""


@contextmanager
def locked(path: Path, wait_s: float = 0) -> Iterator[None]:
    """Hold the lock file `path`. A holder that was killed holds nothing.

    Raises `LockedError` if a living process still has it after `wait_s`.
    """
    try:
        with filelock.FileLock(path, wait_s) if _has_locks(path.parent) else _lease(path, wait_s):
            yield
    except filelock.Timeout:
        raise LockedError from None


def _has_locks(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:  # nobody else can have this file, so it is the file system that refuses
            return False
    return True


@contextmanager
def _lease(lock: Path, wait_s: float) -> Iterator[None]:
    """A file that names its holder, who keeps changing it. No two clocks need agree."""
    path, end_s = lock.with_name(f"{lock.name}.holder"), time.monotonic() + wait_s
    while not _made(path):
        if _is_abandoned(path):
            path.unlink(missing_ok=True)
        elif path.exists() and time.monotonic() >= end_s:
            raise LockedError
    done = threading.Event()

    def renew() -> None:
        while not done.wait(_RENEW_EVERY_S):
            with suppress(OSError), path.open("r+b") as stream:
                stream.write(_signature())

    renewing = threading.Thread(target=renew, name="dbviz-lock", daemon=True)
    renewing.start()
    try:
        yield
    finally:
        done.set()
        renewing.join()
        path.unlink(missing_ok=True)


def _signature() -> bytes:
    return f"{socket.gethostname()} {os.getpid()} {uuid.uuid4().hex}\n".encode()


def _made(path: Path) -> bool:
    try:
        with path.open("xb") as stream:
            stream.write(_signature())
    except FileExistsError:
        return False
    return True


def _is_abandoned(path: Path) -> bool:
    try:
        first, end_s = path.read_bytes(), time.monotonic() + _ABANDONED_AFTER_S
        match first.decode(errors="replace").split():
            case [host, pid, _] if host == socket.gethostname() and pid.isdecimal():
                if not psutil.pid_exists(int(pid)):
                    return True
        while path.read_bytes() == first:
            if time.monotonic() > end_s:
                return True
            time.sleep(_RENEW_EVERY_S / 10)
    except FileNotFoundError:
        pass
    return False
