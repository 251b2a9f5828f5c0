"""Separated songs, mixed anew with parts left out or taken from another song."""

from typing import NamedTuple

import numpy as np
from indexer_plugins.recogniser.labels import BAND_OUTPUTS, BASSES
from numpy.random import Generator

from training import mixing
from training.augmentation import Crop, summed
from training.dataset import Table
from training.mixing import COLUMN, Truth
from training.pools import Pool
from training.separator import PARTS
from training.spectrograms import Floats, loudness, unpacked

KEPT = {"drums": 0.55, "bass": 0.55, "voice": 0.75, "rest": 0.75}
# How often a second song fills each gap. Otherwise the marks of separating would tell of a gap.
BORROWED = 0.25
LEVEL_SPREAD = 2.5  # decibels
SCARCE = ("acoustic guitar", "electric guitar", "piano")  # songs with these are drawn more often
_COLUMNS = {
    "drums": [COLUMN["drums"]],
    "bass": [COLUMN[name] for name in ("bass", *BASSES)],
    "voice": [COLUMN["voice"], COLUMN["choir"]],
}


class Layer(NamedTuple):
    """One part of a song."""

    power: Floats
    present: Floats
    may_lead: np.ndarray


class Remixer:
    """`songs` must have been labelled and separated. `weight` says how often each is drawn."""

    def __init__(self, songs: Table, weight: np.ndarray) -> None:
        self._songs = songs
        heard = {name: songs["present"][:, column] == 1 for name, column in COLUMN.items()}
        parts = np.sum([heard[name] for name in _COLUMNS], 0)
        scarce = np.any([heard[name] for name in SCARCE], 0)
        self._first = Pool(weight * (parts + 1.5 * heard["acoustic guitar"]) * (1 + 2 * scarce))
        self._second = Pool(weight * heard["drums"] * heard["bass"] * (1 + scarce))

    def __bool__(self) -> bool:
        return bool(self._first and self._second)

    def remix(self, rng: Generator) -> tuple[Floats, Truth]:
        own = self.layers(self._first.draw(rng)[0], rng)
        kept = {part: layer for part, layer in own.items() if rng.random() < KEPT[part]}
        gaps = [part for part in PARTS if part not in kept]
        # A guitarist or a pianist without a band gets one more often.
        chance = BORROWED if "drums" in own else 2.5 * BORROWED
        if wanted := [part for part in gaps if rng.random() < chance]:
            other = self.layers(self._second.draw(rng)[0], rng)
            kept |= {part: other[part] for part in wanted if part in other}
        if len(kept) < 2:
            kept = {"rest": own["rest"]} | kept
        return _mixed(kept, rng)

    def layers(self, row: int, rng: Generator) -> dict[str, Layer]:
        """A part that is not known to play stays in the rest."""
        stored, present = self._songs["spectrogram"][row], self._songs["present"][row].copy()
        crop = Crop.random(stored.shape[1], rng)
        power = crop.of(stored, rng)
        power /= np.float32(loudness(power))
        shares = dict(zip(PARTS, unpacked(crop.cut(self._songs["shares"][row])), strict=True))
        layers, may_lead = {}, self._songs["may_lead"][row]
        for part, columns in _COLUMNS.items():
            if present[columns[0]] != 1:
                shares["rest"] += shares[part]
                continue
            its_own = np.zeros(len(BAND_OUTPUTS), np.float32)
            its_own[columns], present[columns] = present[columns], 0
            layers[part] = Layer(power * shares[part], its_own, mixing.leads(["nobody"]))
        if "voice" in layers:  # it separates badly, so some of it may be left in the backing
            layers["voice"] = layers["voice"]._replace(may_lead=may_lead)
            present[_COLUMNS["voice"]], may_lead = np.nan, mixing.leads(["voice", "nobody"])
        return layers | {"rest": Layer(power * shares["rest"], present, may_lead)}


def _mixed(layers: dict[str, Layer], rng: Generator) -> tuple[Floats, Truth]:
    gains = (10 ** (rng.normal(0, LEVEL_SPREAD, len(layers)) / 10)).astype(np.float32)
    powers = [layer.power * gain for layer, gain in zip(layers.values(), gains, strict=True)]
    audible = mixing.shares(powers) > mixing.AUDIBLE
    present = np.array([layer.present for layer in layers.values()])
    present[~audible[:, None] & (present > 0)] = np.nan
    present = np.where((present == 1).any(0), 1, present.max(0))  # NaN spreads unless one is sure
    may_lead = np.any([layer.may_lead for layer in layers.values()], 0)
    if "voice" in layers and present[COLUMN["voice"]] == 1:
        may_lead = layers["voice"].may_lead
    truth = Truth(present, may_lead, 0.0 if audible.sum() > 1 else np.nan)
    return summed(powers, rng), truth
