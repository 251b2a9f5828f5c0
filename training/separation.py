"""Splitting real songs into drums, bass, voice and the rest, so that they can be mixed anew.

Nearly every real band has drums, a bass and a guitar. A network that hears only whole songs learns
to expect them in anything that sounds like a record.
"""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import torch
from indexer_plugins.recogniser.frontend import compress
from indexer_plugins.recogniser.labels import BASSES
from numpy.random import Generator
from torch import Tensor

from training.augmentation import Crop, summed
from training.casting import Cast, Part
from training.dataset import Table
from training.descent import Descent, Schedule
from training.mixing import COLUMN
from training.pools import Pool
from training.separator import PARTS, Separator, separation_loss
from training.spectrograms import Bytes, Floats, loudness, packed_shares, unpacked

REAL_REST = 0.3  # how often a real clip without drums, bass or voice joins the stems
CLIPS_AT_ONCE = 32


def fit_separator(
    cast: Cast, songs: Table, whole: Schedule, checkpoint: Path, jobs: int = 1
) -> Separator:
    """On a small part of the band network's `whole` schedule. `songs` must have been labelled."""
    steps, batch = math.ceil(whole.steps / 5), whole.batch // 4
    schedule = replace(whole, steps=steps, batch=batch, learning_rate=4e-3, weight_decay=0.05)
    torch.manual_seed(schedule.seed)
    separator = Separator()
    convolutions = [each for each in separator.modules() if isinstance(each, torch.nn.Conv2d)]
    descent = Descent(separator, [each.weight for each in convolutions[1:]], schedule, checkpoint)
    only_rest = (songs["present"][:, [COLUMN[name] for name in PARTS[:-1]]] == 0).all(1)
    guitars = songs["present"][:, [COLUMN["electric guitar"], COLUMN["acoustic guitar"]]] == 1
    rests = Pool(only_rest * ~songs["held_out"] * (1.0 + 8 * guitars.any(1)))
    descent.run(partial(_batch, cast, songs["spectrogram"], rests), _loss, schedule.steps, jobs)
    return separator


@torch.no_grad()
def separate(separator: Separator, spectrograms: Bytes) -> Bytes:
    """Each part's share of the power, in the steps of a packed spectrogram."""
    shares = np.empty((len(spectrograms), len(PARTS), *spectrograms.shape[1:]), np.uint8)
    for first in range(0, len(shares), CLIPS_AT_ONCE):
        some = slice(first, first + CLIPS_AT_ONCE)
        logits = separator(torch.from_numpy(compress(unpacked(spectrograms[some]))))
        shares[some] = packed_shares(logits.softmax(1).numpy())
    return shares


def _loss(separator: Separator, batch: list[Tensor]) -> Tensor:
    inputs, shares, weights = batch
    return separation_loss(separator(inputs), shares, weights)


def _batch(cast: Cast, songs: Bytes, rests: Pool, size: int, rng: Generator) -> list[Floats]:
    examples = (_example(cast, songs, rests, rng) for _ in range(size))
    mixes, shares = map(np.stack, zip(*examples, strict=True))
    heard = np.sqrt(np.sqrt(mixes / mixes.mean((1, 2), keepdims=True)))
    return [compress(mixes), shares, heard]


def _example(cast: Cast, songs: Bytes, rests: Pool, rng: Generator) -> tuple[Floats, Floats]:
    """A mix, and each part's share of it. Takes without drums are often drawn again."""
    parts = cast.take(rng)
    if all(part.role != "drums" for part in parts):
        parts = cast.take(rng)
    powers, places = cast.powers(parts, rng), [PARTS.index(_part_of(part)) for part in parts]
    if rests and rng.random() < REAL_REST:
        stored = songs[rests.draw(rng)[0]]
        power = Crop.random(stored.shape[1], rng).of(stored, rng)
        powers.append(power * np.float32(10 ** (rng.normal(-2, 3) / 10) / loudness(power)))
        places.append(PARTS.index("rest"))
    apart = np.full((len(PARTS), *powers[0].shape), 1e-20, np.float32)
    for place, power in zip(places, powers, strict=True):
        apart[place] += power
    return summed(powers, rng), apart / apart.sum(0)


def _part_of(part: Part) -> str:
    if part.instrument in BASSES:
        return "bass"
    return part.instrument if part.instrument in PARTS else "rest"
