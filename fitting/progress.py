"""How long work reports on itself and is stopped."""

from collections.abc import Callable

Progress = Callable[[str, float, float], None]
"""Called with the stage's name, the work done and the work in all. It may raise `Cancelled`."""


class Cancelled(Exception):
    """The user stopped the work."""


def silent(stage: str, done: float, total: float) -> None:
    """The `Progress` of callers that show none."""
