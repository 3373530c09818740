import numpy as np
import pytest
import torch

from dnn.graph_export import weightless_graph
from dnn.graphs import onnx_engine


def network(seed):
    torch.manual_seed(seed)
    layers = torch.nn.Sequential(torch.nn.Conv2d(3, 64, 5), torch.nn.BatchNorm2d(64), torch.nn.ReLU())
    layers(torch.randn(2, 3, 8, 8))  # Gives the norm statistics of its own.
    return layers.eval()


def test_a_graph_holds_no_weights_and_takes_any():
    picture = torch.randn(1, 3, 8, 8)
    graph = weightless_graph(network(0), (picture,), stored_name="model.{}".format)
    assert len(graph) < 3000
    assert b"site-packages" not in graph
    other = network(1)
    tensors = {f"model.{name}": values.numpy() for name, values in other.state_dict().items()}
    (found,) = onnx_engine(graph, tensors)([picture.numpy()])
    np.testing.assert_allclose(found, other(picture).detach(), atol=1e-5)
    del tensors["model.0.bias"]
    with pytest.raises(ValueError, match=r"model\.0\.bias"):
        onnx_engine(graph, tensors)
