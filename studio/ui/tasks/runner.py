"""Runs one job at a time in a worker process, and reports on it in the window's thread."""

import multiprocessing
import threading
import time
from collections.abc import Callable
from multiprocessing.process import BaseProcess
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from studio.ui.tasks.worker import Failure, Job, serve

SOLVER_MODULES = ("studio.pipeline.refit", "fitting.fit")
PATIENCE_SECONDS = 1.5
"""A cancelled job that has not stopped by then is killed. Takes and exports are written atomically."""
DIED = Failure("The work stopped unexpectedly, perhaps for lack of memory. Try again, or try a shorter range.")


class TaskRunner(QObject):
    busy_changed = Signal()
    progressed = Signal(str, float, float)
    previewed = Signal(object)
    failed = Signal(object)
    cancelled = Signal()
    _heard = Signal(object, str, object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.job: Job | None = None
        self._on_done: Callable[[Any], object] = lambda result: None
        self._process: BaseProcess | None = None
        self._connection: Any = None
        self._thread: threading.Thread | None = None
        self._stop = threading.Event()
        self._heard.connect(self._receive, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self.job is not None

    def warm(self, preload: tuple[str, ...] = SOLVER_MODULES) -> None:
        """Starts the worker ahead of need."""
        if self.busy or (self._process is not None and self._process.is_alive()):
            return
        self._end_process()
        context = multiprocessing.get_context("spawn")
        self._connection, far_end = context.Pipe()
        self._process = context.Process(target=serve, args=(far_end, preload), name="Unmarked worker")
        self._process.start()
        far_end.close()

    def run(self, job: Job, on_done: Callable[[Any], object]) -> None:
        if self.busy:
            raise RuntimeError("one job at a time")
        self.warm(())
        self.job, self._on_done = job, on_done
        self._stop.clear()
        self._thread = threading.Thread(target=self._attend, args=(job,), name="task")
        self._thread.start()
        self.busy_changed.emit()

    def cancel(self) -> None:
        self._stop.set()

    def close(self) -> None:
        """Ends the job and the worker at once, with no further signal."""
        self.job = None
        if self._process is not None:
            self._process.kill()
        if self._thread is not None:
            self._thread.join()
        self._end_process()

    def _end_process(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._connection.close()
            self._process = None

    def _attend(self, job: Job) -> None:
        """On its own thread, because a long take is slow to send and to receive."""
        deadline = None
        try:
            self._connection.send(job)
            while deadline is None or time.monotonic() < deadline:
                if deadline is None and self._stop.is_set():
                    deadline = time.monotonic() + PATIENCE_SECONDS
                    self._connection.send("cancel")
                if self._connection.poll(0.05):
                    kind, content = self._connection.recv()
                    self._heard.emit(job, kind, content)
                    if kind not in ("progress", "preview"):
                        return
            self._heard.emit(job, "stuck", None)
        except (EOFError, OSError):
            self._heard.emit(job, "died", DIED)
        except Exception as error:
            self._heard.emit(job, "died", Failure.of(error))

    def _receive(self, job: Job, kind: str, content: Any) -> None:
        if job is not self.job:
            return
        if kind == "progress":
            self.progressed.emit(*content)
        elif kind == "preview":
            self.previewed.emit(content)
        else:
            self._finish(kind, content)

    def _finish(self, kind: str, content: Any) -> None:
        assert self._thread is not None
        self._thread.join()
        if kind in ("stuck", "died"):
            self._end_process()
        self.job = None
        self.busy_changed.emit()
        if kind == "done":
            self._on_done(content)
        elif kind in ("failed", "died"):
            self.failed.emit(content)
        else:
            self.cancelled.emit()
