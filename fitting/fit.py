"""The fit: from every camera's landmarks to cameras, bodies and motion in one level, metric world."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fitting.body import load_body
from fitting.contacts import find_contacts, sole_positions
from fitting.errors import UserError
from fitting.face import with_rest, without_rest
from fitting.landmarks import Track
from fitting.motion import Motion, Performance, Quality
from fitting.progress import Progress, silent
from fitting.rig import Actor, FitSettings, View
from fitting.skeleton import CONTACTS, PART_JOINTS, PARTS
from fitting.solver.parameters import Estimate
from fitting.stages import sequence
from fitting.stages.cameras import solve_cameras, solve_shape
from fitting.stages.key_frames import KeyFrames, choose_key_frames
from fitting.stages.levelling import find_ground, level_world, line_of_sight, moved
from fitting.stages.recipes import seen_soles
from fitting.stages.review import Review, doubts, review
from fitting.stages.sequence import Sweep, first_motion, resampled, spaced_frames
from fitting.stages.subject import Subject
from fitting.world import move_world

COARSE_RATE, MIDDLE_RATE = 10, 30
"""Frames a second of the two passes that start the last one, which has every frame."""


@dataclass(frozen=True)
class Fitted:
    views: tuple[View, ...]
    people: tuple[Performance, ...]
    warnings: tuple[str, ...] = ()


class _Reporter:
    """Turns the share done of each step into `Progress` calls, and repeats the last so that Cancel is heard."""

    def __init__(self, progress: Progress) -> None:
        self.progress, self.last = progress, ("", 0.0, 1.0)

    def step(self, stage: str, first: float, last: float) -> Callable[[float], None]:
        def advance(share: float) -> None:
            self.last = (stage, first + share * (last - first), 1.0)
            self.tick()

        advance(0)
        return advance

    def tick(self) -> None:
        self.progress(*self.last)


def fit_take(
    tracks: Sequence[Sequence[Track]],
    views: Sequence[View],
    fps: float,
    frames: int,
    actors: Sequence[Actor],
    settings: FitSettings = FitSettings(),  # noqa: B008 - frozen
    progress: Progress = silent,
    preview: Callable[[Fitted], None] | None = None,
) -> Fitted:
    """`tracks[person][camera]`. The first person places the cameras and the floor; `preview` gets a rough result."""
    report = _Reporter(progress)
    advance = report.step("Finding the cameras", 0, 1)
    views = tuple(replace(view, trusted=True) for view in views)
    subjects: list[Subject] = []
    estimates: list[Estimate] = []
    warnings: list[str] = []
    for person, (own, actor) in enumerate(zip(tracks, actors, strict=True)):
        subject = Subject(own, views, fps, settings, report.tick)
        if not len(key_frames := choose_key_frames(subject, frames)):
            names = ", ".join(view.camera.name for view in views)
            cause = f"No camera sees person {person} clearly in the frames asked for."
            raise UserError(names, cause, "Choose other frames or fewer people, or film the actor larger.")
        fit = KeyFrames.of(subject, actor, key_frames)
        if person == 0:
            warnings += solve_cameras(fit)
            views = _with_cameras(fit.subject.views, fit.estimate)
        else:
            solve_shape(fit)
        subjects.append(replace(subject, views=views))
        estimates.append(fit.estimate)
        advance((person + 1) / len(tracks))

    def sweep_all(at: np.ndarray, stages: tuple[sequence.Stage, ...], first: float, last: float) -> list[np.ndarray]:
        edges, seen = np.linspace(first, last, len(subjects) + 1), []
        for person, subject in enumerate(subjects):
            advance = report.step("Fitting the motion", edges[person], edges[person + 1])
            sweep = Sweep(subject, at, stages, contacts[person] if contacts else None)
            estimates[person], sight = sweep.run(estimates[person], advance)
            seen.append(sight)
        return seen

    def level(at: np.ndarray, seen: np.ndarray) -> None:
        cameras = [camera for camera, used in zip(estimates[0].cameras, subjects[0].in_use, strict=True) if used]
        ground = find_ground(estimates[0], seen_soles(seen), cameras, Sweep(subjects[0], at, ()).fps)
        change = level_world(estimates[0], *ground, calibrated=any(v.placement == "calibration" for v in views))
        estimates[:] = [moved(each, *change) for each in estimates]

    def retime(known: np.ndarray, wanted: np.ndarray) -> list[Estimate]:
        return [replace(each, motion=resampled(each.motion, known, wanted)) for each in estimates]

    contacts: list[np.ndarray] = []
    every = np.arange(frames, dtype=float)
    coarse = spaced_frames(0, frames, fps, COARSE_RATE)
    middle = spaced_frames(0, frames, fps, MIDDLE_RATE / 2 if settings.draft else MIDDLE_RATE)
    report.step("Fitting the motion", 0, 0)
    for person, subject in enumerate(subjects):
        motion, found = first_motion(subject, estimates[person], coarse)
        motion = motion if found.any() else estimates[person].motion[np.zeros(len(coarse), int)]
        estimates[person] = replace(estimates[person], motion=motion)
    level(coarse, sweep_all(coarse, (sequence.ROUGH_BODY, sequence.BODY), 0.03, 0.15)[0])
    if preview is not None:
        unknown = Quality(*np.full((2, frames, len(views), len(PARTS)), [[[[0]]], [[[np.nan]]]], np.float32))
        lifted = np.zeros((frames, len(CONTACTS)), bool)
        rough = tuple(Performance(each.shape, each.motion, lifted, unknown) for each in retime(coarse, every))
        preview(Fitted(_with_cameras(views, estimates[0]), rough))

    estimates[:] = retime(coarse, middle)
    seen = sweep_all(middle, (sequence.BODY, sequence.LEFT_HAND, sequence.RIGHT_HAND, sequence.FACE), 0.15, 0.45)
    level(middle, seen[0])
    estimates[:] = retime(middle, every)
    nearest = np.interp(every, middle, np.arange(len(middle))).round().astype(int)
    for subject, estimate, sight in zip(subjects, estimates, seen, strict=True):
        cameras = [camera for camera, used in zip(estimate.cameras, subject.in_use, strict=True) if used]
        soles = sole_positions(estimate.motion, estimate.shape)
        contacts.append(find_contacts(soles, seen_soles(sight[nearest]), fps, line_of_sight(estimate, cameras)))
    sweep_all(every, (sequence.WHOLE_DRAFT if settings.draft else sequence.WHOLE,), 0.45, 0.97)

    reviews = [review(subject, estimate, every) for subject, estimate in zip(subjects, estimates, strict=True)]
    views = _with_cameras(views, estimates[0], reviews[0])
    warnings += doubts(views, estimates[0], reviews[0], contacts[0], fps)
    people = tuple(
        Performance(estimate.shape, _clipped(estimate.motion), planted, checked.quality)
        for estimate, planted, checked in zip(estimates, contacts, reviews, strict=True)
    )
    measured = any(v.placement == "calibration" for v in views) or any(t.surface is not None for t in tracks[0])
    if actors[0].height is not None and not measured:
        scale = actors[0].height / load_body().shaped(people[0].shape).height
        views, people = move_world(views, people, np.eye(3), np.zeros(3), scale)
    report.step("Fitting the motion", 1, 1)
    return Fitted(views, people, tuple(warnings))


def refit_range(
    performance: Performance,
    tracks: Sequence[Track],
    views: Sequence[View],
    fps: float,
    start: int,
    stop: int,
    settings: FitSettings = FitSettings(),  # noqa: B008 - frozen
    progress: Progress = silent,
) -> Performance:
    """Fits frames start..stop again. Other frames, and parts that `settings` leaves out, keep their every bit."""
    report = _Reporter(progress)
    pins = tuple(pin for pin in performance.pins if pin.camera not in settings.muted_cameras)
    subject = Subject(tracks, tuple(views), fps, settings, report.tick, pins, performance.swaps)
    around = slice(max(0, start - sequence.CONTEXT), min(len(performance.motion), stop + sequence.CONTEXT))
    frames, rows = np.arange(around.start, around.stop, dtype=float), slice(start - around.start, stop - around.start)
    fitted = with_rest(performance.motion[around], performance.resting_face)
    before = Estimate(fitted, performance.shape, tuple(view.camera for view in views), performance.scale)

    loosen = Sweep(subject, frames, (sequence.LOOSE,), corrected=before)
    estimate, _ = loosen.run(before, report.step("Re-fitting", 0, 0.3), rows)
    last = sequence.WHOLE_DRAFT if settings.draft else sequence.WHOLE
    finish = Sweep(subject, frames, (last,), performance.contacts[around], before)
    estimate, _ = finish.run(estimate, report.step("Re-fitting", 0.3, 0.97), rows)

    new = without_rest(estimate.motion[rows], performance.resting_face)
    old = performance.motion
    motion = Motion(np.array(old.translation), np.array(old.rotations), np.array(old.expression))
    for part in settings.parts:
        motion.rotations[start:stop, PART_JOINTS[part]] = new.rotations[:, PART_JOINTS[part]]
    if "body" in settings.parts:
        motion.translation[start:stop] = new.translation
    if "face" in settings.parts:
        motion.expression[start:stop] = new.expression
    checked = review(subject, estimate.at(rows), frames[rows]).quality
    quality = Quality(np.array(performance.quality.coverage), np.array(performance.quality.misfit))
    quality.coverage[start:stop], quality.misfit[start:stop] = checked.coverage, checked.misfit
    report.step("Re-fitting", 1, 1)
    return replace(performance, motion=motion, quality=quality)


def _clipped(motion: Motion) -> Motion:
    return replace(motion, expression=motion.expression.clip(0, 1))


def _with_cameras(views: Sequence[View], estimate: Estimate, checked: Review | None = None) -> tuple[View, ...]:
    errors = [None] * len(views) if checked is None else checked.typical_errors
    return tuple(
        replace(view, camera=camera, error_px=error)
        for view, camera, error in zip(views, estimate.cameras, errors, strict=True)
    )
