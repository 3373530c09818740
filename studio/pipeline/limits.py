"""The most that a capture accepts: well above real use, so that only mistakes meet them."""

MOST_CAMERAS = 64
MOST_PEOPLE = 16
MOST_FRAMES = 1_000_000
"""Over four hours at 60 frames a second."""
HEIGHTS = (0.4, 2.8)
"""In metres."""
