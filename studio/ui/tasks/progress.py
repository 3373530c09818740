"""A job's stage, progress and time remaining, with Cancel."""

import time

from PySide6.QtWidgets import QProgressBar, QWidget

from studio.ui.tasks.runner import TaskRunner
from studio.ui.widgets import ElidedLabel, button, label, row


def time_left(elapsed: float, gained: float, remaining: float) -> str:
    """In words, at the pace so far; nothing until that pace means something."""
    if elapsed < 1 or gained <= 0 or remaining <= 0:
        return ""
    seconds = elapsed * remaining / gained
    if seconds < 90:
        return f"{max(1, round(seconds)) if seconds < 15 else 5 * round(seconds / 5)} s left"
    minutes = round(seconds / 60)
    return f"{minutes} min left" if minutes < 90 else f"{minutes // 60} h {minutes % 60} min left"


class TaskProgress(QWidget):
    """Shows itself while its runner is busy."""

    def __init__(self, runner: TaskRunner) -> None:
        super().__init__()
        self._runner = runner
        self._stage_start = ("", 0.0, 0.0)
        self.title, self.stage, self.remaining = label(role="heading"), ElidedLabel(), label(role="muted")
        self.bar = QProgressBar(textVisible=False, maximum=1000)
        self.bar.setFixedWidth(260)
        self.cancel = button("Cancel", self._cancel)
        self.setLayout(row(self.title, self.stage, self.remaining, self.bar, self.cancel, gap=12))
        self.hide()
        runner.busy_changed.connect(self._reset)
        runner.progressed.connect(self._show)

    def _reset(self) -> None:
        self.setVisible(self._runner.busy)
        if self._runner.job is not None:
            self.title.setText(self._runner.job.title)
            self.cancel.setEnabled(True)
            self._show("Starting", 0, 1)

    def _show(self, stage: str, done: float, total: float) -> None:
        if not self.cancel.isEnabled():
            return
        if stage != self._stage_start[0] or done < self._stage_start[2]:
            self._stage_start = (stage, time.monotonic(), done)
        _, since, first = self._stage_start
        self.stage.setText(stage[:1].upper() + stage[1:])
        self.bar.setValue(round(1000 * min(done / total, 1)) if total > 0 else 0)
        self.remaining.setText(time_left(time.monotonic() - since, done - first, total - done))

    def _cancel(self) -> None:
        self.cancel.setEnabled(False)
        self.stage.setText("Stopping")
        self._runner.cancel()
