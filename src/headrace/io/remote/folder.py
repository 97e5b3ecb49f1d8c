"""The folder of a fetched study, whose files the user may have edited since."""

import hashlib
import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from headrace.io.write.files import replacing

_WRITTEN = ".headrace-fetched.json"


@contextmanager
def study_folder(folder: Path, names: Sequence[str], kept: list[Path]) -> Iterator[Path]:
    """As `replacing`. Files of the user, or edited since, get copies that are added to `kept`."""
    with replacing(folder, [_WRITTEN, *names]) as scratch:
        yield scratch
        (scratch / _WRITTEN).write_text(json.dumps(_digests(scratch, names)), encoding="utf-8")
        try:
            written = dict(json.loads((folder / _WRITTEN).read_bytes()))
        except (OSError, ValueError, TypeError):
            written = {}
        for name, digest in _digests(folder, names).items():
            if digest != written.get(name):
                path = folder / name
                copies = (path.with_stem(f"{path.stem}.old{number}") for number in count(1))
                kept.append(next(copy for copy in copies if not copy.exists()))
                shutil.copy2(path, kept[-1])


def _digests(folder: Path, names: Sequence[str]) -> dict[str, str]:
    files = (folder / name for name in names if (folder / name).is_file())
    return {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
