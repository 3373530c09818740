"""Finds the cuts in a video: single steps in which the picture changes for good, as no motion or light explains."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from dnn.guides.crops import small_grey


@dataclass(frozen=True)
class CutThresholds:
    side: int = 128
    """Pixels along the longer side of the pictures that are compared."""
    differs: float = 0.17
    """The difference in log contrast at which a pixel has changed. Noise and compression stay below it."""
    blank: float = 0.02
    """The share of pixels with any contrast below which a picture is a flash, a cap or padding."""
    jump: float = 0.008
    """The least `Change.detail` of a cut in which only the people change, as they do before a tripod."""
    scene: float = 0.15
    """The `Change.detail` that needs no change of the people. A screen or a lamp that is switched makes less."""
    layout: float = 0.3
    """The least `Change.layout` of a cut amid motion so fast that the detail always changes."""
    sudden: float = 3.5
    """A cut changes this many times as much as any step near it. Whip pans and passers-by take several steps."""
    near: int = 4
    """Steps on either side."""
    lasting: tuple[float, ...] = (0.15, 0.5)
    """Seconds before and after at which the two sides must still differ, as they do not round a flash."""


CUT = CutThresholds()
NOBODY = np.zeros((0, 4))


class Change(NamedTuple):
    """Between two pictures, once motion and lighting are taken out. All are NaN if either picture is blank."""

    detail: float
    """The share of the picture that differs."""
    people: float
    """The share of the picture that differs and lies on somebody."""
    layout: float
    """One less the correlation of the large areas of light and dark."""


def thumbnail(image: np.ndarray) -> np.ndarray:
    return small_grey(image, CUT.side)


def change(before: np.ndarray, after: np.ndarray, boxes: np.ndarray = NOBODY) -> Change:
    """Of two thumbnails. `boxes` (n, 4) hold the people in either, in shares of the width and the height."""
    first, second = _tones(before), _tones(after)
    if min((np.abs(each[..., 0]) > CUT.differs / 3).mean() for each in (first, second)) < CUT.blank:
        return Change(np.nan, np.nan, np.nan)
    differing = _differing(first, second)
    if differing.mean() > CUT.jump / CUT.sudden:
        # A knock or a pan moves everything alike, further than the flow reaches. The flow explains the rest.
        grid = np.mgrid[: len(before), : before.shape[1]][::-1].transpose(1, 2, 0).astype(np.float32)
        shift = np.nan_to_num(cv2.phaseCorrelate(second[..., 0].copy(), first[..., 0].copy())[0]).astype(np.float32)
        moved = _sampled(first, grid + shift, second)
        if np.abs(shift).max() < min(before.shape) / 3 and _differing(moved, second).mean() < differing.mean() / 2:
            first = moved
        later, earlier = (np.clip(128 + 160 * each[..., 0], 0, 255).astype(np.uint8) for each in (second, first))
        flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST).calc(later, earlier, None)  # type: ignore[call-overload]
        differing = _differing(first, second) & _differing(_sampled(first, grid + flow, second), second)
    on_people = np.full(before.shape, not len(boxes))
    for left, top, right, bottom in np.round(boxes.clip(0, 1) * np.tile(before.shape[::-1], 2)).astype(int):
        on_people[top:bottom, left:right] = True
    layout = 1 - cv2.matchTemplate(first[::4, ::4, 1].copy(), second[::4, ::4, 1].copy(), cv2.TM_CCOEFF_NORMED).item()
    return Change(float(differing.mean()), float((differing & on_people).mean()), layout)


class ChangeMeter:
    """Measures each step through a video. `state` is an earlier meter's `flush`, to carry on from."""

    def __init__(self, state: Mapping[str, np.ndarray] | None = None) -> None:
        self._last = {key: state[key] for key in ("thumbnail", "frame", "boxes")} if state else {}
        self._steps: list[tuple[int, int]] = []
        self._changes: list[Change] = []

    def step(self, image: np.ndarray, frame: int, time: float, boxes: np.ndarray) -> None:
        """`boxes` (n, 4) hold the people, in pixels."""
        small, shares, last = thumbnail(image), boxes / np.tile(image.shape[1::-1], 2), self._last
        if last:
            self._steps.append((int(last["frame"]), frame))
            self._changes.append(change(last["thumbnail"], small, np.vstack([last["boxes"], shares])))
        self._last = {"thumbnail": small, "frame": np.array(frame), "boxes": shares}

    def flush(self) -> dict[str, np.ndarray]:
        """The `steps` and `changes` for `find_cuts`."""
        steps, changes = np.array(self._steps, int).reshape(-1, 2), np.reshape(self._changes, (-1, len(Change._fields)))
        return self._last | {"steps": steps, "changes": changes}


def find_cuts(
    steps: np.ndarray, changes: np.ndarray, times: np.ndarray, thumbnail_at: Callable[[int], np.ndarray]
) -> list[int]:
    """The frames that start a new shot. `changes` (n, 3) are those of the `steps` (n, 2) from one frame to a later one.

    `times` are those of all the video's frames.
    """
    cuts, changes = [], np.nan_to_num(changes)
    if len(steps) <= CUT.near:
        return []  # Too few to know what is sudden.
    for step in np.flatnonzero(changes[:, 0] >= CUT.jump).tolist():
        here, near = Change(*changes[step]), changes[max(step - CUT.near, 0) : step + CUT.near + 1]
        sudden = Change(*changes[step] > CUT.sudden * np.delete(near, min(step, CUT.near), 0).max(0))
        by_layout = bool(sudden.layout and here.layout > CUT.layout and here.detail > CUT.scene / 3)
        if not (
            by_layout or (sudden.detail and (here.detail > CUT.scene or sudden.people * here.people > CUT.jump / 2))
        ):
            continue
        measure = Change._fields.index("layout" if by_layout else "detail")
        between = range(steps[step, 0], steps[step, 1] + 1)
        pictures = [thumbnail_at(frame) for frame in between]
        single = np.nan_to_num(list(map(change, pictures, pictures[1:])))[:, measure]
        if single.max() < here[measure] / 2:
            continue  # A step over more frames than those near it changes more, but by degrees.
        cut = between[1 + int(single.argmax())]
        sides = (np.searchsorted(times, times[cut] + [-far, far]).clip(0, len(times) - 1) for far in CUT.lasting)
        across = (change(thumbnail_at(min(early, cut - 1)), thumbnail_at(late))[measure] for early, late in sides)
        if not any(value < here[measure] / 2 for value in across):
            cuts.append(cut)
    return cuts


def _tones(grey: np.ndarray) -> np.ndarray:
    """(height, width, 2): log brightness as its local contrast, which a change of light leaves alone, and its mean."""
    logs = cv2.log(cv2.blur(grey.astype(np.float32), (2, 2)) + np.float32(0.2 * grey.mean() + 4))
    means = cv2.blur(logs, (11, 11))
    return cv2.merge([logs - means, means])


def _differing(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray(np.abs(first[..., 0] - second[..., 0]) > CUT.differs)


def _sampled(image: np.ndarray, places: np.ndarray, outside: np.ndarray) -> np.ndarray:
    """What comes into view at the rim is taken from `outside`, and so is no change."""
    return cv2.remap(image, places, None, cv2.INTER_LINEAR, outside.copy(), cv2.BORDER_TRANSPARENT)  # type: ignore[call-overload,no-any-return]
