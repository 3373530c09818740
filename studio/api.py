"""The public Python API; docs/python-api.md describes it. Every other module may change without notice."""

from fitting.errors import UserError
from fitting.progress import Cancelled
from fitting.rig import FitSettings
from fitting.skeleton import EXPRESSIONS, JOINTS
from studio.export import ExportOptions, export
from studio.pipeline.capture import capture
from studio.pipeline.options import ActorHints, CaptureOptions, Pick
from studio.pipeline.refit import refit
from studio.storage.takes import open_take, save_take
from studio.take import Take

__all__ = [
    "EXPRESSIONS",
    "JOINTS",
    "ActorHints",
    "Cancelled",
    "CaptureOptions",
    "ExportOptions",
    "FitSettings",
    "Pick",
    "Take",
    "UserError",
    "capture",
    "export",
    "open_take",
    "refit",
    "save_take",
]
