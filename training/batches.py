"""Drawing batches: stems are mixed anew for every example, so no mix is heard twice."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from training import mixing
from training.augmentation import Crop, recorded_anew, summed
from training.casting import Cast, Part
from training.dataset import Table
from training.efficientat import EMBEDDING_SIZE as TEACHER_SIZE
from training.mixing import COLUMN, Truth
from training.pools import Pool
from training.remixes import Remixer
from training.spectrograms import Floats, chroma, loudness, unpacked

# The share of each batch that each of the Sampler's methods fills.
SHARES = {
    "take": 0.35,
    "soloist": 0.1,
    "mastered_mix": 0.03,
    "song": 0.14,
    "song_with_lead": 0.08,
    "song_with_band": 0.04,
    "remix": 0.16,
    "remix_with_stems": 0.065,
    "not_music": 0.035,
}
RAP = 0.03  # how often speech leads a band, and is then a voice
NOT_ASKED = np.full(TEACHER_SIZE, np.nan, np.float32)

Example = tuple[Floats, Truth, Floats]  # power, what is true of it, the teacher's embedding


class Batch(NamedTuple):
    inputs: Floats
    present: Floats
    may_lead: NDArray[np.bool_]
    solo: Floats
    teacher: Floats


class Sampler:
    """Draws from the cast's side of the validation split. `songs` must have been labelled."""

    def __init__(self, tables: dict[str, Table], cast: Cast) -> None:
        self._songs, self._mixes, self._cast = tables["songs"], tables["mixes"], cast
        weight = self._songs["weight"] * (self._songs["held_out"] == cast.held_out)
        heard = dict(zip(COLUMN, self._songs["present"].T, strict=True))
        acoustic = (heard["acoustic guitar"] == 1) + 0.5 * (heard["piano"] == 1)
        sparse = acoustic * (heard["drums"] != 1)
        self._song_pool = Pool(weight)
        self._backings = Pool(weight * (heard["voice"] == 0)) or self._song_pool
        self._sparse_songs = Pool(weight * sparse) or self._song_pool
        self._mix_pool = Pool((self._mixes["held_out"] == cast.held_out).astype(float))
        self._remixer = Remixer(self._songs, weight)

    def __bool__(self) -> bool:
        return bool(self._cast)

    def draw(self, size: int, rng: Generator, kind: str | None = None) -> Batch:
        kinds = [kind] * size if kind else rng.choice([*SHARES], size, p=[*SHARES.values()])
        powers, truths, teacher = zip(*(getattr(self, each)(rng) for each in kinds), strict=True)
        present, may_lead, solo = map(np.array, zip(*truths, strict=True))
        inputs = recorded_anew(np.stack(powers), rng)
        return Batch(inputs, present, may_lead, solo.astype(np.float32), np.stack(teacher))

    def take(self, rng: Generator) -> Example:
        parts = self._cast.take(rng)
        has_beat = any(part.role == "drums" for part in parts)
        if has_beat and len(parts) > 2 and rng.random() < RAP:
            parts[:1] = self._cast.rapper(rng)
        elif rng.random() < 0.04:
            parts.append(self._cast.noise(rng, -25, -3))
        return self._mixed(parts, rng)

    def soloist(self, rng: Generator) -> Example:
        parts = [self._cast.soloist(rng)]
        if rng.random() < 0.1:
            parts.append(self._cast.noise(rng, -35, -15))
        return self._mixed(parts, rng)

    def not_music(self, rng: Generator) -> Example:
        parts = [self._cast.noise(rng, 0, 0), self._cast.noise(rng, -20, 0)]
        return self._mixed(parts[: 1 + (rng.random() < 0.3)], rng)

    def mastered_mix(self, rng: Generator) -> Example:
        return _whole(self._mixes, self._mix_pool.draw(rng)[0], rng)

    def song(self, rng: Generator) -> Example:
        return _whole(self._songs, self._song_pool.draw(rng)[0], rng)

    def song_with_lead(self, rng: Generator) -> Example:
        """A real backing with a soloist in front."""
        [row] = self._backings.draw(rng)
        lead = self._cast.lead(chroma(unpacked(self._songs["spectrogram"][row])), rng)
        return self._overdubbed(_whole(self._songs, row, rng), [lead], rng)

    def song_with_band(self, rng: Generator) -> Example:
        """A real guitarist or pianist, perhaps singing, with some of a rendered band."""
        parts = [part for part in self._cast.take(rng) if part.role != "melody"]
        song = _whole(self._songs, self._sparse_songs.draw(rng)[0], rng)
        return self._overdubbed(song, parts, rng)

    def remix(self, rng: Generator) -> Example:
        return (*self._remixer.remix(rng), NOT_ASKED) if self._remixer else self.song(rng)

    def remix_with_stems(self, rng: Generator) -> Example:
        """With a soloist in front if nobody sings, or with one more accompanist."""
        remix = power, truth, _ = self.remix(rng)
        if truth.present[COLUMN["voice"]] == 0 and rng.random() < 0.6:
            parts = [self._cast.lead(chroma(power), rng)]
        else:
            parts = [self._cast.accompanist(chroma(power), rng)]
        return self._overdubbed(remix, parts, rng)

    def _overdubbed(self, example: Example, parts: list[Part], rng: Generator) -> Example:
        if not parts:
            return example
        song, (present, may_lead, _), _ = example
        powers = [song / np.float32(loudness(song)), *self._cast.powers(parts, rng)]
        own, *share = mixing.shares(powers)
        names = [part.instrument for part in parts]
        heard = [name for name, size in zip(names, share, strict=True) if size > 2 * mixing.AUDIBLE]
        added = mixing.presence(heard, names)
        # What was faint may now be covered, and NaN spreads unless one of the two is sure.
        present = np.where((present > 0) & (own < 0.3), np.nan, present)
        present = np.where(added == 1, 1, np.maximum(present, added))
        if parts[0].role == "melody":
            may_lead = mixing.leads(names) | (may_lead & (own > 0.65))
        solo = 0.0 if heard and own > 0.1 else np.nan
        return summed(powers, rng), Truth(present, may_lead, solo), NOT_ASKED

    def _mixed(self, parts: list[Part], rng: Generator) -> Example:
        _, names, roles, _ = zip(*parts, strict=True)
        powers = self._cast.powers(parts, rng)
        truth = mixing.truth(names, roles, mixing.shares(powers))
        return summed(powers, rng), truth, NOT_ASKED


def _whole(table: Table, row: int, rng: Generator) -> Example:
    stored = table["spectrogram"][row]
    truth = Truth(*(table[column][row] for column in Truth._fields))
    return Crop.random(stored.shape[1], rng).of(stored, rng), truth, table["imitated"][row]
