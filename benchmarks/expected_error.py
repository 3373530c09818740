"""Calibrates the expected error on rendered takes, and prints the `GAINS` of fitting/stages/expected_error.py.

    python -m benchmarks.hard_takes LIBRARY FOLDER
    python -m benchmarks.expected_error FOLDER

Captures are kept in FOLDER, and used again. benchmarks/stunts.py checks the result on real footage.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from fitting.body.motion import DOUBTFUL_ERROR
from fitting.body.skeleton import JOINT, SIDES
from fitting.solver.parameters import Estimate
from fitting.stages.expected_error import GAINS, symptoms, variances
from fitting.stages.subject import Subject
from studio.api import CaptureOptions, FitSettings, Take, UserError, capture, open_take
from studio.commands.console import say
from synthetic.takes import Truth

LIMB_JOINTS = [JOINT[side + name] for side in SIDES for name in ("Arm", "ForeArm", "Hand", "UpLeg", "Leg", "Foot")]


def captured(folder: Path) -> Take:
    path = folder / "capture.take"
    if (path / "take.json").exists():
        return open_take(path)
    return capture([folder / "videos"], path, CaptureOptions(synchronised=True))


def pose_errors(take: Take, truth: Truth) -> np.ndarray:
    """(frames,) metres, after a similarity transform of each frame."""
    found = take.body().pose_joints(take.people[0].motion)[1][:, LIMB_JOINTS]
    true = truth.body.pose_joints(truth.motion)[1][:, LIMB_JOINTS]
    errors = []
    for source, target in zip(found - found.mean(1, keepdims=True), true - true.mean(1, keepdims=True), strict=True):
        turned = Rotation.align_vectors(target, source)[0].apply(source)
        errors.append(np.linalg.norm(turned * (turned * target).sum() / (turned**2).sum() - target, axis=1).mean())
    return np.array(errors)


def variances_of(take: Take) -> np.ndarray:
    person, frames = take.people[0], np.arange(take.frames)
    subject = Subject(take.tracks[0], take.views, take.fps, FitSettings())
    estimate = Estimate(person.motion, person.shape, tuple(view.camera for view in take.views), person.scale)
    return variances(symptoms(subject.observe(frames), subject.following(estimate, frames)), take.fps)


def calibrated(squares: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The gains under which the expected error is off by the least factor."""

    def residuals(gains: np.ndarray) -> np.ndarray:
        return np.asarray(np.log(squares @ gains**2) / 2 - np.log(errors))

    return np.asarray(least_squares(residuals, 0.02 / np.sqrt(squares.mean(0) + 1e-6), bounds=(0, np.inf)).x)


def main(folder: Path) -> None:
    rows = []
    for number, each in enumerate(sorted(folder.glob("hard*"))):
        try:
            take = captured(each)
        except UserError as error:
            say(f"{each.name} is left out: {error.cause}")
            continue
        errors = pose_errors(take, Truth.load(each / "truth.npz"))
        rows.append(np.column_stack([np.full(take.frames, number), errors, variances_of(take)])[take.people[0].present])
    table = np.vstack(rows)
    takes, errors, squares = table[:, 0], table[:, 1], table[:, 2:]
    say(dict(zip(GAINS, calibrated(squares, errors).round(3).tolist(), strict=True)))

    expected = np.zeros(len(errors))
    for left_out in (takes == number for number in np.unique(takes)):
        expected[left_out] = np.sqrt(squares[left_out] @ calibrated(squares[~left_out], errors[~left_out]) ** 2)
    near = np.mean(np.abs(np.log(expected / errors)) < np.log(1.5))
    say(f"{len(errors)} frames of {len(rows)} takes, each take left out in turn:")
    say(f"correlation {np.corrcoef(expected, errors)[0, 1]:.2f}; within a factor of 1.5 in {near:.0%} of the frames")
    flagged = expected > DOUBTFUL_ERROR
    bad, good = flagged[errors > 0.12].mean(), flagged[errors < 0.06].mean()
    say(f"flagged: {bad:.0%} of the frames over 120 mm, and {good:.0%} of those under 60")


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
