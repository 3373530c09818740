"""How closely the views' rays meet under a reference calibration, for the dense networks and for the guides.

    python benchmarks/rays.py ../shared/takes/balance ../shared/takes/desk

A take is a folder with videos/ that are in sync, and reference/cameras.toml. No fit is involved. Each guide point is
compared with the dense point nearest to it on the body, in the images that have both. The calibration's own error is
in every figure.
"""

import argparse
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from dnn.tracking.calibration.noise import circle
from dnn.tracking.options import TrackingOptions
from dnn.tracking.swaps import JOINT_OF
from fitting.association import match_people
from fitting.body import load_body
from fitting.calibration import calibrated_views, read_calibration
from fitting.camera import Camera
from fitting.landmarks import Track
from fitting.rig import View
from studio.media import find_footage, probe
from studio.tracking.footage import track_footage

PARTS = {"body": ["body"], "hands": ["left_hand", "right_hand"], "face": ["face"]}


def misses(cameras: Sequence[Camera], pixels: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    """(2, rays): each ray's distance from the point nearest to all, weighted by sigma, in mm and in its own sigmas.

    Pixels are (cameras, points, 2). A ray pulls the point towards itself, so the second is scaled up by as much."""
    enough = np.isfinite(sigmas).sum(0) >= 2
    pixels, sigmas = pixels[:, enough], sigmas[:, enough]
    if not enough.any():
        return np.zeros((2, 0))
    rays = np.array([camera.sight_lines(seen) @ camera.rotation for camera, seen in zip(cameras, pixels, strict=True)])
    across = np.eye(3) - rays[..., None] * rays[..., None, :]
    origins = np.array([camera.position for camera in cameras])[:, None]
    spread = angles = sigmas / np.array([camera.focal[0] for camera in cameras])[:, None]
    for _ in range(2):
        weighted = across / spread[..., None, None] ** 2
        covariance = np.linalg.pinv(weighted.sum(0))
        points = (covariance @ (weighted @ origins[..., None]).sum(0))[..., 0]
        spread = angles * np.linalg.norm(points - origins, axis=-1)
    distances = np.linalg.norm((across @ (points - origins)[..., None])[..., 0], axis=-1)
    freedom = (2 - np.trace(weighted @ covariance, axis1=-2, axis2=-1)).clip(0.01) / 2
    return np.array([1000 * distances, distances / spread / np.sqrt(freedom)])[:, np.isfinite(sigmas)]


def paired(tracks: Sequence[Track], subject: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The pixels and sigmas of the guide's points, then of the matching dense points, with frames and points as one."""
    names, frames = (f"guide_{subject}", f"dense_{subject}"), min(len(track.times) for track in tracks)
    having = [camera for camera, track in enumerate(tracks) if set(names) <= set(track.landmarks)]
    if not having:
        return
    guide, dense = (load_body().point_model(tracks[having[0]].landmarks[name].points).template for name in names)
    chosen = list(range(len(guide))), list(np.linalg.norm(guide[:, None] - dense, axis=-1).argmin(1))
    chosen = (list(JOINT_OF), list(JOINT_OF.values())) if subject == "body" else chosen
    pixels = np.zeros((2, len(tracks), frames, len(chosen[0]), 2))
    sigmas = np.full(pixels.shape[:-1], np.inf)
    for source, name in enumerate(names):
        for camera in having:
            marks = tracks[camera].landmarks[name]
            pixels[source, camera] = marks.pixels[:frames, chosen[source]]
            sigmas[source, camera] = marks.sigmas[:frames, chosen[source]]
    sigmas[:, np.isinf(sigmas).any(0)] = np.inf
    yield from zip(pixels.reshape(2, len(tracks), -1, 2), sigmas.reshape(2, len(tracks), -1), strict=True)


def reference_cameras(take: Path) -> list[Camera]:
    names, footage = zip(*find_footage([take / "videos"]), strict=True)
    path = take / "reference" / "cameras.toml"
    views, _ = calibrated_views(read_calibration(path), names, [probe(source).size for source in footage])
    return [view.camera for view in views]


def report(name: str, cameras: Sequence[Camera], tracks: Sequence[Track]) -> None:
    for part, subjects in PARTS.items():
        results = [[misses(cameras, *source) for source in paired(tracks, subject)] for subject in subjects]
        for source, pieces in zip(("guide", "dense"), zip(*filter(None, results), strict=True), strict=False):
            millimetres, sigmas = np.hstack(pieces)
            if len(millimetres):
                figures = (
                    f"{np.median(millimetres):.1f} | {millimetres.mean():.1f} | {(sigmas < circle(0.9)).mean():.0%}"
                )
                print(f"| {name} | {part} | {source} | {len(millimetres)} | {figures} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("takes", type=Path, nargs="+")
    parser.add_argument("--weights", type=Path, help="a folder of other dense networks")
    arguments = parser.parse_args()
    print("| take | part | landmarks | rays | median mm | mean mm | inside the 90% circle |\n" + "| --- " * 7 + "|")
    for take in arguments.takes:
        cameras, footage = reference_cameras(take), [source for _, source in find_footage([take / "videos"])]
        with tempfile.TemporaryDirectory() as cache:
            candidates = track_footage(footage, None, TrackingOptions(weights=arguments.weights), Path(cache))
        report(take.name, cameras, match_people(candidates, [View(camera) for camera in cameras]).tracks[0])


if __name__ == "__main__":
    main()
