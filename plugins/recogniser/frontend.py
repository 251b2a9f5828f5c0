"""The spectrogram that the network hears. Training imports this same module."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from ..dsp.filters import triangles
from . import SAMPLE_RATE

HOP = 320
WINDOW = 800
FFT_SIZE = 1024
BANDS = 128
LOWEST_HZ = 30.0
HIGHEST_HZ = 7_400.0  # below the roll-off of a resampler
LOW_BANDS = 5  # those centred below 110 Hz
FLOOR = 1e-6  # of the mean power: what is 60 dB down is codec and dither, not music
SILENCE = 1e-14  # makes digital silence a flat spectrum

Floats = NDArray[np.float32]


def mel_edges(lowest_hz: float, highest_hz: float, bands: int) -> NDArray[np.float64]:
    """The `bands + 2` corners of triangles that are evenly spaced in mel, in Hz."""
    ends = np.log1p(np.array([lowest_hz, highest_hz]) / 700)
    return 700 * np.expm1(np.linspace(ends[0], ends[1], bands + 2))


@cache
def _filters() -> Floats:
    edges = mel_edges(LOWEST_HZ, HIGHEST_HZ, BANDS)
    bins = np.fft.rfftfreq(FFT_SIZE, 1 / SAMPLE_RATE)
    return triangles(edges, bins).astype(np.float32)


@cache
def _filter_blocks() -> list[tuple[slice, Floats]]:
    """Groups of bands, each with only the bins that it covers: the rest of the matrix is zero."""
    blocks = []
    for bands in np.split(_filters(), BANDS // 16):
        [covered] = np.nonzero(bands.any(axis=0))
        bins = slice(covered[0], covered[-1] + 1)
        blocks.append((bins, bands[:, bins].copy()))
    return blocks


@cache
def _window(length: int) -> Floats:
    return np.hanning(length).astype(np.float32)


def power_spectrogram(samples: Floats, *, window: int, hop: int, fft_size: int) -> Floats:
    """Power, shape (frames, bins), with one Hann-windowed frame centred on each whole hop."""
    padded = np.pad(samples, (window - hop) // 2)
    frames = np.lib.stride_tricks.sliding_window_view(padded, window)[::hop]
    windowed = np.zeros((len(frames), fft_size), np.float32)
    np.multiply(frames, _window(window) * np.float32(fft_size), out=windowed[:, :window])
    # Only when it scales the result does NumPy stay in float32, which is three times as fast.
    spectra = np.fft.rfft(windowed, norm="forward").astype(np.complex64, copy=False)
    parts = spectra.view(np.float32)  # real and imaginary in turn
    parts *= parts
    return parts[:, ::2] + parts[:, 1::2]


def mel_power(samples: Floats) -> Floats:
    """Power in mel bands, shape (BANDS, frames), of mono audio at SAMPLE_RATE."""
    power = power_spectrogram(samples, window=WINDOW, hop=HOP, fft_size=FFT_SIZE).T
    return np.concatenate([bands @ power[bins] for bins, bands in _filter_blocks()])


def compress(power: Floats) -> Floats:
    """Log power relative to its mean over the last two axes, so that level does not matter."""
    power = power + np.float32(SILENCE)
    mean = power.mean(axis=(-2, -1), keepdims=True)
    return (np.log(power / mean + np.float32(FLOOR)) + np.float32(6)) / np.float32(4)


def expand(spectrogram: Floats) -> Floats:
    """The power that `compress` was given, but for its level."""
    return np.exp(np.float32(4) * spectrogram - np.float32(6))


def low_share(power: Floats) -> float:
    """In decibels, how much of the power lies below 110 Hz and lasts, unlike a kick drum's."""
    return float(10 * np.log10(np.median(power[:LOW_BANDS].sum(0)) / power.sum(0).mean()))


def network_input(samples: Floats) -> Floats:
    """Shape (1, BANDS, frames), for a segment of any length."""
    return _network_input(np.asarray(samples, np.float32).tobytes())


@lru_cache(maxsize=1)  # both networks ask for each segment in turn
def _network_input(samples: bytes) -> Floats:
    at_least_a_second = samples.ljust(SAMPLE_RATE * 4, b"\0")
    return compress(mel_power(np.frombuffer(at_least_a_second, np.float32)))[None]
