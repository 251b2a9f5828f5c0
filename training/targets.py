"""What the network should say of each clip of real music. NaN stands for "not known".

Teachers vote on every label, each as far as it is trusted there. A label is known where the vote is
clear, or where the catalogue settles it.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from indexer_plugins.recogniser.frontend import low_share
from indexer_plugins.recogniser.labels import BAND_OUTPUTS, BASSES, NON_INSTRUMENTS
from numpy.typing import NDArray
from scipy import ndimage
from scipy.special import expit
from torch import Tensor

from training import mixing, musicnn
from training.catalogue import Recording
from training.dataset import Plan, Table
from training.efficientat import AUDIOSET
from training.line_ups import MELODIC
from training.mixing import COLUMN, NOBODY
from training.probe import probe_logits
from training.spectrograms import Floats, unpacked


class Trust(NamedTuple):
    """A teacher's vote is `weight` times how far its logit lies above `even`."""

    even: float
    weight: float


# Set from how the logits spread over our own rock, pop, electronic, jazz and classical songs.
USUAL_TRUST = {"probe": Trust(-1, 0.6), "audioset": Trust(-2.7, 0.6)}
TRUST = {
    "drums": {"probe": Trust(0, 0.8)},
    "bass": {"probe": Trust(0.3, 0.7), "lows": Trust(-15, 0.25)},
    **{name: {"probe": Trust(-0.2, 1)} for name in BASSES},
    "electric guitar": {"probe": Trust(-1.2, 0.7), "musicnn": Trust(-2.3, 1.6)},
    "acoustic guitar": {
        "probe": Trust(-1, 0.4),
        "musicnn": Trust(-2.35, 1.6),
        "audioset": Trust(-3.3, 0.3),
    },
    "piano": {"probe": Trust(-1.4, 0.5), "musicnn": Trust(-1.8, 1.2), "audioset": Trust(-3.2, 0.4)},
    "voice": {"probe": Trust(-1.2, 0.6), "audioset": Trust(-4.5, 0.8)},
    "synthesizer": {
        "probe": Trust(-2, 0.4),
        "musicnn": Trust(-2.3, 1),
        "audioset": Trust(-3.5, 0.5),
    },
    "electric piano": {"probe": Trust(-1.5, 0.6), "audioset": Trust(-3.5, 0.4)},
}
# Where AudioSet's teacher hears one of these more strongly, the first is only its echo.
SOUND_ALIKES = {
    "piano": ("harpsichord", "electric piano", "harp"),
    "acoustic guitar": ("harp", "harpsichord", "banjo"),
}
# These play on for bars, so the clips around one are evidence for it.
STEADY = ("drums", "bass", *BASSES, "electric guitar", "acoustic guitar", "piano", "synthesizer")
NEIGHBOURHOOD = 7  # clips
LISTED = 1.7  # the vote for an instrument that the publisher names for the whole recording
OWN_WEIGHT = 0.35  # of the network's own vote, once it has one
# Teachers miss more than they invent, so it takes more to call an instrument absent.
PRESENT_ABOVE = 0.9
ABSENT_BELOW = np.array([-1.8 if name in (*STEADY, "voice") else -3.2 for name in BAND_OUTPUTS])
# Rendered guitars are the least like real ones, so here even an unclear vote is worth learning.
GRADED = ("acoustic guitar", "electric guitar")
OFTEN_ALONE = ("piano", "acoustic guitar", "harp", "organ", "harpsichord", "electric guitar")
LEAD_KINDS = ("accompanied", "lead")


class Teachers:
    """Adds to the tables the embeddings to imitate, and labels the songs."""

    def __init__(self, tables: dict[str, Table], plan: Plan) -> None:
        songs, mixes = tables["songs"], tables["mixes"]
        embeddings = mixes["embedding"].astype(np.float32)
        mean, deviation = embeddings.mean(0), embeddings.std(0).mean() + 1e-6
        for table in (songs, mixes):
            table["imitated"] = (table["embedding"] - mean) / np.float32(deviation)
        taught = ~mixes["held_out"]
        probe = probe_logits(mixes["imitated"][taught], mixes["present"][taught], songs["imitated"])

        recordings = {
            each.path.relative_to(plan.sources).as_posix(): each
            for source in plan.catalogue.values()
            for each in source
        }
        self._songs = [
            (recordings[name], np.flatnonzero(songs["song"] == name))
            for name in dict.fromkeys(songs["song"].tolist())
        ]
        self._sung = songs["sung"]
        lows = np.array([low_share(unpacked(stored)) for stored in songs["spectrogram"]])
        self._votes = np.concatenate(
            [
                votes(probe[rows], songs["audioset"][rows], songs["tags"][rows], lows[rows])
                for _, rows in self._songs
            ]
        )

    def labels(self, own_logits: Tensor | None = None) -> Table:
        """Columns for the table of songs: those of a Truth, `weight` and `held_out`."""
        vote = self._votes
        if own_logits is not None:
            vote = (1 - OWN_WEIGHT) * vote + OWN_WEIGHT * own_logits.numpy()
        labelled = [song_labels(song, vote[rows], self._sung[rows]) for song, rows in self._songs]
        return {name: np.concatenate([each[name] for each in labelled]) for name in labelled[0]}


