"""Lays pictures out so that they come out as large as they can."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QRect, QSize
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QWidget


class PictureGrid(QFrame):
    def __init__(self, gap: int, caption_height: int = 0) -> None:
        super().__init__()
        self._gap, self._caption_height = gap, caption_height
        self._cells: Sequence[QWidget] = ()
        self._aspects: Sequence[float] = ()

    def arrange(self, cells: Sequence[QWidget], aspects: Sequence[float]) -> None:
        """`aspects` are the pictures' widths over their heights. Cells that were here before are hidden."""
        for cell in self._cells:
            cell.setVisible(cell in cells)
        self._cells, self._aspects = cells, aspects
        for cell in cells:
            cell.setParent(self)
            cell.show()
        self._place()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place()

    def _cell_size(self, columns: int) -> QSize:
        rows = math.ceil(len(self._cells) / columns)
        width, height = (self.width() + self._gap) // columns, (self.height() + self._gap) // rows
        return QSize(width - self._gap, height - self._gap)

    def _picture_area(self, columns: int) -> float:
        size = self._cell_size(columns)
        height = max(size.height() - self._caption_height, 0)
        return sum(min(size.width(), height * aspect) ** 2 / aspect for aspect in self._aspects)

    def _place(self) -> None:
        if not self._cells:
            return
        columns = max(range(1, len(self._cells) + 1), key=self._picture_area)
        size, lines = self._cell_size(columns), math.ceil(len(self._cells) / columns)
        if self._caption_height:
            # A captioned card hugs its picture, where a bare view takes all the room that it can zoom into.
            height = min(size.height() - self._caption_height, size.width() / min(self._aspects))
            size = size.boundedTo(
                QSize(max(round(height * max(self._aspects)), 260), round(height) + self._caption_height)
            )
        left = (self.width() + self._gap - columns * (size.width() + self._gap)) // 2
        top = (self.height() + self._gap - lines * (size.height() + self._gap)) // 2
        for index, cell in enumerate(self._cells):
            line, place = divmod(index, columns)
            corner = (left + place * (size.width() + self._gap), top + line * (size.height() + self._gap))
            cell.setGeometry(QRect(*corner, size.width(), size.height()))
