"""The fit: from every camera's landmarks to cameras, bodies and motion in one level, metric world."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from fitting.body.face import with_rest, with_usual_rest, without_rest
from fitting.body.model import load_body
from fitting.body.motion import Motion, Performance, Quality
from fitting.body.shape_prior import load_shape_mixture
from fitting.body.skeleton import CONTACTS, PART_JOINTS, PARTS
from fitting.body.spheres import Spheres
from fitting.cameras.view import Edges, View
from fitting.energy.weights import Weights
from fitting.errors import UserError
from fitting.geometry.world import move_world
from fitting.observations.landmarks import Track
from fitting.observations.silhouettes import Segmenter
from fitting.options import Actor, FitSettings
from fitting.paths.movement import with_path
from fitting.progress import Progress, silent
from fitting.solver.parameters import Estimate
from fitting.stages.build import fit_build
from fitting.stages.bundle_adjustment import bundle_adjust, solve_shape
from fitting.stages.coarse_to_fine import CoarseToFine
from fitting.stages.far_ground import ground_far_actor
from fitting.stages.floor_drift import remove_floor_drift
from fitting.stages.identities import repair_identities
from fitting.stages.key_frames import KeyFrames, choose_key_frames
from fitting.stages.motion import BODY, FACE, HANDS, LOCK, LOOSE, PLANT, ROUGH_BODY, WHOLE, Sweep
from fitting.stages.paths import adjust_paths
from fitting.stages.posture import FEET
from fitting.stages.review import Review, review, warnings_for, warnings_for_person
from fitting.stages.subject import Subject
from fitting.stages.windows import CONTEXT

COARSE_RATE, MIDDLE_RATE = 10, 30
"""Frames a second of the two passes that start the last one, which has every frame."""
SIZE_IN_PROPORTIONS = 0.1
"""How far the height that goes with the fitted proportions is believed. Clothes sway it a great deal."""
MOTION, FINISHING = "Fitting the motion", "Finishing the motion"
Tracks = Sequence[Sequence[Track]]
"""By person, then camera."""
_one_thread = threadpool_limits.wrap(1)
"""The fit is many small products. BLAS's threads gain little on them, make the result depend on the machine, and wait
for each other so often that one busy core slows the fit tenfold."""


@dataclass(frozen=True)
class Fitted:
    views: tuple[View, ...]
    people: tuple[Performance, ...]
    warnings: tuple[str, ...] = ()
    tracks: Tracks = ()
    """What was fitted to, with what re-detection found."""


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


@_one_thread
def fit_take(
    tracks: Tracks,
    views: Sequence[View],
    fps: float,
    frames: int,
    actors: Sequence[Actor],
    settings: FitSettings = FitSettings(),  # noqa: B008 - frozen
    progress: Progress = silent,
    preview: Callable[[Fitted], None] | None = None,
    edges: Edges | None = None,
    redetect: Callable[[Fitted], Tracks | None] | None = None,
    segment: Segmenter | None = None,
) -> Fitted:
    """The first person places the cameras and the floor. `preview` gets a rough result; `redetect` gets a better
    one, from which it may find better tracks. `segment` gives the silhouettes that refine each build."""
    report = _Reporter(progress)
    advance = report.step("Finding the cameras", 0, 1)
    backgrounds = [view.background for view in views]
    views = tuple(with_path(replace(view, trusted=True), (frames - 1) / fps, report.tick) for view in views)
    subjects: Sequence[Subject] = []
    estimates: list[Estimate] = []
    warnings: list[str] = []
    for person, (own, actor) in enumerate(zip(tracks, actors, strict=True)):
        subject = Subject(own, views, fps, _suited(settings, frames), report.tick)
        if not len(key_frames := choose_key_frames(subject, frames)):
            names = ", ".join(view.camera.name for view in views)
            cause = f"No camera sees person {person} clearly in the frames asked for."
            raise UserError(names, cause, "Choose other frames or fewer people, or film the actor larger.")
        fit = KeyFrames.of(subject, actor, key_frames)
        if person == 0:
            warnings += bundle_adjust(fit, edges)
            solved = zip(fit.subject.views, fit.estimate.cameras, strict=True)
            views, vanishing = tuple(replace(view, camera=camera) for view, camera in solved), fit.vanishing
        else:
            solve_shape(fit)
        fit_build(fit, segment)
        fit.solve_face_shape()
        subjects = [*subjects, replace(subject, views=views)]
        estimates.append(fit.estimate)
        advance((person + 1) / len(tracks))

    passes = CoarseToFine(subjects, estimates, frames, vanishing)
    advance = report.step(MOTION, 0, 0.35)
    passes.begin(COARSE_RATE)
    passes.sweep((ROUGH_BODY, BODY), advance)
    passes.subjects = repair_identities(passes.subjects, passes.estimates, passes.frames)
    passes.level()
    adjust_paths(passes)
    if preview is not None:
        preview(_to_scale(_rough(passes), actors))
    passes.resample(MIDDLE_RATE / 2 if settings.draft else MIDDLE_RATE)
    passes.sweep((BODY, *HANDS, FACE), report.step(MOTION, 0.35, 1))
    if redetect is not None and (better := redetect(_rough(passes, reviewed=True))) is not None:
        passes.subjects = [replace(each, tracks=own) for each, own in zip(passes.subjects, better, strict=True)]
        passes.sweep((BODY, *HANDS), report.step(FINISHING, 0, 0.15))
    adjust_paths(passes)
    passes.level()
    ground_far_actor(passes)
    remove_floor_drift(passes)
    passes.size_people([actor.height is None and actor.shape is None for actor in actors])
    passes.find_contacts()
    passes.sweep((PLANT,), report.step(FINISHING, 0.15, 0.3))
    passes.resample(fps)
    passes.sweep((LOCK if settings.draft else WHOLE,), report.step(FINISHING, 0.3, 0.97))

    subjects, estimates, contacts = passes.subjects, passes.estimates, passes.contacts
    reviews = [review(subject, each, passes.frames) for subject, each in zip(subjects, estimates, strict=True)]
    views = _with_cameras(subjects[0].views, estimates[0], reviews[0])
    views = tuple(replace(view, background=whole) for view, whole in zip(views, backgrounds, strict=True))
    warnings += warnings_for(views, estimates[0], reviews[0], contacts[0][:, FEET], fps)
    people = tuple(map(_performance, estimates, contacts, reviews))
    if not passes.sure_of_vertical:
        warnings.append(
            "The footage does not show clearly which way is up. Check the level, and set it if it is wrong."
        )
    for person, performance in enumerate(people):
        warnings += warnings_for_person("the actor" if len(people) == 1 else f"person {person}", performance, fps)
    report.step(FINISHING, 1, 1)
    return _to_scale(Fitted(views, people, tuple(warnings), passes.tracks), actors)


@_one_thread
def refit_range(
    performance: Performance,
    tracks: Sequence[Track],
    views: Sequence[View],
    fps: float,
    start: int,
    stop: int,
    settings: FitSettings = FitSettings(),  # noqa: B008 - frozen
    progress: Progress = silent,
    shot: slice = slice(None),
    others: Sequence[Performance] = (),
) -> Performance:
    """Fits frames start..stop again. Other frames, and parts that `settings` leaves out, stay exactly as they were.

    The frames lie in one `shot`, and `others` are the people to keep out of.
    """
    report = _Reporter(progress)
    suited = _suited(settings, len(performance.motion))
    pins = tuple(pin for pin in performance.pins if pin.camera not in settings.muted_cameras)
    subject = Subject(tracks, tuple(views), fps, suited, report.tick, pins, performance.swaps)
    first, last, _ = shot.indices(len(performance.motion))
    around = slice(max(first, start - CONTEXT), min(last, stop + CONTEXT))
    frames, rows = np.arange(around.start, around.stop, dtype=float), slice(start - around.start, stop - around.start)
    fitted = with_rest(performance.motion[around], performance.resting_face)
    before = Estimate(fitted, performance.shape, tuple(view.camera for view in views), performance.scale)
    before = subject.following(before, frames)

    bodies = Spheres.join(Spheres.of(one.shape, one.scale, one.motion[around], one.present[around]) for one in others)

    loosen = Sweep(subject, frames, (LOOSE,), performance.touches[around], before, bodies)
    estimate, _ = loosen.run(before, report.step("Re-fitting", 0, 0.3), rows)
    finish = Sweep(subject, frames, (WHOLE,), performance.touches[around], before, bodies)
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
    quality = Quality(*(np.array(values) for values in vars(performance.quality).values()))
    for whole, part in zip(vars(quality).values(), vars(checked).values(), strict=True):
        whole[start:stop] = part
    report.step("Re-fitting", 1, 1)
    return replace(performance, motion=motion, quality=quality)


def _performance(estimate: Estimate, touches: np.ndarray, checked: Review) -> Performance:
    contacts, supports = np.hsplit(touches & checked.present[:, None], [len(CONTACTS)])
    fitted = Performance(estimate.shape, estimate.motion, contacts, checked.quality, estimate.scale)
    return with_usual_rest(replace(fitted, supports=supports, present=checked.present))


def _suited(settings: FitSettings, frames: int) -> FitSettings:
    """A video's frames share the pose priors' weight, since they are much alike. A photo has it all."""
    return replace(settings, prior_strength=Weights.photo_prior * settings.prior_strength) if frames == 1 else settings


def _rough(passes: CoarseToFine, reviewed: bool = False) -> Fitted:
    """The fit as it stands, at every frame. Unless it is `reviewed`, its quality is left blank."""
    views = passes.subjects[0].views
    size = (passes.total, len(views), len(PARTS))
    qualities = [Quality(np.zeros(size, np.float32), np.full(size, np.nan, np.float32))] * len(passes.subjects)
    if reviewed:
        sparse = (review(*each, passes.frames).quality for each in zip(passes.subjects, passes.estimates, strict=True))
        qualities = [Quality(each.coverage[passes.nearest], each.misfit[passes.nearest]) for each in sparse]
    lifted = np.zeros((passes.total, len(CONTACTS)), bool)
    people = tuple(
        Performance(each.shape, each.motion, lifted, quality, each.scale)
        for each, quality in zip(passes.at(passes.every_frame), qualities, strict=True)
    )
    return Fitted(_with_cameras(views, passes.estimates[0]), people, tracks=passes.tracks)


def _to_scale(fitted: Fitted, actors: Sequence[Actor]) -> Fitted:
    """Pictures alone show proportions but not size, so the world is sized by the actors' given or likely heights."""
    calibrated = sum(view.placement == "calibration" for view in fitted.views) > 1
    if calibrated or any(track.surface is not None for track in fitted.tracks[0]):
        return fitted
    known, likely = [], []
    for person, actor in zip(fitted.people, actors, strict=True):
        height = load_body().shaped(person.shape, person.scale).height
        if actor.height is not None or actor.shape is not None:
            known.append((actor.height or height) / height)
        else:
            kin = load_shape_mixture().given(actor.age, actor.sex).nearest_mean(person.shape, softness=8)
            usual = load_body().shaped(kin).height
            likely.append((usual + SIZE_IN_PROPORTIONS * (height - usual)) / height)
    scale = known[0] if known else float(np.mean(likely))
    views, people = move_world(fitted.views, fitted.people, np.eye(3), np.zeros(3), scale)
    return replace(fitted, views=views, people=people)


def _with_cameras(views: Sequence[View], estimate: Estimate, checked: Review | None = None) -> tuple[View, ...]:
    errors = [None] * len(views) if checked is None else checked.typical_errors
    return tuple(
        replace(view, camera=camera, error_px=error, focal_sigma=None).with_clock(view.clock)
        for view, camera, error in zip(views, estimate.cameras, errors, strict=True)
    )
