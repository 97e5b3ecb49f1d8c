"""Whole processes, timed."""

import os
import subprocess
import sys
import time
from typing import NamedTuple


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_gb: float  # resident, with the pages of mapped files but without the system's file cache

    def __str__(self) -> str:
        return f"{self.wall_s:7.2f} s {self.cpu_s:7.2f} s CPU {self.peak_gb:6.2f} GB"


def measure(label: str, command: list, repeats: int = 1) -> Cost:
    """The quickest of some runs."""
    cost = min(_once([str(part) for part in command]) for _ in range(repeats))
    print(f"  {label:<42}{cost}", flush=True)
    return cost


def ratio(label: str, value: float, target: float) -> None:
    verdict = "met" if value <= target else "MISSED"
    print(f"  => {label}: {value:.2f} (at most {target:g}: {verdict})", flush=True)


def _once(command: list[str]) -> Cost:
    """Through a small process, since a child inherits its parent's peak of memory."""
    printed = subprocess.run(
        [sys.executable, __file__, *command], stdout=subprocess.PIPE, check=True
    )
    return Cost(*map(float, printed.stdout.split()))


def _run(command: list[str]) -> Cost:
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak_bytes / 1e9)


if __name__ == "__main__":
    print(*_run(sys.argv[1:]))
