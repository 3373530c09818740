"""Camera calibrations in other programs' formats."""

from fitting.calibration.anipose import anipose_text, write_anipose
from fitting.calibration.matching import calibrated_views, match_names
from fitting.calibration.reading import read_calibration
from fitting.calibration.records import Calibration
from fitting.calibration.scale import scaled_to_actor

__all__ = [
    "Calibration",
    "anipose_text",
    "calibrated_views",
    "match_names",
    "read_calibration",
    "scaled_to_actor",
    "write_anipose",
]
