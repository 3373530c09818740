"""Reads MakeHuman's clothes, hair and other proxies, and hangs them on our body."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from PIL import Image

from fitting.errors import UserError
from synthetic.anatomy import islands, load_anatomy
from synthetic.mesh import split_at_seams

METRES_PER_UNIT = 0.1


@dataclass(frozen=True)
class Proxy:
    """A mesh whose every vertex is a blend of three of the body's, plus an offset."""

    name: str
    hosts: np.ndarray
    """(vertices, 3)"""
    blend: np.ndarray
    """(vertices, 3)"""
    offsets: np.ndarray
    """(vertices, 3) in the T-pose's axes, in units of `span`."""
    triangles: np.ndarray
    corner_uvs: np.ndarray
    covered: np.ndarray
    """The body's vertices that it hides."""
    texture: np.ndarray

    @cached_property
    def split(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return split_at_seams(self.triangles, self.corner_uvs)

    @cached_property
    def pieces(self) -> np.ndarray:
        return islands(self.triangles, len(self.hosts))

    @cached_property
    def veils_an_eye(self) -> bool:
        anatomy = load_anatomy()
        (x, y, z), eye = self.fitted(anatomy.points)[0].T, anatomy.joint("LeftEye")
        return bool(np.any((np.hypot(np.abs(x) - eye[0], y - eye[1]) < 0.012) & (z > eye[2])))

    def fitted(self, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Positions and offsets on a body in the T-pose."""
        offsets = self.offsets * span(vertices, self.hosts)
        return np.einsum("vh,vha->va", self.blend, vertices[self.hosts]) + offsets, offsets


def span(vertices: np.ndarray, hosts: np.ndarray) -> float:
    """The size of the part of a body that a proxy hangs on."""
    return float(np.linalg.norm(vertices[hosts[::7, 0]] - vertices[hosts[::7, 1]], axis=1).mean()) + 1e-6


def read_image(path: Path, largest: int = 1024) -> np.ndarray:
    """RGB, or RGBA where the picture has see-through parts."""
    try:
        with Image.open(path) as file:
            image = file.convert("RGBA")
    except OSError as error:
        raise UserError(path, "This picture cannot be read.", "Replace it, or take it out of the library.") from error
    image.thumbnail((largest, largest))
    pixels = np.array(image)
    return pixels if pixels[..., 3].min() < 128 else np.ascontiguousarray(pixels[..., :3])


def _rows(path: Path) -> list[list[str]]:
    return [row for line in path.read_text("utf-8", "replace").splitlines() if (row := line.split())]


def _read_obj(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Vertices, triangles and the UVs of their corners."""
    rows = _rows(path)
    vertices = np.array([row[1:4] for row in rows if row[0] == "v"], np.float32)
    uvs = np.array([row[1:3] for row in rows if row[0] == "vt"], np.float32)
    faces = [[corner.split("/")[:2] for corner in row[1:]] for row in rows if row[0] == "f"]
    corners = np.array([(face[0], *face[i : i + 2]) for face in faces for i in range(1, len(face) - 1)], np.int32) - 1
    return vertices, corners[..., 0], uvs[corners[..., 1]]


class ProxyReader:
    """Reads .mhclo files, whose offsets are given on the A-posed `base.obj`."""

    def __init__(self, base_file: Path) -> None:
        anatomy = load_anatomy()
        self._ours = anatomy.model.makehuman_vertices.astype(int)
        try:
            vertices = np.array([row[1:4] for row in _rows(base_file) if row[0] == "v"], np.float32)
            self._base = METRES_PER_UNIT * vertices.reshape(len(self._ours), 3)
        except (OSError, ValueError) as error:
            remedy = "Use the one with 19,158 vertices."
            raise UserError(base_file, "This is not MakeHuman's hm08 base mesh.", remedy) from error
        weights, template = anatomy.model.weights[self._ours], anatomy.points[self._ours]
        turns = np.stack([_best_turn(self._base, template, share + 1e-9) for share in weights.T])
        self._t_pose_from_base = np.tensordot(weights, turns, 1)

    def read(self, path: Path) -> Proxy:
        try:
            return self._read(path)
        except (OSError, ValueError, KeyError, IndexError) as error:
            cause = f"This MakeHuman asset is incomplete or damaged ({error})."
            raise UserError(path, cause, "Replace it, or take it out of the library.") from error

    def _read(self, path: Path) -> Proxy:
        fields: dict[str, str] = {}
        bindings: list[list[str]] = []
        covered: list[int] = []
        for row in _rows(path):
            if not row[0].isdigit():
                fields[row[0]] = " ".join(row[1:])
            elif "delete_verts" in fields:
                for run in " ".join(row).replace(" - ", "-").split():
                    covered += range(int(run.split("-")[0]), int(run.split("-")[-1]) + 1)
            else:
                bindings.append(row[:9] if len(row) > 1 else [*row * 3, "1", *"00000"])
        table = np.array(bindings, np.float32)
        hosts = table[:, :3].astype(int)
        offsets = np.einsum("vab,vb->va", self._t_pose_from_base[hosts[:, 0]], METRES_PER_UNIT * table[:, 6:])
        _, triangles, corner_uvs = _read_obj(path.parent / fields["obj_file"])
        material = path.parent / fields["material"]
        texture = {row[0]: " ".join(row[1:]) for row in _rows(material)}["diffuseTexture"]
        return Proxy(
            path.stem,
            self._ours[hosts],
            table[:, 3:6],
            (offsets / span(self._base, hosts)).astype(np.float32),
            triangles,
            corner_uvs,
            self._ours[covered],
            read_image(material.parent / texture, 512),
        )


def _best_turn(source: np.ndarray, target: np.ndarray, weights: np.ndarray) -> np.ndarray:
    source, target = (points - np.average(points, 0, weights) for points in (source, target))
    left, _, right = np.linalg.svd((target * weights[:, None]).T @ source)
    return left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
