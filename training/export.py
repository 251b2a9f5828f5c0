"""Writes the trained band network as the two ONNX files that the plugin runs."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import torch
from indexer_plugins.recogniser import (
    BAND_EMBEDDER_FILE,
    BAND_EMBEDDING_SIZE,
    BAND_HEAD_FILE,
    STEPS_PER_UNIT,
    BandEmbedding,
)
from indexer_plugins.recogniser.frontend import BANDS
from onnxruntime import quantization
from torch import nn

from training.network import Network
from training.spectrograms import Floats

# With its one input channel, the first convolution is slower in 8 bits.
FLOAT_NODES = ["/local/local.0/local.0.0/Conv", "/local/local.0/local.0.2/Relu"]
RANGE_CLIPS = 256
RIDGE = 20


class _Examples(quantization.CalibrationDataReader):
    def __init__(self, inputs: Floats) -> None:
        self._feeds = ({"spectrogram": clip[None]} for clip in inputs)

    def get_next(self) -> dict[str, Floats] | None:
        return next(self._feeds, None)


def export(network: Network, inputs: Floats, folder: Path) -> None:
    """The embedder's convolutions become 8-bit, with the ranges that they reach on `inputs`."""
    folder.mkdir(parents=True, exist_ok=True)
    network.eval()
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        # The newer exporter writes the paths of this machine's source files into the model.
        warnings.simplefilter("ignore", DeprecationWarning)
        exact = Path(scratch, "exact.onnx")
        torch.onnx.export(
            network.embedder,
            (torch.zeros(1, BANDS, 150),),
            exact,
            input_names=["spectrogram"],
            output_names=["embedding"],
            dynamic_axes={"spectrogram": {2: "frames"}},
            opset_version=17,
            dynamo=False,
        )
        quantization.quantize_static(
            exact,
            folder / BAND_EMBEDDER_FILE,
            _Examples(inputs[:RANGE_CLIPS]),
            op_types_to_quantize=["Conv", "Relu", "Add", "Concat", "AveragePool"],
            nodes_to_exclude=FLOAT_NODES,
            per_channel=True,
            reduce_range=True,  # 7-bit weights, or processors without VNNI overflow
            activation_type=quantization.QuantType.QUInt8,
        )
        head = _corrected_head(network, inputs, BandEmbedding(folder / BAND_EMBEDDER_FILE))
        outputs = ["present", "lead", "solo"]
        torch.onnx.export(
            head,
            (torch.zeros(2, BAND_EMBEDDING_SIZE),),
            folder / BAND_HEAD_FILE,
            input_names=["embedding"],
            output_names=outputs,
            dynamic_axes={name: {0: "segments"} for name in ["embedding", *outputs]},
            opset_version=17,
            dynamo=False,
        )


@torch.no_grad()
def _corrected_head(network: Network, inputs: Floats, rounded: BandEmbedding) -> nn.Module:
    """The head behind a linear layer that undoes what it can of the rounding of the weights."""
    exact = torch.cat([network.embedder(some) for some in torch.from_numpy(inputs).split(64)])
    stored = np.stack([rounded.embed(clip[None])[:BAND_EMBEDDING_SIZE] for clip in inputs])
    given = nn.functional.pad(torch.from_numpy(stored) / STEPS_PER_UNIT, (0, 1), value=1)
    gram = given.T @ given + RIDGE * torch.eye(given.shape[1])
    change = torch.linalg.solve(gram, given.T @ (exact - given[:, :-1]))
    correction = nn.Linear(BAND_EMBEDDING_SIZE, BAND_EMBEDDING_SIZE)
    correction.weight.copy_(torch.eye(BAND_EMBEDDING_SIZE) + change[:-1].T)
    correction.bias.copy_(change[-1])
    return nn.Sequential(correction, network.head).eval()
