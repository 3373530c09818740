"""The cameras in torch.

A camera orbits the actor, and backs away as it zooms in. Both leave the actor's picture nearly unchanged, so the
weakest directions of the fit become straight lines in its parameters, which Gauss-Newton follows in a step or two.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from scipy.spatial.transform import Rotation
from torch import Tensor

from fitting.camera import Camera
from fitting.solver.parameters import BARREL, CENTRE, DELAY, ORBIT, SHIFT, ZOOM
from fitting.solver.tensors import rotation_matrices, tensor, turning_axes

NEAREST = 0.05


class Lenses:
    def __init__(self, cameras: Sequence[Camera], pivot: np.ndarray, changes: Tensor) -> None:
        self.cameras, self.changes = cameras, changes
        self.pivot = tensor(pivot)
        zoom = changes[:, ZOOM, None].exp()
        self.rotations = rotation_matrices(changes[:, ORBIT]) @ tensor([c.rotation for c in cameras])
        beside, ahead = tensor([c.from_world(pivot) for c in cameras]).split([2, 1], 1)
        self.distances = ahead * zoom
        self.pivots = torch.cat([beside, self.distances], 1) + changes[:, SHIFT]
        """The pivot in each camera's axes."""
        self.translations = self.pivots - self.rotations @ self.pivot
        self.focals = tensor([c.focal for c in cameras]) * zoom
        self.extents = tensor([[max(c.size)] for c in cameras])
        self.centres = tensor([c.principal_point for c in cameras]) + changes[:, CENTRE] * self.extents
        self.k1 = tensor([c.distortion[0] for c in cameras]) + changes[:, BARREL]
        self.higher_terms = tensor([c.distortion[1:] for c in cameras])
        self.widest = tensor([c.widest_radius_squared for c in cameras])
        self.delays = changes[:, DELAY]
        self.bent = changes.requires_grad or bool(self.k1.any() or self.higher_terms.any())

    def local(self, points: Tensor, chosen: list[int]) -> Tensor:
        """World points (frames, 3, points) in the chosen cameras' axes: (frames, cameras, 3, points)."""
        turned = self.rotations[chosen].reshape(-1, 3) @ points
        return turned.unflatten(1, (-1, 3)) + self.translations[chosen, :, None]

    def project(self, points: Tensor, chosen: list[int]) -> Tensor:
        """(frames, cameras, 2, points) pixels."""
        beside, depth = self.local(points, chosen).split([2, 1], 2)
        plane = beside / depth.clamp(min=NEAREST)
        if self.bent:
            plane = self._distort(plane, chosen)
        return torch.addcmul(self.centres[chosen, :, None], plane, self.focals[chosen, :, None])

    def _distort(self, plane: Tensor, chosen: list[int]) -> Tensor:
        r2 = plane.square().sum(2, keepdim=True).minimum(self.widest[chosen, None, None])
        k1 = self.k1[chosen, None, None]
        if not self.higher_terms.any():
            return plane * (1 + k1 * r2)
        k2, p1, p2, k3 = self.higher_terms[chosen].T[..., None, None]
        tangent = torch.cat([p2, p1], 1)
        radial = 1 + r2 * (k1 + r2 * (k2 + r2 * k3))
        return plane * (radial + 2 * (plane * tangent).sum(2, keepdim=True)) + r2 * tangent

    def derivatives(self, points: Tensor, chosen: list[int], of_cameras: bool) -> tuple[Tensor, Tensor | None]:
        """Pixels' derivatives by the world points, (frames, cameras, 3, 2, points), and by each camera's
        parameters short of its delay, (frames, cameras, 10, 2, points). Distortion counts to first order."""
        local = self.local(points, chosen)
        inverse_depth = 1 / local[:, :, 2:].clamp(min=NEAREST)
        plane = (local[:, :, :2] * inverse_depth).clamp(-3, 3)
        r2 = plane.square().sum(2, keepdim=True).minimum(self.widest[chosen, None, None])
        k1, focals = self.k1[chosen, None, None], self.focals[chosen, :, None]
        by_plane = torch.eye(2)[..., None] * (1 + k1 * r2)[:, :, None]
        by_plane = (by_plane + (2 * k1 * plane)[:, :, :, None] * plane[:, :, None]) * focals[:, None]
        outward = (by_plane * plane[:, :, :, None]).sum(2, keepdim=True)
        by_local = torch.cat([by_plane, -outward], 2) * inverse_depth[:, :, None]
        by_world = (self.rotations[chosen].transpose(1, 2) @ by_local.flatten(3)).view_as(by_local)
        if not of_cameras:
            return by_world, None
        levers = (local - self.pivots[chosen, :, None])[:, :, :, None].expand_as(by_local)
        zooming = focals * plane * (1 + k1 * r2) + by_local[:, :, 2] * self.distances[chosen, :, None]
        lens = torch.stack([zooming, focals * plane * r2], 2)
        orbits = self.changes[chosen][:, ORBIT]
        axes = turning_axes(orbits, rotation_matrices(orbits)).transpose(1, 2)
        orbiting = (axes @ torch.linalg.cross(levers, by_local, dim=2).flatten(3)).view_as(by_local)
        centring = (torch.eye(2) * self.extents[chosen, None])[..., None].expand_as(lens)
        return by_world, torch.cat([orbiting, by_local, lens, centring], 2)

    def changed_cameras(self) -> tuple[Camera, ...]:
        """Cameras that did not change come back as they were, to the bit."""
        return tuple(
            replace(
                camera,
                rotation=Rotation.from_matrix(self.rotations[index].double().numpy()).as_matrix(),
                translation=self.translations[index].double().numpy(),
                focal=tuple(self.focals[index].tolist()),
                principal_point=tuple(self.centres[index].tolist()),
                distortion=np.array([float(self.k1[index]), *camera.distortion[1:]]),
            )
            if self.changes[index, :DELAY].any()
            else camera
            for index, camera in enumerate(self.cameras)
        )
