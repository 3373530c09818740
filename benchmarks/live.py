"""The live preview's speed, and its error beside the full fit's.

    python -m benchmarks.live LIBRARY FOLDER [--only speed body face] [--reuse]

The takes are rendered into FOLDER if they are not there. Measure speed on an idle machine.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.rendered import BODY, CURVES, Bench, Figures, after_procrustes, joints_of, millimetres
from dnn.live.pose import LivePose
from dnn.live.poser import LivePoser
from fitting.body.model import forward_kinematics
from fitting.body.motion import Motion
from fitting.body.skeleton import EXPRESSIONS, PART_JOINTS
from studio.commands.console import say, say_table
from studio.demo import demo_videos
from studio.live.capturer import Capturer, depth_gauge
from studio.live.session import LiveSession
from studio.live.settings import LiveSettings
from studio.live.sources import Playback
from synthetic.takes import Truth


def filmed(bench: Bench, folder: Path, name: str) -> tuple[Truth, LiveSettings]:
    """The take's first camera, with its depth if it has any."""
    truth = bench.truth(name)
    camera, depth = truth.cameras[0], folder / name / "depth"
    settings = LiveSettings(folder / name / "videos" / f"{camera.name}.mp4")
    lens = ",".join(map(str, (*camera.focal, *camera.principal_point)))
    return truth, replace(settings, depth=depth, intrinsics=lens) if depth.is_dir() else settings


def playback_of(settings: LiveSettings) -> Playback:
    return Playback(Path(str(settings.source)), settings.depth, intrinsics=settings.intrinsics)


def speed(bench: Bench, folder: Path) -> dict[str, Figures]:
    """`played` is the rate of a real session, which its 30 frames a second source caps. `flat_out` decodes and
    captures every frame in turn on one thread."""
    demo, with_depth = LiveSettings(demo_videos() / "front.mp4"), filmed(bench, folder, "depth")[1]
    rows = {}
    for label, settings in {
        "body": replace(demo, hands_and_face=False),
        "body, hands and face": demo,
        "body, with depth": replace(with_depth, hands_and_face=False),
        "body, hands and face, guides only": replace(demo, landmarks="guide"),
    }.items():
        with LiveSession(settings) as session:
            times = [frame.time for frame in session.frames()]
        playback = playback_of(settings)
        capturer = Capturer(playback.camera, settings)
        capturer.step(playback.shot(0))
        wall, processor, frames = time.perf_counter(), time.process_time(), playback.facts.frames - 1
        for index in range(frames):
            capturer.step(playback.shot(index + 1))
        rows[label] = {
            "played_fps": (len(times) - 1) / max(times[-1] - times[0], 1e-9),
            "flat_out_fps": frames / (time.perf_counter() - wall),
            "processor_ms": 1000 * (time.process_time() - processor) / frames,
        }
        playback.close()
    return rows


def live_poses(settings: LiveSettings, corrected: tuple[bool, ...] = (True,)) -> list[list[LivePose]]:
    """Every frame's pose, with or without the GRU, from one pass of the tracker. A lost frame keeps the last pose."""
    playback = playback_of(settings)
    capturer = Capturer(playback.camera, settings)
    posers = [LivePoser(playback.camera, capturer.options, corrected=choice) for choice in corrected]
    found: list[list[LivePose | None]] = [[] for _ in posers]
    for shot in map(playback.shot, range(playback.facts.frames)):
        instance, gauge = capturer.sight(shot), depth_gauge(shot, playback.camera)
        readings = instance and capturer.read(instance)
        for poser, poses in zip(posers, found, strict=True):
            pose = poser.step(readings, shot.time, gauge) if readings else None
            poses.append(pose or (poses[-1] if poses else None))
    playback.close()
    return [[pose or next(filter(None, poses)) for pose in poses] for poses in found]


def joint_figures(joints: np.ndarray, true: np.ndarray) -> Figures:
    """Both are in the camera's axes. Jitter is the mean second difference of the error."""
    errors = (joints - true)[:, BODY]
    return {
        "unaligned_mm": millimetres(errors),
        "centred_mm": millimetres(errors - errors.mean(1, keepdims=True)),
        "procrustes_mm": after_procrustes(joints, true),
        "jitter_mm": millimetres(np.diff(errors, 2, axis=0)),
    }


def in_camera(pose: LivePose) -> np.ndarray:
    joints = forward_kinematics(pose.rest_joints, pose.motion.rotations, pose.motion.translation)[1]
    return pose.camera.from_world(joints[0])


def body(bench: Bench, folder: Path) -> dict[str, Figures]:
    """One RGB-D camera, with no height given. Without depth the focal length is not given either."""
    truth, settings = filmed(bench, folder, "depth")
    true = truth.cameras[0].from_world(truth.body.pose_joints(truth.motion)[1])
    colour = replace(settings, depth=None, hands_and_face=False)
    labels = ("colour: guides only", "colour: pose heads", "depth: bending alone", "depth: bending and GRU")
    runs = live_poses(replace(colour, landmarks="guide")) + live_poses(colour)
    runs += live_poses(replace(settings, hands_and_face=False), (False, True))
    joints = {label: np.array(list(map(in_camera, poses))) for label, poses in zip(labels, runs, strict=True)}
    for label, kind in (("colour: full fit", "dense"), ("depth: full fit", "depth")):
        take = bench.take("depth", kind, height=False)
        joints[label] = take.views[0].camera.from_world(joints_of(take))
    return {label: joint_figures(found, true) for label, found in sorted(joints.items())}


def face(bench: Bench, folder: Path) -> dict[str, Figures]:
    """Each curve's correlation with the truth, and the error of the gaze."""
    truth, settings = filmed(bench, folder, "close-up")
    motions = {}
    for label, landmarks in (("live, guides only", replace(settings, landmarks="guide")), ("live", settings)):
        frames = [vars(pose.motion).values() for pose in live_poses(landmarks)[0]]
        motions[label] = Motion(*map(np.concatenate, zip(*frames, strict=True)))
    motions["full fit"] = bench.take("close-up").people[0].motion
    rows = {}
    for label, motion in motions.items():
        gaze = (motion.rotations - truth.motion.rotations)[:, PART_JOINTS["face"]]
        rows[label] = {"gaze_deg": float(np.degrees(np.linalg.norm(gaze, axis=2).mean()))}
        for curve, prefix in CURVES.items():
            chosen = [name.startswith(prefix) for name in EXPRESSIONS]
            pair = [one.expression[:, chosen].mean(1) for one in (motion, truth.motion)]
            rows[label][curve] = float(np.corrcoef(pair)[0, 1]) if np.ptp(pair, axis=1).all() else np.nan
    return rows


def main() -> None:
    sections = {section.__name__: section for section in (speed, body, face)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    parser.add_argument("--reuse", action="store_true", help="Keep the full fits of an earlier run.")
    given = parser.parse_args()
    bench = Bench(given.library, given.folder, None, given.reuse)
    for name in given.only:
        rows = sections[name](bench, given.folder)
        cells = [[label, *(f"{value:.3g}" for value in row.values())] for label, row in rows.items()]
        say_table([name, *next(iter(rows.values()))], cells)
        say()


if __name__ == "__main__":
    main()
