import json
import os
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A real scheduler and two worker processes, on the loopback address only. Nothing restarts a killed worker."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("cluster")
    address_file = folder / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
    with ExitStack() as stack:
        log = stack.enter_context((folder / "log.txt").open("w"))

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *common, "--scheduler-file", address_file]
            process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny", "--name", str(name)) for name in range(2)]
        client = stack.enter_context(distributed.Client(scheduler_file=address_file, timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield SimpleNamespace(address=json.loads(address_file.read_text())["address"], workers=workers, client=client)
