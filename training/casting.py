"""Choosing the stems that play together in an example, and how loud each is."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from training import mixing
from training.augmentation import Crop, without_lows
from training.dataset import Table
from training.line_ups import HORNS, MELODIC
from training.pools import Pool, evened
from training.spectrograms import Floats, chroma, loudness, unpacked
from training.stems import NOT_MUSIC

AUDITIONS = 5  # stems that are tried for the one nearest in key
GUEST_LEAD = 0.3  # how often a take's lead is replaced by any soloist
REAL_PARTS = (0.1, 0.1, 0.1, 0.8)  # how often a take's parts are replaced by recordings
RHYTHM_SECTION = ("drums", "electric bass", "electric guitar", "acoustic guitar", "piano")


class Part(NamedTuple):
    row: int  # in the table of stems
    instrument: str
    role: str
    level: float  # its loudness, as a power


class Cast:
    """The stems on one side of the validation split."""

    def __init__(self, stems: Table, *, held_out: bool = False) -> None:
        self.held_out = held_out
        self._stored, self._following = stems["spectrogram"], stems["following"]
        self._names, self._roles = stems["instrument"].tolist(), stems["role"].tolist()
        usable, name, role = stems["held_out"] == held_out, stems["instrument"], stems["role"]
        self._chroma = np.zeros((len(name), 12), np.float32)
        for row in np.flatnonzero(usable & (role != "drums")):
            self._chroma[row] = chroma(unpacked(self._stored[row]))

        def pool(chosen: NDArray[np.bool_]) -> Pool:
            return evened(stems, usable & chosen)

        alone, music = self._following == 0, role != NOT_MUSIC
        self._takes = Pool((usable & (self._following > 0)).astype(float))
        self._soloists = pool(music & (alone | np.isin(role, ("bass", "drums"))))
        self._leads = pool(alone & np.isin(name, (*MELODIC, *HORNS)))
        self._real = {each: pool(alone & stems["real"] & (name == each)) for each in RHYTHM_SECTION}
        self._accompanists = pool(np.isin(name, (*RHYTHM_SECTION, "organ")) & (role != "melody"))
        self._singers = pool(alone & stems["real"] & (name == "voice"))
        self._noises, self._speech = pool(~music), pool(name == "speech")

    def __bool__(self) -> bool:
        return bool(self._takes and self._noises)

    def take(self, rng: Generator) -> list[Part]:
        """A rendered ensemble with some of its parts left out or replaced."""
        [first] = self._takes.draw(rng)
        rows = np.arange(first, first + self._following[first] + 1)
        key, parts = self._chroma[rows].sum(0), []
        real = REAL_PARTS[rng.integers(len(REAL_PARTS))]
        for place, level in mixing.balance([self._roles[row] for row in rows], rng).items():
            row = rows[place]
            name, role = self._names[row], self._roles[row]
            if role == "melody" and self._leads and rng.random() < GUEST_LEAD:
                row = self._in_key(self._leads, key, rng)
                name = self._names[row]
            elif name == "voice" and self._singers and rng.random() < 0.5:
                row = self._in_key(self._singers, key, rng)
            elif role != "melody" and self._real.get(name) and rng.random() < real:
                row = self._in_key(self._real[name], key, rng)
                role = "whole" if role == "chords" else role
            parts.append(Part(row, name, role, level))
        return parts

    def soloist(self, rng: Generator) -> Part:
        [row] = self._soloists.draw(rng)
        return Part(row, self._names[row], self._roles[row], 1.0)

    def lead(self, key: Floats, rng: Generator) -> Part:
        """A singer or a melody instrument, to stand in front of a backing in that key."""
        pool = self._singers if rng.random() < 0.2 else self._leads
        row = self._in_key(pool or self._soloists, key, rng)
        return Part(row, self._names[row], "melody", 10 ** (rng.normal(-2, 3) / 10))

    def accompanist(self, key: Floats, rng: Generator) -> Part:
        """Drums, a bass or a chordal instrument, to join a band in that key."""
        row = self._in_key(self._accompanists or self._soloists, key, rng)
        role = self._roles[row]
        return Part(row, self._names[row], role, mixing.level(role, rng))

    def rapper(self, rng: Generator) -> list[Part]:
        """A speaker who counts as a voice, if there are any speakers."""
        return [Part(self._speech.draw(rng)[0], "voice", "melody", 1.0)] if self._speech else []

    def noise(self, rng: Generator, low: float, high: float) -> Part:
        """At a level between `low` and `high` decibels."""
        [row] = self._noises.draw(rng)
        return Part(row, self._names[row], NOT_MUSIC, 10 ** (rng.uniform(low, high) / 10))

    def powers(self, parts: list[Part], rng: Generator) -> list[Floats]:
        """The spectrogram of each part, at its level and with another tone."""
        crop, powers = Crop.random(self._stored.shape[2], rng), []
        for row, _, role, level in parts:
            power = crop.of(self._stored[row], rng)
            # The crop may hold only a note's last echo, which must stay faint.
            least = 0.2 * loudness(unpacked(self._stored[row, :, ::6]))
            if role not in ("bass", "drums") and rng.random() < 0.35:  # as in a mixing desk
                power = without_lows(power, rng.uniform(80, 260), 4)
            powers.append(power * np.float32(level / max(loudness(power), least)))
        return powers

    def _in_key(self, pool: Pool, key: Floats, rng: Generator) -> int:
        tried = pool.draw(rng, AUDITIONS)
        # Only among one instrument's stems, or those with clear pitches would always win.
        tried = tried[[self._names[row] == self._names[tried[0]] for row in tried]]
        return int(tried[np.argmax(self._chroma[tried] @ key)])
