"""Runs a stream on a thread of its own and keeps only its newest item, so that slow work drops frames."""

import threading
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Feed(Generic[Item]):
    def __init__(self, stream: Iterable[Item | None]) -> None:
        """A None in the stream is only a chance to stop."""
        self._stream = stream
        self._changed = threading.Condition()
        self._newest: Item | None = None
        self._ended = False
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._read, name="live feed", daemon=True)
        self._thread.start()

    def __iter__(self) -> Iterator[Item]:
        """The newest item, each time; none comes twice. What went wrong in the stream is raised here."""
        while True:
            with self._changed:
                # Waiting in short spells lets Ctrl-C through on Windows.
                while self._newest is None and not self._ended:
                    self._changed.wait(0.1)
                item, self._newest = self._newest, None
            if item is None:
                break
            yield item
        if self._failure is not None:
            raise self._failure

    def close(self) -> None:
        self._ended = True
        self._thread.join()

    def _read(self) -> None:
        try:
            for item in self._stream:
                if self._ended:
                    break
                if item is not None:
                    with self._changed:
                        self._newest = item
                        self._changed.notify()
        except Exception as error:
            self._failure = error
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify()
