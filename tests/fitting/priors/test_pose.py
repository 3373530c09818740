import subprocess
import sys

import numpy as np
import pytest
import torch

from fitting.library.procedural import procedural_library
from fitting.library.sampler import PoseSampler
from fitting.priors.limits import LOWER, UPPER
from fitting.priors.pose import PosePrior, load_pose_prior
from fitting.priors.training import NOISE, gradients, noisy, prior_tensors, train_flow, varied_poses
from fitting.skeleton import JOINT

JOINTS = {"body": slice(1, 22), "hand": slice(22, 37)}


def test_training_learns_and_the_folded_flow_is_the_one_trained():
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    poses = varied_poses(procedural_library(), "train", "hand", rng, 1500)
    flow, test = train_flow(poses[200:], "hand", 60, rng), noisy(poses[:200], "hand")
    prior = PosePrior(prior_tensors(flow, poses, "hand"))
    torch.testing.assert_close(prior.energy(test), -flow.log_prob(test.flatten(1)), atol=0.2, rtol=0)
    assert prior.energy(test).mean() < -train_flow(poses[200:], "hand", 2, rng).log_prob(test.flatten(1)).mean() - 3


@pytest.mark.parametrize(
    ("name", "joint", "bend"),
    [("body", "LeftLeg", (0.8, 0, 0)), ("body", "RightForeArm", (0, 0.9, 0)), ("hand", "LeftHandIndex2", (0, 0, -0.8))],
)
def test_hinges_bend_one_way(name, joint, bend):
    prior = load_pose_prior(name)
    poses, bend = prior.rest.repeat(3, 1, 1), torch.tensor(bend)
    poses[:, JOINT[joint] - JOINTS[name].start] = torch.stack([bend, -bend, bend.roll(1)])
    forward, backward, sideways = prior.energy(poses)
    assert min(backward, sideways) > forward + 5


def test_the_body_flow_explains_new_poses_better_than_its_gaussian():
    torch.manual_seed(0)
    prior = load_pose_prior("body")
    drawn = PoseSampler(procedural_library(), "held_out").sample_bodies(np.random.default_rng(5), 300)
    poses = noisy(drawn, "body", odd_joints=False)
    precision = (prior.precision + prior.precision.T) / 2
    gaussian = torch.distributions.MultivariateNormal(prior.mean.flatten(), precision_matrix=precision)
    assert prior.energy(poses).mean() < -gaussian.log_prob(poses.flatten(1)).mean() - 8


@pytest.mark.parametrize("name", JOINTS)
def test_the_pull_stays_moderate_far_from_the_data(name):
    torch.manual_seed(0)
    prior = load_pose_prior(name)
    usual = gradients(prior, prior.examples + NOISE * torch.randn_like(prior.examples)).norm(dim=1).median()
    wild = gradients(prior, 1.5 * torch.randn_like(prior.examples)).norm(dim=1)
    assert wild.quantile(0.95) < 5 * usual
    assert (
        0 < torch.linalg.eigvalsh(prior.curvature).min() < torch.linalg.eigvalsh(prior.curvature).max() < 2 / NOISE**2
    )


@pytest.mark.parametrize("name", JOINTS)
def test_rest_is_likely_and_examples_are_within_limits(name):
    prior = load_pose_prior(name)
    assert prior.energy(prior.rest[None].double()).item() < prior.energy(prior.examples).median()
    beyond = np.maximum(LOWER[JOINTS[name]] - prior.examples.numpy(), prior.examples.numpy() - UPPER[JOINTS[name]])
    assert beyond.max() < 1e-5


def test_loading_imports_no_training_library():
    code = "import sys; from fitting.priors.pose import *; load_pose_prior('body'); print('nflows' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "False\n"