def votes(probe: Floats, audioset: Floats, tags: Floats, lows: Floats) -> Floats:
    """The teachers' vote on each of BAND_OUTPUTS, as a logit, for the clips of one song."""
    heard = {name: audioset[:, list(classes)].max(1) for name, classes in AUDIOSET.items()}
    asked = np.flatnonzero(~np.isnan(tags[:, 0]))
    total = np.zeros(probe.shape, np.float32)
    for name, column in COLUMN.items():
        for teacher, (even, weight) in TRUST.get(name, USUAL_TRUST).items():
            if teacher == "probe":
                total[:, column] += weight * (probe[:, column] - even)
            elif teacher == "lows":
                total[:, column] += weight * (np.clip(lows, -35, -10) - even)
            elif teacher == "audioset" and name in heard:
                rivals = [heard[other] - even for other in SOUND_ALIKES.get(name, ())]
                outdone = np.max([np.zeros(len(probe)), *rivals], 0)
                total[:, column] += weight * (heard[name] - even - outdone)
            elif teacher == "musicnn" and len(asked):
                logits = np.interp(np.arange(len(probe)), asked, tags[asked, musicnn.TAGS[name]])
                total[:, column] += weight * (logits - even)
    return total


def song_labels(song: Recording, vote: Floats, sung: Floats) -> Table:
    """`sung` is the share of each clip in which someone sings, or NaN."""
    vote, steady = vote.copy(), _columns(STEADY)
    around = ndimage.uniform_filter1d(vote[:, steady], NEIGHBOURHOOD, axis=0, mode="nearest")
    vote[:, steady] = (vote[:, steady] + around) / 2
    listed = mixing.presence(song.instruments, song.perhaps)
    vote[:, listed == 1] += LISTED
    present = np.select([vote > PRESENT_ABOVE, vote < ABSENT_BELOW], [1, 0], np.nan)
    graded = _columns(GRADED)
    present[:, graded] = np.where(np.isnan(present), expit(vote), present)[:, graded]
    present = present.astype(np.float32)
    if song.kind == "ensemble":
        unlisted = listed == 0
        unlisted[_columns(BASSES)] &= "bass" not in song.instruments
        present[:, unlisted] = 0
    present[:, _columns((*song.absent, *NON_INSTRUMENTS))] = 0
    present[np.ix_(present[:, COLUMN["bass"]] == 0, _columns(BASSES))] = 0
    timed = ~np.isnan(sung)
    present[timed, COLUMN["voice"]] = np.select([sung > 0.4, sung == 0], [1, 0], np.nan)[timed]
    if song.kind in LEAD_KINDS:
        present[:, COLUMN[song.instruments[0]]] = 1
    return {
        "present": present,
        "may_lead": _possible_leads(song, present),
        "solo": _solo(song, present),
        "weight": np.full(len(vote), song.clips),
        "held_out": np.full(len(vote), song.held_out),
    }


def _possible_leads(song: Recording, present: Floats) -> NDArray[np.bool_]:
    """A singer leads. Where the lead is not known, it is at least not one that is absent."""
    if song.kind in LEAD_KINDS:
        return np.tile(mixing.leads(song.instruments[:1]), (len(present), 1))
    possible = np.column_stack([present[:, :NOBODY] != 0, np.ones(len(present), bool)])
    possible[:, _columns(("drums", *BASSES))] = False
    melody_heard = (present[:, _columns(MELODIC)] == 1).any(1)
    possible[melody_heard, NOBODY] = False
    possible[present[:, COLUMN["voice"]] == 1] = mixing.leads(["voice"])
    return possible


def _solo(song: Recording, present: Floats) -> Floats:
    playing = present[:, _columns(n for n in BAND_OUTPUTS if n not in BASSES)] == 1
    none_plays_alone = (present[:, _columns(OFTEN_ALONE)] != 1).all(1)
    several = (playing.sum(1) > 1) | (song.kind == "accompanied")
    if song.kind == "band" or (song.kind == "ensemble" and len(song.instruments) > 1):
        several |= none_plays_alone
    return np.where(several, 0, np.nan).astype(np.float32)


def _columns(names: Iterable[str]) -> list[int]:
    return [COLUMN[name] for name in names]
