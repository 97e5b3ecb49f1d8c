"""How much memory a run needs, and how much this machine has."""

import ctypes
import math
import os
import sys
from contextlib import suppress
from pathlib import Path

from headrace.errors import LimitError

# Fitted to peaks that validation/inputs.py measures.
_BASE_BYTES = 750e6
_CELL_BYTES = 50
_NODE_BYTES = 300
_CANDIDATE_BYTES = 75
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def run_bytes(cells: int, nodes: int = 0, candidates: int = 0) -> float:
    """The peak of a run on a grid and a river network of this size."""
    return _BASE_BYTES + _CELL_BYTES * cells + _NODE_BYTES * nodes + _CANDIDATE_BYTES * candidates


def machine_bytes() -> float:
    """Installed memory, or the container's share of it; infinite if the system does not tell."""
    sizes = [math.inf]
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        if ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes)):
            sizes.append(kilobytes.value * 1024)
    else:
        with suppress(ValueError, OSError):
            sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for file in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            sizes.append(int(Path(file).read_text()))
    return min(size for size in sizes if size > 0)


def require_memory(needed_bytes: float, cells: int, path: Path) -> None:
    if needed_bytes > (held := machine_bytes()):
        coarser = math.ceil(math.sqrt(needed_bytes / held))
        raise LimitError(
            f"{path}: {cells:,} cells need about {needed_bytes / 1e9:,.1f} GB of memory, and this "
            f"machine has {held / 1e9:,.1f} GB. Clip it to the catchment, coarsen it to cells "
            f"{coarser} times as wide, or run region by region."
        )
