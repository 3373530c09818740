"""Keeps a pelvis that no camera sees upright, and from turning round or wandering if the head is unseen too."""

import numpy as np
from numpy.typing import ArrayLike

from fitting.body.skeleton import JOINT
from fitting.energy.context import Context
from fitting.energy.rest_pose import GaussianPrior
from fitting.geometry.rotations import to_matrices, unit
from fitting.observations.landmarks import BodyPoints, joint_site
from fitting.solver.arrays import floats, gram, total
from fitting.solver.gradient import Gradient
from fitting.solver.hessian import Hessian
from fitting.solver.kinematics import XYZ, PointSet, State
from fitting.solver.parameters import TRANSLATION
from fitting.solver.problem import Term

_UP, _FORWARD = (0, 1, 0), (0, 0, 1)


class Upright:
    """Keeps an `axis` of the pelvis along a `direction`, with a precision (frames,) that is 0 wherever it is seen."""

    lags = 0

    def __init__(self, precision: np.ndarray, axis: ArrayLike = _UP, direction: ArrayLike = _UP) -> None:
        self.precision, self.direction = floats(precision)[:, None], floats(direction)
        self.line = PointSet(BodyPoints(np.full(2, joint_site(0)), floats(np.outer([0, 1], floats(axis)))))

    def energy(self, state: State, gradient: Gradient) -> float:
        ends = floats([-1, 1]) / state.rest_body.scale
        errors = (state.points(self.line) @ ends - self.direction) * self.precision
        gradient.add_points(self.line, (errors * self.precision)[..., None] * ends)
        return total(errors**2) / 2

    def add_hessian(self, state: State, hessian: Hessian) -> None:
        rows, columns = state.jacobian(self.line, XYZ)
        hessian.add(columns, gram(np.diff(rows)[..., 0] * self.precision[:, None] / state.rest_body.scale))


def terms(context: Context) -> list[Term]:
    unseen = context.rest[:, 0]
    found: list[Term] = [Upright(unseen / context.weights.upright_sigma)] if unseen.any() else []
    if context.fps is not None and (hands_alone := unseen * context.rest[:, JOINT["Head"]]).any():
        # A hand that is misread would otherwise swing the whole body round.
        usual = np.median(to_matrices(context.estimate.motion.rotations[:, 0]) @ _FORWARD, axis=0)
        found.append(Upright(hands_alone / context.weights.heading_sigma, _FORWARD, unit(usual * [1, 0, 1])))
        # Not for someone who has merely left the picture, or whom the camera follows.
        travels = any(path.translations.any() for path in context.estimate.paths.values())
        if context.seen.any() and hands_alone.min() > 0.5 and not travels:
            place = np.median(context.estimate.motion.translation, axis=0)
            found.append(GaussianPrior(TRANSLATION, place, hands_alone[:, None] / context.weights.place_sigma))
    return found
