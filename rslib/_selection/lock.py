"""One process at a time may write a log."""

import errno
import os
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any

# By process and lock file: the lock, and the token of the `WriterLock` that now has it.
_held: dict[tuple[int, Path], tuple[Any, object]] = {}


class WriterLock:
    """The system frees it if the process dies, and filelock keeps it from forked children.

    Within a process it passes to whoever asks, so that a notebook's cell can be run again while
    its old `Run` still lives. A copy starts without it.
    """

    def __init__(self, log: Path) -> None:
        self._log, self._token = log, object()
        self._file = Path(f"{log.resolve()}.rslib-lock")
        weakref.finalize(self, _release, self._file, self._token)

    def __reduce__(self) -> tuple[type, tuple[Path]]:
        return WriterLock, (self._log,)

    @property
    def held(self) -> bool:
        return _owns(self._file, self._token)

    def acquire(self) -> None:
        import filelock  # slow to import, and most runs have no log

        key = os.getpid(), self._file
        lock, _ = _held.get(key) or (filelock.FileLock(self._file, thread_local=False), None)
        try:
            if not lock.is_locked:
                lock.acquire(blocking=False)
        except filelock.Timeout:
            raise ValueError(
                f"log {self._log} is in use by another process: wait for that run, stop it, or "
                "choose another file. It was left untouched."
            ) from None
        except OSError as error:  # A log in a folder that takes no new file goes unlocked.
            if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS):
                raise
        _held[key] = lock, self._token

    def release(self) -> None:
        _release(self._file, self._token)


def _owns(file: Path, token: object) -> bool:
    return _held.get((os.getpid(), file), (None, None))[1] is token


def _release(file: Path, token: object) -> None:
    if _owns(file, token):
        lock, _ = _held.pop((os.getpid(), file))
        with suppress(OSError):  # Safe while it is held: filelock rejects an unlinked file.
            file.unlink()
        lock.release()
