"""Each dense network on held-out renders: errors against the guide's, sigma calibration, and time a crop.

    python -m benchmarks.networks DATASET [WEIGHTS_FOLDER]

`unmarked synth --library LIBRARY -o DATASET --shards 1` makes a dataset with the held-out shards of the model cards.
"""

import sys
import time
from pathlib import Path

import numpy as np

from dnn.dense.evaluation import figures, measure
from dnn.dense.parts import PARTS, weights_file
from dnn.dense.refiner import load_refiner
from dnn.dense.samples import CropGuide, SampleSet
from dnn.dense.weights import load_network
from studio.commands.console import say_table


def milliseconds(part: str, folder: Path | None, image: np.ndarray) -> float:
    refiner, guided = load_refiner(part, folder), CropGuide(part)(image)
    spans = []
    for _ in range(50):
        started = time.process_time()
        refiner(image, *guided)
        spans.append(time.process_time() - started)
    return 1000 * float(np.median(spans))


def main(dataset: Path, folder: Path | None = None) -> None:
    columns = {}
    for part in [part for part in PARTS if (dataset / part).is_dir()] or PARTS:
        network = load_network(weights_file(part, folder), part)
        samples = SampleSet(dataset, part, "held_out", statistics=network.feature_statistics.numpy())
        unseen = np.arange(len(samples) // 3, len(samples))  # The first third set the sigmas' scale.
        measured = measure(network, samples, unseen)
        speed = milliseconds(part, folder, samples.batch(unseen[:1])["image"][0])
        columns[part] = {"samples": len(unseen)} | figures(measured) | {"ms": round(speed, 1)}
    rows = [
        [name, *(str(column.get(name, "")) for column in columns.values())] for name in next(iter(columns.values()))
    ]
    say_table(["", *columns], rows)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
