"""A video's sound, on the clock of its pictures."""

import av
import numpy as np

from studio.media.container import VideoIndex, open_container
from studio.media.reader import index_of
from studio.take import Footage

_GAP_SECONDS = 0.02


def read_sound(footage: Footage, rate: int) -> np.ndarray:
    """Mono samples from the first frame to the last, as float16 to keep hours of them small. Silent where lost."""
    index = index_of(footage)
    sound = np.zeros(round(index.facts.duration * rate), np.float16)
    if footage.path is None or not isinstance(index, VideoIndex):
        return sound
    with open_container(footage.path) as container:
        # Phones add spatial sound in codecs that have no decoder.
        streams = [stream for stream in container.streams.audio if stream.codec_context is not None]
        resampler, place = av.AudioResampler("flt", "mono", rate), None
        try:
            for frame in container.decode(streams[0]) if streams else ():
                for piece in resampler.resample(frame):
                    stamped = round(((piece.time or 0.0) - index.first_time) * rate)
                    # Timestamps are coarser than samples, so they are followed only across real gaps.
                    if place is None or (piece.pts is not None and abs(stamped - place) > _GAP_SECONDS * rate):
                        place = stamped
                    samples = piece.to_ndarray()[0, max(0, -place) : max(0, len(sound) - place)]
                    sound[max(0, place) :][: len(samples)] = np.nan_to_num(samples).clip(-4, 4)
                    place += piece.samples
        except (av.FFmpegError, ValueError):
            pass  # Damaged sound must not stop a capture; what was read is still good.
    return sound
