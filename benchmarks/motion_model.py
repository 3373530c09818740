"""What the motion model is worth on one-camera takes: each is solved from its landmarks with it and without.

    python -m benchmarks.motion_model SHARED NAME.take... [--ablate steady_distance]

SHARED holds score_take.py, and takes/NAME/reference/joints.csv for each take. `--ablate` measures another
piece of the fit in the same way.
"""

import argparse
import runpy
from pathlib import Path

import numpy as np

from fitting.body.skeleton import JOINT
from fitting.options import FitSettings
from studio.api import open_take
from studio.commands.console import say_table
from studio.pipeline.refit import solve_again

FIGURES = ("joint_mm", "pose_mm", "broken_percent")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", type=Path)
    parser.add_argument("takes", type=Path, nargs="+")
    parser.add_argument("--ablate", choices=("motion_model", "steady_distance"), default="motion_model")
    arguments = parser.parse_args()
    variants = {"with": FitSettings(), "without": FitSettings(ablate=(arguments.ablate,))}
    scorer = runpy.run_path(str(arguments.shared / "score_take.py"))
    limbs = [JOINT[name] for name in scorer["LIMB_JOINTS"]]
    table: dict[str, list[float]] = {}
    for path in arguments.takes:
        reference = arguments.shared / "takes" / path.stem / "reference" / "joints.csv"
        for settings in variants.values():
            take = solve_again(open_take(path), settings)
            joints = take.body().pose_joints(take.people[0].motion)[1][:, limbs]
            scores = scorer["score_joints"](take.times, joints, reference)
            table.setdefault(path.stem, []).extend(scores[figure] for figure in FIGURES)
    table["mean"] = np.mean(list(table.values()), 0).tolist()
    rows = [[name, *(f"{value:.1f}" for value in values)] for name, values in table.items()]
    say_table(["take", *(f"{figure} {label}" for label in variants for figure in FIGURES)], rows)


if __name__ == "__main__":
    main()
