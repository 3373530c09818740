"""What a capture starts from. Everything is opened and checked here, so that a mistake is refused before any wait."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from fitting import association
from fitting.calibration import Calibration, calibrated_views, read_calibration
from fitting.camera import Camera
from fitting.errors import UserError
from fitting.rig import Actor, View
from studio.actors import actor_from
from studio.media import Facts, find_footage, probe
from studio.pipeline.options import ActorHints, CaptureOptions, Pick, camera_index
from studio.storage.cameras import view_of
from studio.storage.folder import take_state
from studio.storage.manifest import read_manifest
from studio.take import Footage

USUAL_FOCAL = 0.85
"""As a share of the picture's longer side: about a phone's main lens. The fit starts from it."""


@dataclass(frozen=True)
class Sources:
    footage: tuple[Footage, ...]
    views: tuple[View, ...]
    """With no clocks yet."""
    actors: tuple[Actor, ...]
    offsets: dict[int, float]
    """The offsets that are not searched for, by camera."""
    picks: tuple[association.Pick, ...]
    metric: bool
    """False if the views are calibrated in an unknown unit."""
    warnings: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return [view.camera.name for view in self.views]


def open_sources(inputs: Sequence[Path | str], options: CaptureOptions) -> Sources:
    found = find_footage(inputs)
    names = [name for name, _ in found]
    mirrored = {camera_index("--mirrored", camera, names) for camera in options.mirrored}
    footage = [replace(one, mirrored=index in mirrored, fps=options.fps) for index, (_, one) in enumerate(found)]
    facts = [probe(one) for one in footage]

    views, warnings, metric = [_guessed_view(*camera) for camera in zip(names, facts, strict=True)], list[str](), True
    if options.calibration is not None:
        calibration = open_calibration(Path(options.calibration))
        sizes, turns = [one.size for one in facts], [one.turns for one in facts]
        views, warnings = calibrated_views(calibration, names, sizes, turns)
        metric = calibration.metric

    offsets = dict.fromkeys(range(len(names)), 0.0) if options.synchronised else {}
    offsets |= {camera_index("--offset", camera, names): seconds for camera, seconds in options.offsets.items()}
    hints = (*options.actors, *[ActorHints()] * (options.people - len(options.actors)))
    picks = tuple(_located(pick, views) for pick in options.picks)
    return Sources(tuple(footage), tuple(views), tuple(map(actor_from, hints)), offsets, picks, metric, tuple(warnings))


def open_calibration(path: Path) -> Calibration:
    """A calibration file, or the cameras that another take placed and trusted."""
    if take_state(path) == "absent" and path.suffix != ".take":
        return read_calibration(path)
    return Calibration(str(path), [view_of(camera).camera for camera in read_manifest(path).cameras if camera.trusted])


def _guessed_view(name: str, facts: Facts) -> View:
    camera = Camera.centred(name, facts.size, facts.focal or USUAL_FOCAL * max(facts.size))
    return View(camera, known_lens=facts.focal is not None)


def _located(pick: Pick, views: Sequence[View]) -> association.Pick:
    camera = camera_index("--pick", pick.camera, [view.camera.name for view in views])
    (x, y), (width, height) = pick.pixel, views[camera].camera.size
    if not (-1 < x <= width and -1 < y <= height):
        raise UserError(
            f"--pick {pick.camera}={x:g},{y:g}",
            f"This is outside the picture, which is {width} x {height}.",
            "Count pixels from the top left corner.",
        )
    return association.Pick(camera, pick.seconds, pick.pixel)
