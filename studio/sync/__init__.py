"""Putting cameras that were started by hand on one clock."""

from studio.sync.links import Link
from studio.sync.sound import sync_by_sound
from studio.sync.synchronise import synchronise
from studio.sync.timing import Timing

__all__ = ["Link", "Timing", "sync_by_sound", "synchronise"]
