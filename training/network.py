"""The band network: an embedder for spectrograms, and a head that reads its embedding."""

from functools import partial
from pathlib import Path

import onnx
import torch
from indexer_plugins.recogniser import BAND_EMBEDDING_SIZE as EMBEDDING_SIZE
from indexer_plugins.recogniser.frontend import BANDS
from indexer_plugins.recogniser.labels import BAND_OUTPUTS, INSTRUMENTS
from torch import Tensor, nn

from training.efficientat import EMBEDDING_SIZE as TEACHER_SIZE

WIDTH = 256
POOLED = 4 * WIDTH
HIDDEN = 256
WEIGHT_RMS = 0.06  # what the optimiser's step size suits
Pair = tuple[int, int]


def convolution(
    inputs: int, outputs: int, kernel: Pair, stride: Pair = (1, 1), spread: int = 1
) -> nn.Sequential:
    padding = (kernel[0] // 2, kernel[1] // 2 * spread)
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, kernel, stride, padding, (1, spread), bias=False),
        nn.BatchNorm2d(outputs),
        nn.ReLU(inplace=True),
    )


class Embedder(nn.Module):
    """(clips, bands, frames) to (clips, EMBEDDING_SIZE), for any number of frames."""

    def __init__(self) -> None:
        super().__init__()
        # Local shapes: partials, vibrato, attacks.
        self.local = nn.Sequential(
            convolution(1, 16, (5, 5), (2, 2)),
            convolution(16, 32, (3, 3), (2, 2)),
            convolution(32, 48, (3, 3), (2, 1)),
            convolution(48, 64, (3, 3), (2, 2)),
        )
        # Whole spectra: which partials, at which frequencies. Kept apart from `local` for the
        # fine pitch detail that its strides blur.
        self.spectra = nn.Sequential(
            convolution(BANDS, 192, (1, 3), (1, 2)),
            convolution(192, 192, (1, 1)),
            nn.AvgPool2d((1, 4), ceil_mode=True),
        )
        self.join = convolution(64 * BANDS // 16 + 192, WIDTH, (1, 1))
        self.notes = nn.ModuleList(
            [convolution(WIDTH, WIDTH, (1, 3), spread=spread) for spread in (1, 2)]
        )
        self.widen = convolution(WIDTH, 2 * WIDTH, (1, 1))
        self.level = nn.BatchNorm1d(POOLED)
        self.squeeze = nn.Sequential(
            nn.Linear(POOLED, EMBEDDING_SIZE, bias=False),
            nn.BatchNorm1d(EMBEDDING_SIZE, affine=False),
        )

    def forward(self, spectrogram: Tensor) -> Tensor:
        return self.squeeze(self.pooled(spectrogram))

    def pooled(self, spectrogram: Tensor) -> Tensor:
        """(clips, POOLED): the mean and the maximum of the last layer over time."""
        local = self.local(spectrogram[:, None]).flatten(1, 2)[:, :, None]
        frames = self.join(torch.cat([local, self.spectra(spectrogram[:, :, None])], 1))
        for layer in self.notes:
            frames = frames + layer(frames)
        frames = self.widen(frames)
        return self.level(torch.cat([frames.mean((2, 3)), frames.amax((2, 3))], 1).float())

    @torch.no_grad()
    def start_from(self, model: Path, spectrograms: Tensor) -> None:
        """Take the convolutions of an exported embedder of this shape.

        Exporting folded each normalisation into its convolution. It is unfolded here with the
        statistics of `spectrograms`, so that every layer computes what it did.
        """
        graph = onnx.load(model).graph
        arrays = {each.name: onnx.numpy_helper.to_array(each) for each in graph.initializer}
        nodes = [node for node in graph.node if node.op_type == "Conv"]
        convolutions = [each for each in self.modules() if isinstance(each, nn.Conv2d)]
        norms = [each for each in self.modules() if isinstance(each, nn.BatchNorm2d)]
        hooks = []
        for node, convolution, norm in zip(nodes, convolutions, norms, strict=True):
            weight, bias = (torch.tensor(arrays[name]) for name in node.input[1:])
            scale = weight.square().mean((1, 2, 3)).sqrt() / WEIGHT_RMS + 1e-9
            convolution.weight.copy_(weight / scale[:, None, None, None])
            hooks.append(norm.register_forward_pre_hook(partial(_unfold, scale, bias)))
        self.train().pooled(spectrograms)
        for hook in hooks:
            hook.remove()


def _unfold(scale: Tensor, bias: Tensor, norm: nn.BatchNorm2d, inputs: tuple[Tensor]) -> None:
    variance, mean = torch.var_mean(inputs[0], (0, 2, 3), correction=0)
    norm.weight.copy_(scale * (variance + norm.eps).sqrt())
    norm.bias.copy_(scale * mean + bias)


class Head(nn.Module):
    """Logits for: each of BAND_OUTPUTS is heard; who is in front, or nobody; it is a solo."""

    def __init__(self) -> None:
        super().__init__()
        self.hidden = nn.Sequential(nn.Linear(EMBEDDING_SIZE, HIDDEN), nn.ReLU())
        self.present = nn.Linear(HIDDEN, len(BAND_OUTPUTS))
        self.lead = nn.Linear(HIDDEN, len(INSTRUMENTS) + 1)
        self.solo = nn.Linear(HIDDEN, 1)
        nn.init.constant_(self.present.bias, -2.5)

    def forward(self, embedding: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        hidden = self.hidden(embedding)
        return self.present(hidden), self.lead(hidden), self.solo(hidden)[:, 0]


class Network(nn.Module):
    """`imitate` predicts a teacher's embedding, which is only an aid in training."""

    def __init__(self) -> None:
        super().__init__()
        self.embedder = Embedder()
        self.head = Head()
        self.imitate = nn.Linear(POOLED, TEACHER_SIZE)

    @torch.no_grad()
    def logits(self, inputs: Tensor) -> tuple[Tensor, ...]:
        """The head's outputs for any number of clips, a few at a time."""
        self.eval()
        with fast_arithmetic():
            embeddings = torch.cat([self.embedder(some) for some in inputs.split(64)])
        return self.head(embeddings.float())


def fast_arithmetic() -> torch.autocast:
    """bfloat16 where the processor has it; elsewhere it would be emulated, and slow."""
    return torch.autocast("cpu", enabled=torch.cpu._is_avx512_bf16_supported())
