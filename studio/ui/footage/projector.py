"""Keeps every camera's footage in step with the playhead."""

from dataclasses import dataclass

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QImage

from studio.take import Footage
from studio.ui.document import Document
from studio.ui.footage.feed import Feed
from studio.ui.playhead import Playhead

LOADING = "Loading"
CACHE_BYTES = 384 * 2**20
"""For all cameras together, however long the take."""


@dataclass(frozen=True)
class Still:
    """What a camera has to show."""

    frame: int
    """The take's frame that the picture belongs to. It trails the playhead while the video is being decoded."""
    picture: QImage | None = None
    remark: str = ""


class Projector(QObject):
    arrived = Signal(int)

    def __init__(self, document: Document, playhead: Playhead) -> None:
        super().__init__(document)
        self._document, self._playhead = document, playhead
        self.feeds: list[Feed | None] = []
        self._footage: tuple[Footage, ...] = ()
        document.opened.connect(self._match_footage)
        document.changed.connect(self._match_footage)
        playhead.moved.connect(self._request)

    def still(self, camera: int, side: float) -> Still:
        """For a view in which the picture's longer side would span `side` device pixels."""
        feed, frame, index = self.feeds[camera], self._playhead.frame, self._index(camera)
        if feed is None:
            return Still(frame, remark="No video")
        if feed.failure:
            return Still(frame, remark="Video not found" if self._is_missing(feed) else feed.failure)
        if feed.facts is None:
            return Still(frame, remark=LOADING)
        if index < 0:
            return Still(frame, remark="Not recording")
        if feed.is_damaged(index):
            return Still(frame, remark="Damaged frame")
        found = feed.picture(index, side)
        if found is None:
            return Still(frame, remark=LOADING)
        if found[0] == index:
            return Still(frame, found[1])
        take = self._document.take
        clock = take.views[camera].clock
        shown = round((feed.facts.times[found[0]] - clock.offset) / clock.rate * take.fps)
        return Still(min(max(shown, 0), take.frames - 1), found[1], "" if self._playhead.speed else LOADING)

    def sharpen(self, camera: int, side: float) -> None:
        if camera < len(self.feeds) and (feed := self.feeds[camera]) is not None:
            feed.sharpen(side)

    @staticmethod
    def _is_missing(feed: Feed) -> bool:
        return feed.footage.path is not None and not feed.footage.path.exists()

    def _index(self, camera: int) -> int:
        """The video's frame under the playhead, or -1."""
        feed, take = self.feeds[camera], self._document.take
        time = take.views[camera].clock.video_time(self._playhead.frame / take.fps)
        return feed.facts.index_at(time) if feed and feed.facts and feed.facts.covers(time) else -1

    def _match_footage(self) -> None:
        footage = self._document.take.footage if self._document.is_open else ()
        if footage != self._footage:
            running = [feed for feed in self.feeds if feed is not None]
            for feed in running:
                feed.stop()
            for feed in running:
                feed.join()
            self._footage = footage
            self.feeds = [Feed(each, CACHE_BYTES // len(footage)) if each.path else None for each in footage]
            for feed in filter(None, self.feeds):
                feed.arrived.connect(self._relay)
                feed.start()
        self._request()

    def _relay(self) -> None:
        feed = self.sender()
        if isinstance(feed, Feed) and feed in self.feeds:
            camera = self.feeds.index(feed)
            feed.want(self._index(camera), self._playhead.speed < 0)
            self.arrived.emit(camera)

    def _request(self) -> None:
        for camera, feed in enumerate(self.feeds):
            if feed is not None:
                feed.want(self._index(camera), self._playhead.speed < 0)
