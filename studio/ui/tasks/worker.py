"""The process that does the long work. It stays up between jobs, so that the solver is loaded only once."""

import importlib
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any

from fitting.errors import UserError
from fitting.progress import Cancelled
from studio.allocator import reuse_freed_memory
from studio.installation import missing_training_stack

REPORT_SECONDS = 0.1


@dataclass(frozen=True)
class Job:
    """A call of one of the command line's own functions, which is also given `progress`."""

    title: str
    function: Callable[..., Any]
    arguments: Mapping[str, Any] = field(default_factory=dict)
    previews: bool = False
    """The function takes `preview` too."""


@dataclass(frozen=True)
class Failure:
    message: str
    details: str = ""
    """The traceback of a fault of ours, for a bug report."""
    cause: str = ""
    """Of a user's mistake: the message without the file and the remedy."""

    @staticmethod
    def of(error: BaseException) -> "Failure":
        error = missing_training_stack(error) or error
        if isinstance(error, UserError):
            return Failure(str(error), cause=error.cause)
        if isinstance(error, MemoryError):
            return Failure("There was not enough memory. Close other programs, or try a shorter range.")
        return Failure(f"Something went wrong inside Unmarked: {error}", "".join(traceback.format_exception(error)))


class _Channel:
    """A job's end of the pipe. The job may report from several threads."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._lock = connection, threading.Lock()
        self._last, self._cancelled = ("", 0.0), False

    def send(self, kind: str, content: object) -> None:
        with self._lock:
            self._connection.send((kind, content))

    def progress(self, stage: str, done: float, total: float) -> None:
        with self._lock:
            # Anything that arrives during a job is a request to stop, and so is the studio's end.
            self._cancelled = self._cancelled or self._connection.poll()
        if self._cancelled:
            raise Cancelled
        if stage != self._last[0] or time.monotonic() - self._last[1] > REPORT_SECONDS:
            self._last = (stage, time.monotonic())
            self.send("progress", (stage, float(done), float(total)))


def serve(connection: Connection, preload: tuple[str, ...]) -> None:
    reuse_freed_memory()
    if sys.platform != "win32":
        os.nice(5)  # The window comes first.
    with suppress(Exception):  # The job that needs a module will report what is wrong with it.
        for module in preload:
            importlib.import_module(module)
    with suppress(EOFError, OSError, KeyboardInterrupt):
        while True:
            if isinstance(job := connection.recv(), Job):
                _run(job, _Channel(connection))


def _run(job: Job, channel: _Channel) -> None:
    preview = {"preview": lambda take: channel.send("preview", take)} if job.previews else {}
    try:
        channel.send("done", job.function(**job.arguments, **preview, progress=channel.progress))
    except Cancelled:
        channel.send("cancelled", None)
    except Exception as error:
        channel.send("failed", Failure.of(error))
