"""Messages that stay until they are read, and the questions that cannot wait."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QFrame, QMessageBox, QWidget

from studio.ui import theme
from studio.ui.tasks.worker import Failure
from studio.ui.widgets import action, button, label, row, tool

Offer = tuple[str, Callable[[], object]]


class Banner(QFrame):
    """Shows the latest message. Dismissing it brings back the one before."""

    def __init__(self) -> None:
        super().__init__()
        self._messages: list[tuple[str, str, Offer | None]] = []
        self._symbol, self.text = label(), label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.offer = button("", self._accept)
        layout = row(
            self._symbol, self.text, self.offer, tool(action(self, "Dismiss", self.dismiss, symbol="close")), gap=10
        )
        layout.setContentsMargins(12, 6, 6, 6)
        layout.setStretchFactor(self.text, 1)
        self.setLayout(layout)
        self.hide()

    def tell(self, text: str, offer: Offer | None = None, role: str = "notice") -> None:
        self.withdraw(text)
        self._messages.append((text, role, offer))
        self._show()

    def withdraw(self, text: str) -> None:
        self._messages = [message for message in self._messages if message[0] != text]
        self._show()

    def fail(self, failure: Failure | str) -> None:
        failure = Failure(failure) if isinstance(failure, str) else failure
        details = failure.details
        copy = ("Copy details", lambda: QApplication.clipboard().setText(details))
        self.tell(failure.message, copy if details else None, "error")

    def dismiss(self) -> None:
        self._messages = self._messages[:-1]
        self._show()

    def clear(self) -> None:
        self._messages = []
        self._show()

    def _accept(self) -> None:
        offer = self._messages[-1][2]
        self.dismiss()
        if offer is not None:
            offer[1]()

    def _show(self) -> None:
        text, role, offer = self._messages[-1] if self._messages else ("", "notice", None)
        self.text.setText(text)
        self.offer.setText(offer[0] if offer else "")
        self.offer.setVisible(offer is not None)
        self._symbol.setPixmap(
            theme.icon("alert-circle-outline" if role == "error" else "information-outline").pixmap(18, 18)
        )
        self.setProperty("role", role)
        self.style().polish(self)
        self.setVisible(bool(text))


def ask(parent: QWidget, question: str, consequence: str, *answers: str) -> str | None:
    """One of the answers, of which the first is the default; None for Cancel."""
    box = QMessageBox(parent)
    box.setWindowTitle("Unmarked")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    box.setInformativeText(consequence)
    roles = (QMessageBox.ButtonRole.AcceptRole, QMessageBox.ButtonRole.DestructiveRole)
    buttons = [box.addButton(answer, role) for answer, role in zip(answers, roles, strict=False)]
    box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(buttons[0])
    buttons[0].setProperty("role", "primary")
    box.style().polish(buttons[0])
    box.exec()
    chosen = box.clickedButton()
    box.deleteLater()
    return next((answer for answer, each in zip(answers, buttons, strict=False) if each is chosen), None)
