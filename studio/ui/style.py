"""Flat tick boxes and drop-downs. A style sheet could only give them marks from image files."""

from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QPainter, QPen
from PySide6.QtWidgets import QProxyStyle, QStyle, QStyleHintReturn, QStyleOption, QStyleOptionComplex, QWidget

TICK_BOXES = (QStyle.PrimitiveElement.PE_IndicatorCheckBox, QStyle.PrimitiveElement.PE_IndicatorItemViewItemCheck)
HINTS = {
    QStyle.StyleHint.SH_ComboBox_Popup: 0,
    QStyle.StyleHint.SH_DialogButtonBox_ButtonsHaveIcons: 0,
    QStyle.StyleHint.SH_UnderlineShortcut: 0,
}


class FlatStyle(QProxyStyle):
    def drawPrimitive(
        self, element: QStyle.PrimitiveElement, option: QStyleOption, painter: QPainter, widget: QWidget | None = None
    ) -> None:
        if element in TICK_BOXES:
            _draw_tick_box(option, painter)
        else:
            super().drawPrimitive(element, option, painter, widget)

    def drawComplexControl(
        self,
        control: QStyle.ComplexControl,
        option: QStyleOptionComplex,
        painter: QPainter,
        widget: QWidget | None = None,
    ) -> None:
        if control == QStyle.ComplexControl.CC_ComboBox:
            _draw_drop_down(option, painter)
        else:
            super().drawComplexControl(control, option, painter, widget)

    def sizeFromContents(
        self, kind: QStyle.ContentsType, option: QStyleOption, size: QSize, widget: QWidget | None = None
    ) -> QSize:
        natural = super().sizeFromContents(kind, option, size, widget)  # type: ignore[arg-type]
        return QSize(natural.width() + 8, 26) if kind == QStyle.ContentsType.CT_ComboBox else natural

    def styleHint(
        self,
        hint: QStyle.StyleHint,
        option: QStyleOption | None = None,
        widget: QWidget | None = None,
        returnData: QStyleHintReturn | None = None,
    ) -> int:
        return HINTS[hint] if hint in HINTS else super().styleHint(hint, option, widget, returnData)


def _draw_tick_box(option: QStyleOption, painter: QPainter) -> None:
    ticked, enabled = option.state & QStyle.StateFlag.State_On, option.state & QStyle.StateFlag.State_Enabled
    box, palette = QRectF(option.rect).adjusted(0.5, 1, -0.5, 0), option.palette
    fill = (palette.highlight() if enabled else palette.button()) if ticked else palette.base()
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(fill.color() if ticked else (palette.mid() if enabled else palette.button()).color())
    painter.setBrush(fill)
    painter.drawRoundedRect(box, 3, 3)
    if ticked:
        painter.setPen(QPen(palette.text(), 1.7))
        painter.drawPolyline([box.center() + QPointF(*step) for step in ((-3.5, 0), (-1, 2.7), (3.5, -2.7))])
    painter.restore()


def _draw_drop_down(option: QStyleOption, painter: QPainter) -> None:
    box, fill = QRectF(option.rect), option.palette.button().color()
    lit = option.state & (QStyle.StateFlag.State_MouseOver | QStyle.StateFlag.State_HasFocus)
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(fill.lighter(120) if lit else fill)
    painter.drawRoundedRect(box, 4, 4)
    painter.setPen(QPen(option.palette.text(), 1.3))
    tip = QPointF(box.right() - 12, box.center().y() + 2)
    painter.drawPolyline([tip + QPointF(-3.5, -3.5), tip, tip + QPointF(3.5, -3.5)])
    painter.restore()
