"""Failures that the user can put right."""

from pathlib import Path


class UserError(Exception):
    """Shown as it is, with no traceback: what is at fault, why, and what to do about it."""

    def __init__(self, subject: str | Path, cause: str, remedy: str) -> None:
        super().__init__(str(subject), cause, remedy)
        self.subject, self.cause, self.remedy = str(subject), cause, remedy

    def __str__(self) -> str:
        return f"{self.subject}: {self.cause} {self.remedy}"
