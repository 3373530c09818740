"""Reads a source on a thread of its own and keeps only the newest picture, so that slow work drops frames."""

import threading
from collections.abc import Callable, Iterator

from studio.live.sources import Shot, Source


class Feed:
    def __init__(self, source: Source, on_every_shot: Callable[[Shot], None]) -> None:
        self._source, self._on_every_shot = source, on_every_shot
        self._changed = threading.Condition()
        self._newest: Shot | None = None
        self._ended = False
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._read, name="live source", daemon=True)
        self._thread.start()

    def __iter__(self) -> Iterator[Shot]:
        """The newest picture, each time; none comes twice. What went wrong in the source is raised here."""
        while True:
            with self._changed:
                # Waiting in short spells lets Ctrl-C through on Windows.
                while self._newest is None and not self._ended:
                    self._changed.wait(0.1)
                shot, self._newest = self._newest, None
            if shot is None:
                break
            yield shot
        if self._failure is not None:
            raise self._failure

    def close(self) -> None:
        self._ended = True
        self._thread.join()

    def _read(self) -> None:
        try:
            for shot in self._source.shots():
                if self._ended:
                    break
                if shot is not None:
                    self._on_every_shot(shot)
                    with self._changed:
                        self._newest = shot
                        self._changed.notify()
        except Exception as error:
            self._failure = error
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify()
