"""A network that shares out a mel spectrogram's power among the parts of a band."""

import torch
from indexer_plugins.recogniser.frontend import BANDS
from torch import Tensor, nn

from training.network import convolution, fast_arithmetic

PARTS = ("drums", "bass", "voice", "rest")
STRIDE = 8  # of the coarsest layer, in bands and in frames
LEAST_SHARE = 0.003  # a smaller one cannot be heard


class Separator(nn.Module):
    """A U-Net from (clips, bands, frames) to logits of shape (clips, PARTS, bands, frames)."""

    def __init__(self) -> None:
        super().__init__()
        spectrum = 64 * BANDS // STRIDE
        self.down = nn.ModuleList(
            convolution(inputs, outputs, (3, 3), (stride, stride))
            for inputs, outputs, stride in ((4, 16, 1), (16, 32, 2), (32, 64, 2))
        )
        self.spectra = nn.Sequential(
            convolution(spectrum, 256, (1, 1)),
            convolution(256, 256, (1, 3)),
            convolution(256, 256, (1, 3), spread=3),
            convolution(256, spectrum, (1, 1)),
        )
        self.up = nn.ModuleList(
            nn.Sequential(
                convolution(inputs, inputs, (3, 3)), nn.ConvTranspose2d(inputs, outputs, 2, 2)
            )
            for inputs, outputs in ((64, 32), (32, 16), (16, len(PARTS)))
        )

    def forward(self, spectrogram: Tensor) -> Tensor:
        frames = spectrogram.shape[2]
        padded = nn.functional.pad(spectrogram, (0, -frames % STRIDE), mode="replicate")
        values = nn.functional.pixel_unshuffle(padded[:, None], 2)  # one channel would be slow
        values = values.contiguous(memory_format=torch.channels_last)
        skipped = []
        with fast_arithmetic():
            for layer in self.down:
                skipped.append(values := layer(values))
            values = self.spectra(values.flatten(1, 2)[:, :, None]).reshape(values.shape)
            for layer in self.up:
                values = layer(skipped.pop() + values)
        return values[..., :frames].float().contiguous()


def separation_loss(logits: Tensor, shares: Tensor, weights: Tensor) -> Tensor:
    """Cross-entropy, and the error in decibels of what is left when a part is taken out."""
    logs = logits.log_softmax(1)
    left = ((1 + LEAST_SHARE - logs.exp()) / (1 + LEAST_SHARE - shares)).log().abs()
    errors = (0.5 * left - shares * logs).sum(1)
    return (errors * weights).sum() / weights.sum()
