"""Separating songs and mixing them anew, on spectrograms in which each part has its own bands."""

import numpy as np
import pytest
import torch
from indexer_plugins.recogniser.frontend import BANDS

from training import mixing
from training.mixing import COLUMN
from training.remixes import Remixer
from training.separation import separate
from training.separator import PARTS, Separator, separation_loss
from training.spectrograms import packed, packed_shares, unpacked

WIDTH = BANDS // len(PARTS)
SHARES = np.repeat(np.eye(len(PARTS), dtype=np.float32), WIDTH, 1)[:, :, None].repeat(150, 2)
BAND = ("drums", "electric bass", "voice", "electric guitar")


def remixer(*line_ups):
    songs = {
        "spectrogram": np.stack([packed(np.ones((BANDS, 150), np.float32))] * len(line_ups)),
        "shares": np.stack([packed_shares(SHARES)] * len(line_ups)),
        "present": np.stack([mixing.presence(*each) for each in line_ups]),
        "may_lead": np.stack([mixing.leads(["voice"])] * len(line_ups)),
    }
    return Remixer(songs, np.ones(len(line_ups)))


def sounds(power, part):
    """Away from the edges of its bands, which a change of tuning moves."""
    first = PARTS.index(part) * WIDTH
    return power[first + 2 : first + WIDTH - 2].mean() > 1e-7 * power.mean()


def remixes(songs, count=300):
    rng = np.random.default_rng(0)
    return [songs.remix(rng) for _ in range(count)]


@pytest.mark.parametrize(
    ("part", "label"), [("drums", "drums"), ("bass", "bass"), ("rest", "electric guitar")]
)
def test_a_part_is_called_absent_just_when_it_is_left_out(part, label):
    drawn = remixes(remixer([BAND]))
    kept = np.array([sounds(power, part) for power, _ in drawn])
    labels = np.array([truth.present[COLUMN[label]] for _, truth in drawn])
    assert 0.1 < kept.mean() < 0.9
    assert ((labels == 0) == ~kept).all() and (labels[kept] == 1).mean() > 0.8


def test_a_backing_is_not_called_unsung_because_the_singer_separates_badly():
    backings = [
        t for p, t in remixes(remixer([BAND])) if sounds(p, "rest") and not sounds(p, "voice")
    ]
    assert backings and all(np.isnan(truth.present[COLUMN["voice"]]) for truth in backings)


def test_a_part_that_is_not_known_to_play_stays_in_the_rest():
    layers = remixer([("electric bass", "piano"), ("drums",)]).layers(0, np.random.default_rng(0))
    assert set(layers) == {"bass", "rest"}
    assert sounds(layers["rest"].power, "drums") and not sounds(layers["rest"].power, "bass")
    assert np.isnan(layers["rest"].present[COLUMN["drums"]])


def test_a_guitarist_borrows_the_drums_of_another_song():
    drawn = [truth.present for _, truth in remixes(remixer([("acoustic guitar",)], [BAND]))]
    assert any(each[COLUMN["acoustic guitar"]] == each[COLUMN["drums"]] == 1 for each in drawn)


@pytest.mark.parametrize("frames", [50, 120, 150])
def test_the_shares_of_a_clip_add_up_to_all_of_it(frames):
    stored = np.random.default_rng(0).integers(0, 255, (2, BANDS, frames), np.uint8)
    shares = unpacked(separate(Separator().eval(), stored))
    assert shares.shape == (2, len(PARTS), BANDS, frames)
    np.testing.assert_allclose(shares.sum(1), 1, atol=0.05)


def test_the_true_shares_have_the_least_loss():
    generator = torch.Generator().manual_seed(0)
    true, noise = torch.randn((2, 1, len(PARTS), 8, 8), generator=generator)
    loss = [
        separation_loss(true + k * noise, true.softmax(1), torch.ones(1, 8, 8)) for k in range(3)
    ]
    assert loss[0] < loss[1] < loss[2]
