"""Curves on the timeline's own time axis."""

import numpy as np
import pyqtgraph
from PySide6.QtCore import Qt
from PySide6.QtGui import QMouseEvent, QWheelEvent

from studio.ui import theme
from studio.ui.playhead import Playhead
from studio.ui.timeline.axis import GUTTER, MARGIN, TimeAxis


class Plot(pyqtgraph.PlotWidget):
    def __init__(self, playhead: Playhead, axis: TimeAxis) -> None:
        super().__init__(background=theme.PANEL, enableMenu=False)
        self._playhead, self._axis = playhead, axis
        self.lines: list[pyqtgraph.PlotDataItem] = []
        self._values, self._unit = np.zeros((0, 1)), ""
        plot = self.getPlotItem()
        plot.hideAxis("bottom")
        plot.hideButtons()
        plot.showGrid(y=True, alpha=0.15)
        plot.layout.setContentsMargins(0, 6, MARGIN, 6)
        plot.getViewBox().setBackgroundColor(theme.WELL)
        plot.getViewBox().setAutoVisible(y=True)
        self._scale = plot.getAxis("left")
        self._scale.setWidth(GUTTER)
        self._scale.enableAutoSIPrefix(False)
        self._scale.setTextPen(theme.MUTED)
        self._scale.setStyle(tickFont=theme.font(11), maxTickLevel=1, maxTextLevel=0)
        self._marks = pyqtgraph.LinearRegionItem(
            movable=False, brush=theme.colour(theme.ACCENT, 0.12), pen=theme.ACCENT
        )
        self._cursor = pyqtgraph.InfiniteLine(pen=theme.PLAYHEAD)
        self._readout = pyqtgraph.LabelItem(parent=plot.getViewBox(), justify="right")
        self._readout.anchor((1, 0), (1, 0), (-4, 0))
        for item in (self._marks, self._cursor):
            self.addItem(item, ignoreBounds=True)
        for signal in (playhead.moved, playhead.changed, axis.changed):
            signal.connect(lambda: self._follow() if self.isVisible() else None)

    def show_curves(self, values: np.ndarray, unit: str, earlier: np.ndarray | None) -> None:
        """`values` are (frames, curves). What they were before the last re-fit is dashed."""
        for line in self.lines:
            self.removeItem(line)
        self.lines, self._values = [], values
        for curves, style in ((values, Qt.PenStyle.SolidLine), (earlier, Qt.PenStyle.DotLine)):
            for curve, shade in zip(() if curves is None else curves.T, self._shades, strict=False):
                pen = pyqtgraph.mkPen(shade, style=style)
                line = self.getPlotItem().plot(np.arange(len(curve)) + 0.5, curve, pen=pen, antialias=True)
                line.setDownsampling(auto=True, method="peak")
                line.setClipToView(True)
                self.lines.append(line)
        self._unit = unit
        if values.shape[1] == 1:
            self.setYRange(0, 1)
        else:
            self.enableAutoRange(axis="y")
        self._follow()

    @property
    def _shades(self) -> tuple[str, ...]:
        return theme.AXES if self._values.shape[1] == 3 else (theme.FAIR,)

    def _follow(self) -> None:
        head, axis = self._playhead, self._axis
        if head.frame >= len(self._values):
            return
        self.setXRange(axis.first, axis.first + axis.length, padding=0)
        self._cursor.setPos(head.frame + 0.5)
        self._marks.setRegion(head.span)
        self._marks.setVisible(head.marks is not None)
        now = self._values[head.frame]
        texts = (
            [f"{name} {value:.1f}" for name, value in zip("XYZ", now, strict=True)]
            if len(now) == 3
            else [f"{now[0]:.2f}"]
        )
        spans = (f"<span style='color: {shade}'>{text}</span>" for shade, text in zip(self._shades, texts, strict=True))
        self._readout.setText(" &nbsp; ".join([*spans, self._unit]), color=theme.MUTED)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            self._playhead.seek(self._axis.frame(event.position().x(), self.width()))

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._axis.zoom(1.25 ** (event.angleDelta().y() / 120), self._axis.time(event.position().x(), self.width()))
