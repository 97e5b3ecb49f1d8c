"""A real Dask scheduler and its workers."""

import json
import os
import subprocess
import sys
import time


class Cluster:
    """A scheduler and worker processes on loopback."""

    def __init__(self, folder, **variables):
        self._folder, self.processes = folder, []
        self._environment = os.environ | {"HEADRACE_THREADS": "1"} | variables
        file = folder / "scheduler.json"
        self._start("scheduler", "--port", "0", "--scheduler-file", file, "--no-dashboard")
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert self.processes[0].poll() is None
            time.sleep(0.1)
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self):
        options = (
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--local-directory",
            self._folder,
        )
        return self._start("worker", self.address, *options)

    def wait_for_workers(self, count):
        from distributed import Client

        for _ in range(count):
            self.add_worker()
        with Client(self.address) as client:
            client.wait_for_workers(count, timeout=120)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
            process.wait()

    def _start(self, role, *options):
        local = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *map(str, options), *local]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.processes.append(subprocess.Popen(command, env=self._environment, **quiet))
        return self.processes[-1]
