"""How much memory a run needs, and how much this machine has."""

import ctypes
import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from headrace.errors import LimitError

# Fitted to peaks that validation/inputs.py measures.
_BASE_BYTES = 750e6
_CELL_BYTES, _CELL_BYTES_ON_DISK = 50, 8
_MOST_RASTER_BYTES, _MOST_SPARE_BYTES = 2e9, 2.8e9
_NODE_BYTES = 300
_CANDIDATE_BYTES = 75
_OWN_CGROUPS, _CGROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_MACHINE, _ADDRESS_LIMIT = "this machine has", "ulimit -v allows"


def needs_disk(cells: int) -> bool:
    """Whether the rasters of a grid are better kept on disk."""
    return _CELL_BYTES * cells > min(_MOST_RASTER_BYTES, machine_bytes() / 4)


def spare_bytes() -> float:
    """What short-lived rasters may take, where the others are on disk."""
    return min(_MOST_SPARE_BYTES, machine_bytes() / 8)


def run_bytes(cells: int, nodes: int = 0, candidates: int = 0, on_disk: bool = False) -> float:
    """The peak of a run on a grid and a river network of this size."""
    rasters = (_CELL_BYTES_ON_DISK if on_disk or needs_disk(cells) else _CELL_BYTES) * cells
    return _BASE_BYTES + rasters + _NODE_BYTES * nodes + _CANDIDATE_BYTES * candidates


def disk_bytes(cells: int) -> float:
    """The room for a grid's rasters, if they are kept on disk."""
    return _CELL_BYTES * cells


def machine_bytes() -> float:
    """Installed memory, or the share that this process may use; infinite if nothing tells."""
    return _tightest()[0]


def memory_held() -> str:
    """A clause such as "ulimit -v allows 4.0 GB"."""
    return _clause(machine_bytes(), _tightest()[1])


def _clause(size_bytes: float, name: str) -> str:
    return f"{name} {size_bytes / 1e9:,.1f} GB"


def require_memory(needed_bytes: float, cells: int, path: Path) -> None:
    _require(needed_bytes, machine_bytes(), memory_held(), cells, path)


def require_addresses(cells: int, path: Path) -> None:
    """`ulimit -v` counts the rasters on disk too."""
    for held, name in _limits():
        if name == _ADDRESS_LIMIT:
            _require(_BASE_BYTES + disk_bytes(cells), held, _clause(held, name), cells, path)


def _require(needed_bytes: float, held: float, clause: str, cells: int, path: Path) -> None:
    if needed_bytes > held:
        remedy = "Any run needs more than that."
        if held > _BASE_BYTES:
            coarser = math.ceil(math.sqrt((needed_bytes - _BASE_BYTES) / (held - _BASE_BYTES)))
            remedy = (
                f"Clip it to the catchment, coarsen it to cells {coarser} times as wide, or name a "
                "part of it in terrain.basins."
            )
        raise LimitError(
            f"{path}: {cells:,} cells need about {needed_bytes / 1e9:,.1f} GB of memory, and "
            f"{clause}. {remedy}"
        )


def out_of_memory() -> LimitError:
    """For an allocation that failed although the estimate fitted."""
    held = f": {memory_held()}" if math.isfinite(machine_bytes()) else ""
    return LimitError(
        f"The work ran out of memory{held}. Give it more, clip or coarsen the inputs, or set "
        "terrain.window_cells, which keeps rasters on disk."
    )


def _tightest() -> tuple[float, str]:
    return min([(math.inf, _MACHINE), *(limit for limit in _limits() if limit[0] > 0)])


def _limits() -> Iterator[tuple[float, str]]:
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        if ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes)):
            yield kilobytes.value * 1024, _MACHINE
        return
    import resource

    with suppress(ValueError, OSError):
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), _MACHINE
    ulimits = {resource.RLIMIT_AS: _ADDRESS_LIMIT, resource.RLIMIT_DATA: "ulimit -d allows"}
    for kind, name in ulimits.items():
        if (size := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield size, name
    for file in _cgroup_files():
        with suppress(ValueError, OSError):
            yield int(file.read_text()), "the container or job (its cgroup) allows"


def _cgroup_files() -> Iterator[Path]:
    """A container's limit is at the root. Slurm and systemd set theirs on a group further down."""
    lines = ["0::/", "0:memory:/"]
    with suppress(OSError, ValueError):
        lines += _OWN_CGROUPS.read_text().splitlines()
    for line in lines:
        controllers, _, group = line.partition(":")[2].partition(":")
        own = PurePosixPath(group.lstrip("/"))
        for folder in (own, *own.parents):
            if not controllers:
                yield _CGROUP_ROOT / folder / "memory.max"
            elif "memory" in controllers.split(","):
                yield _CGROUP_ROOT / "memory" / folder / "memory.limit_in_bytes"
