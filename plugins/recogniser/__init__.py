"""The bundled recogniser: two features, and the classifier that reads them.

Each feature is the embedding of a network. The first network is best at naming a soloist, and the
band network at hearing who plays in a mix.
"""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import indexer

from .labels import LABELS

if TYPE_CHECKING:
    import numpy as np

    from .scoring import Opinion

MODELS = Path(__file__).parent
EMBEDDER_FILE = "embedder.onnx"
HEAD_FILE = "head.onnx"
BAND_EMBEDDER_FILE = "band-embedder.onnx"
BAND_HEAD_FILE = "band-head.onnx"
SAMPLE_RATE = 16_000
EMBEDDING_SIZE = 128
BAND_EMBEDDING_SIZE = 64
SEGMENTS_AT_ONCE = 500  # so that memory does not grow with the file
STEPS_PER_UNIT = 24  # the values have unit variance, so int8 holds five deviations
STEPS_PER_DECIBEL = 3  # of the low share


class _Networks:
    """Some ONNX files, loaded on first use."""

    def __init__(self, *paths: Path) -> None:
        self._paths = paths

    @cached_property
    def parameters(self) -> Mapping[str, str]:
        """Retrained weights make stored results stale, with no version to remember to raise."""
        weights = b"".join(path.read_bytes() for path in self._paths)
        return {"weights": hashlib.sha256(weights).hexdigest()[:12]}

    @cached_property
    def _sessions(self) -> list[Any]:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1  # a scan already has a worker on each core
        return [
            onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
            for path in self._paths
        ]


class Embedding(_Networks):
    """What the recogniser's network for soloists hears in a segment, in 128 bytes."""

    name = "embedding"
    version = "1"
    names = tuple(f"embedding_{number}" for number in range(EMBEDDING_SIZE))
    sample_rate = SAMPLE_RATE
    dtype = "int8"

    def __init__(self, path: Path = MODELS / EMBEDDER_FILE) -> None:
        super().__init__(path)

    def extract(self, samples: np.ndarray) -> np.ndarray:
        from .frontend import network_input

        return self.embed(network_input(samples))

    def embed(self, spectrogram: np.ndarray) -> np.ndarray:
        """The stored values for a compressed mel spectrogram of shape (1, bands, frames)."""
        import numpy as np

        (values,) = self._sessions[0].run(None, {"spectrogram": spectrogram})
        return np.clip(np.rint(values[0] * STEPS_PER_UNIT), -127, 127).astype(np.int8)


class BandEmbedding(Embedding):
    """What the recogniser's network for bands hears in a segment, and its low share: 65 bytes."""

    name = "band-embedding"
    names = (*(f"band_embedding_{number}" for number in range(BAND_EMBEDDING_SIZE)), "low_share")

    def __init__(self, path: Path = MODELS / BAND_EMBEDDER_FILE) -> None:
        super().__init__(path)

    def embed(self, spectrogram: np.ndarray) -> np.ndarray:
        import numpy as np

        from .frontend import expand, low_share

        steps = round(low_share(expand(spectrogram[0])) * STEPS_PER_DECIBEL)
        return np.append(super().embed(spectrogram), np.int8(max(steps, -127)))


class Recogniser(_Networks):
    """Which instruments are audible, which is in front, and whether it plays alone."""

    name = "recogniser"
    version = "2"
    features = (Embedding.name, BandEmbedding.name)
    instruments = LABELS
    priority = 100

    def __init__(self, band_head: Path = MODELS / BAND_HEAD_FILE) -> None:
        super().__init__(MODELS / HEAD_FILE, band_head)

    def classify(self, features: Mapping[str, np.ndarray]) -> indexer.Scores:
        import numpy as np

        from .scoring import REACH, scores

        margin, parts = REACH + 1, []  # a rest looks one further
        for start in range(0, len(features[Embedding.name]), SEGMENTS_AT_ONCE):
            before = min(start, margin)
            block = slice(start - before, start + SEGMENTS_AT_ONCE + margin)
            found = scores(*self.opinions({name: features[name][block] for name in self.features}))
            own = slice(before, before + SEGMENTS_AT_ONCE)
            parts.append([np.asarray(x)[own] for x in (found.instruments, found.solo, found.lead)])
        return indexer.Scores(*map(np.concatenate, zip(*parts, strict=True)))

    def opinions(self, features: Mapping[str, np.ndarray]) -> list[Opinion]:
        """What each network's head makes of its stored embeddings."""
        from .scoring import Opinion, with_bass_limited

        first, second = (features[name].astype("float32") for name in self.features)
        embeddings = first / STEPS_PER_UNIT, second[:, :-1] / STEPS_PER_UNIT
        soloist, band = (
            Opinion(embedding, *head.run(None, {"embedding": embedding}))
            for embedding, head in zip(embeddings, self._sessions, strict=True)
        )
        return [soloist, with_bass_limited(band, second[:, -1] / STEPS_PER_DECIBEL)]


@indexer.hookimpl
def register_features() -> list[Embedding]:
    return [Embedding(), BandEmbedding()]


@indexer.hookimpl
def register_classifiers() -> list[Recogniser]:
    return [Recogniser()]
