"""Exchanging a set of files in a folder for a new one, so that a crash loses neither."""

import errno
import json
import os
import shutil
import sys
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

NEW, _OLD, _LOCK, _NAMES = ".headrace-new", ".headrace-old", ".headrace-lock", ".headrace-names"
# SQLite would apply those of the old GeoPackage to the new one, and so corrupt it.
_JOURNALS = ("-wal", "-shm", "-journal")


@contextmanager
def exchanged(folder: Path, names: Sequence[str]) -> Iterator[Path]:
    """Yield a scratch folder, whose files then take the place of `names`.

    Old files leave before any new one arrives, so two runs are never mixed. The last name leaves
    first and arrives last: while it is there, the set is whole.
    """
    new, old, names = folder / NEW, folder / _OLD, _with_journals(names)
    with _only_writer(folder):
        _settle(folder)
        new.mkdir()
        try:
            yield new
            (new / _NAMES).write_text(json.dumps(names))
            for file in new.iterdir():
                with file.open("rb+") as handle:
                    os.fsync(handle.fileno())
            (new / _OLD).mkdir()
            old.mkdir()
            _move(reversed(names), folder, old)
            (new / _OLD).rmdir()
            _move(names, new, folder)
        finally:
            _settle(folder)


def write_whole(path: Path, content: bytes) -> None:
    """One file, whole or not at all, even if several threads or processes write it at once."""
    scratch = path.with_name(f"{NEW}-{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.write_bytes(content)
        scratch.replace(path)
    except OSError:
        with suppress(OSError):
            scratch.unlink()
        raise


def restore(folder: Path) -> None:
    """Put back the files that a killed process left in the middle of an exchange."""
    if os.path.isdir(folder / _OLD):  # noqa: PTH112  Path.is_dir raises on an overlong name
        with _only_writer(folder):
            _settle(folder)


def _with_journals(names: Sequence[str]) -> list[str]:
    journals = [name + end for name in names if name.lower().endswith(".gpkg") for end in _JOURNALS]
    return list(dict.fromkeys([*journals, *names]))


def _move(names: Iterable[str], source: Path, target: Path) -> None:
    for name in names:
        if os.path.lexists(source / name):
            (source / name).replace(target / name)


def _settle(folder: Path) -> None:
    """Undo an exchange that did not finish, whichever command began it, and clear up.

    A marker in the new folder says that old files are still leaving, so that whatever is in the
    folder is old. Without it, whatever is in the folder is new.
    """
    new, old = folder / NEW, folder / _OLD
    if old.is_dir() and new.is_dir() and not (old.is_symlink() or new.is_symlink()):
        names = _names_exchanged(new, old)
        if any(os.path.lexists(new / name) for name in (*names, _OLD)):
            if not (new / _OLD).exists():
                _move(reversed(names), folder, new)
                (new / _OLD).mkdir()
            _move(names, old, folder)
    shutil.rmtree(old, ignore_errors=True)
    shutil.rmtree(new, ignore_errors=True)


def _names_exchanged(new: Path, old: Path) -> list[str]:
    """The first release kept no list, so there the files that wait stand for it."""
    with suppress(OSError, ValueError, TypeError):
        listed = json.loads((new / _NAMES).read_text())
        return [name for name in listed if name == Path(name).name and name not in ("", "..")]
    return sorted({file.name for file in (*old.iterdir(), *new.iterdir())} - {_OLD, _NAMES})


@contextmanager
def _only_writer(folder: Path) -> Iterator[None]:
    """A second run waits. The system drops the lock if its holder is killed."""
    if sys.platform == "win32":
        import msvcrt

        # Windows locks files, not folders. It deletes this one when its last holder lets go.
        handle = os.open(folder / _LOCK, os.O_CREAT | os.O_RDWR | os.O_TEMPORARY)
        try:
            while True:
                try:
                    msvcrt.locking(handle, msvcrt.LK_LOCK, 1)
                    break
                except OSError as error:
                    if error.errno != errno.EDEADLK:  # which only means ten seconds of waiting
                        break
            yield
        finally:
            os.close(handle)
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)
