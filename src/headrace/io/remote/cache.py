"""Downloads kept on disk. An entry is there whole or not at all."""

import hashlib
import os
import shutil
import time
from pathlib import Path

import platformdirs

from headrace.errors import OutputError
from headrace.io.write.exchange import write_whole

# For what changes over time: OpenStreetMap, and which files a server lacks.
MONTH_S = 30 * 86_400


def default_folder() -> Path:
    return Path(os.environ.get("HEADRACE_CACHE") or platformdirs.user_cache_dir("headrace", False))


class DownloadCache:
    """Each address has a folder of named entries."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def path(self, address: str, name: str) -> Path:
        return self.folder / hashlib.sha256(address.encode()).hexdigest()[:24] / name

    def get(self, address: str, name: str, max_age_s: float | None = None) -> bytes | None:
        path = self.path(address, name)
        try:
            is_old = max_age_s is not None and time.time() - path.stat().st_mtime > max_age_s
            return None if is_old else path.read_bytes()
        except OSError:
            return None

    def put(self, address: str, name: str, content: bytes) -> None:
        try:
            write_whole(self.path(address, name), content)
        except OSError as error:
            raise OutputError(
                f"{self.folder}: downloads cannot be kept there ({error.strerror}). Free some "
                "space, or name another folder with --cache."
            ) from error

    def forget(self, address: str) -> None:
        shutil.rmtree(self.path(address, ""), ignore_errors=True)
