"""Mel spectrograms as they are kept on disk: a byte for each value, down from their peak."""

import numpy as np
from indexer_plugins.recogniser.frontend import BANDS, HIGHEST_HZ, LOWEST_HZ, mel_edges
from numpy.typing import NDArray

DECIBELS_PER_STEP = 0.4
HERTZ = mel_edges(LOWEST_HZ, HIGHEST_HZ, BANDS)[1:-1]
_POWER = (10 ** (-np.arange(256) * DECIBELS_PER_STEP / 10)).astype(np.float32)
# Near the K-weighting of loudness meters: less of the lowest notes, more above 2 kHz.
_EAR = (1 / (1 + (55 / HERTZ) ** 2) * (1 + 1.5 / (1 + (1_700 / HERTZ) ** 4))).astype(np.float32)

Floats = NDArray[np.float32]
Bytes = NDArray[np.uint8]


def packed(power: Floats) -> Bytes:
    return packed_shares(power / (power.max() + 1e-30))


def packed_shares(shares: Floats) -> Bytes:
    steps = -10 * np.log10(shares + 1e-12) / DECIBELS_PER_STEP
    return np.minimum(steps.round(), 255).astype(np.uint8)


def unpacked(stored: Bytes) -> Floats:
    return _POWER.take(stored)


def loudness(power: Floats) -> float:
    """Weighted mean power; the loud moments count most, so that rests do not raise a part."""
    frames = _EAR @ power
    return float(0.5 * frames.mean() + 0.5 * np.sqrt(frames @ frames / len(frames))) + 1e-30


def chroma(power: Floats) -> Floats:
    """A unit vector of the twelve pitch classes, from the bands that are a semitone or less."""
    fine = (HERTZ > 300) & (HERTZ < 2_500)
    classes = np.rint(12 * np.log2(HERTZ[fine] / 440)).astype(int) % 12
    magnitudes = np.sqrt(power[fine, ::6].mean(1))
    values = np.bincount(classes, magnitudes, 12) / np.bincount(classes)
    values -= values.mean()
    return (values / (np.linalg.norm(values) + 1e-12)).astype(np.float32)
