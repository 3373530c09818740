"""Videos, image sequences and photos behind one interface. The decoders load on first use."""

from studio.media.discovery import MEDIA_SUFFIXES, find_footage
from studio.media.facts import Facts, fit_within
from studio.media.reader import Reader, probe
from studio.media.writer import VideoWriter

__all__ = ["MEDIA_SUFFIXES", "Facts", "Reader", "VideoWriter", "find_footage", "fit_within", "probe"]
