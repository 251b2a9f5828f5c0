"""Ways to vary a power spectrogram anew whenever it is drawn. Every class gets the same."""

from functools import cache
from typing import NamedTuple

import numpy as np
from indexer_plugins.recogniser.frontend import BANDS, compress
from numpy.random import Generator
from numpy.typing import NDArray

from training.spectrograms import HERTZ, Bytes, Floats, unpacked

FRAMES = 120
CURVES = 4_000  # equaliser settings, made once
_BAND = np.arange(BANDS)


class Crop(NamedTuple):
    """Another tuning and tempo, and FRAMES frames."""

    bands: NDArray[np.intp]
    frames: NDArray[np.intp]

    @classmethod
    def random(cls, length: int, rng: Generator) -> "Crop":
        span = min(length - 1, (FRAMES - 1) * rng.uniform(0.85, 1.25))
        frames = np.linspace(0, span, FRAMES) + rng.uniform(0, length - 1 - span)
        shift = (-1, 0, 0, 0, 1)[rng.integers(5)]
        return cls(np.clip(_BAND + shift, 0, BANDS - 1), frames.round().astype(np.intp))

    def cut(self, stored: Bytes) -> Bytes:
        return stored.take(self.bands, -2).take(self.frames, -1)

    def of(self, stored: Bytes, rng: Generator) -> Floats:
        """Its power, with another tone."""
        power = unpacked(self.cut(stored))
        power *= _tones()[rng.integers(CURVES)]
        return power


def without_lows(power: Floats, hertz: float, steepness: int) -> Floats:
    """After a high-pass filter of `steepness` times 3 dB an octave."""
    return power / (1 + (hertz / HERTZ[:, None]) ** steepness).astype(np.float32)


def summed(powers: list[Floats], rng: Generator) -> Floats:
    """Powers add only on average: where two sounds meet, their phases raise or lower the sum."""
    if len(powers) == 1:
        return powers[0]
    total = np.sum(powers, axis=0) + np.float32(1e-18)
    overlap = np.maximum(1 - sum(np.square(power / total) for power in powers), 0)
    start = rng.integers(_beating().shape[1] - FRAMES)
    total *= 1 + np.sqrt(overlap) * _beating()[:, start : start + FRAMES]
    if rng.random() < 0.4:  # a compressor
        frames = total.sum(0)
        total *= (frames / frames.mean() + np.float32(0.1)) ** -np.float32(rng.uniform(0.1, 0.6))
    return total


def recorded_anew(power: Floats, rng: Generator) -> Floats:
    """The network's input for a batch, with other noise floors and bandwidths."""
    for clip in power:
        if rng.random() < 0.25:
            clip += _noise(rng) * np.float32(clip.mean() * 10 ** rng.uniform(-5, -2))
        if rng.random() < 0.04:  # a small microphone
            clip[:] = without_lows(clip, rng.uniform(60, 160), 4)
        if rng.random() < 0.12:
            clip *= _bandwidth(rng)[:, None]
    inputs = compress(power)
    for clip in inputs:
        if rng.random() < 0.25:
            first = rng.integers(12, BANDS)  # the lowest bands are all that shows a bass
            clip[first : first + rng.integers(2, 12)] = clip.mean()
    return inputs


@cache
def _tones() -> Floats:
    rng = np.random.default_rng(0)
    return np.stack([_tone(rng) for _ in range(CURVES)])[:, :, None]


@cache
def _beating() -> Floats:
    """Weaker in the high bands, which average over many bins."""
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (BANDS + 1, 20 * FRAMES))
    waves = (np.cos(phases[1:]) + np.cos(phases[:-1])) / 2
    return (waves * np.linspace(1, 0.6, BANDS)[:, None]).astype(np.float32)


def _tone(rng: Generator) -> Floats:
    decibels = _ripple(int(rng.integers(3, 14)), 3, rng)
    decibels += np.linspace(-1, 1, BANDS) * rng.normal(1, 4)
    if rng.random() < 0.3:  # another body: the few that we have must not be learned by heart
        decibels += _ripple(int(rng.integers(16, 48)), 2.5, rng)
    return (10 ** (decibels / 10)).astype(np.float32)


def _ripple(knots: int, decibels: float, rng: Generator) -> NDArray[np.float64]:
    return np.interp(_BAND, np.linspace(0, BANDS, knots), rng.normal(0, decibels, knots))


def _bandwidth(rng: Generator) -> Floats:
    """A low-pass from about 3 kHz up, steep as a resampler's or gentle as an old record's."""
    decibels = -np.maximum(0, _BAND - rng.uniform(85, BANDS)) * rng.choice([1, 3, 12])
    return (10 ** (np.maximum(decibels, -100) / 10)).astype(np.float32)


def _noise(rng: Generator) -> Floats:
    colour = (_BAND + 3.0) ** rng.uniform(-2.5, 0.7)
    grain = rng.standard_exponential((BANDS + 1, FRAMES), np.float32)
    return (grain[1:] + grain[:-1]) * (colour / (2 * colour.mean())).astype(np.float32)[:, None]
