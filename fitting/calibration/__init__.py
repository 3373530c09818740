"""Camera calibrations in other programs' formats."""

from fitting.calibration.anipose import anipose_text, write_anipose

__all__ = ["anipose_text", "write_anipose"]
