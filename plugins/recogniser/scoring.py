"""From the two heads' logits for a file's segments to the scores that are stored.

The constants were chosen on held-out players, songs and multitracks.
"""

from typing import NamedTuple

import numpy as np

from indexer import INSTRUMENTS as STANDARD
from indexer import Scores

from .labels import BAND_OUTPUTS, BASSES, INSTRUMENTS, LABELS, SOLOIST_LABELS

LIKENESS_POWER = 2
REACH = 4  # segments on each side that may lend evidence
VOICE_LIFT = 0.5  # in logits, the most that they add to a voice: a break is not sung
SOLO_PRIOR = 3.5  # in logits: training has far more faintly accompanied soloists than music does
# The band network's share in deciding what is heard, whether it is a solo, who the soloist is, and
# who leads.
BAND_SAY_ON_HEARD = 0.8
BAND_SAY_ON_SOLO = 0.5
BAND_SAY_ON_SOLOIST = 0.15
BAND_SAY_ON_LEAD = 0.5
# The logit from which a label counts as heard. The network is quick to hear drums and a voice,
# and slow to hear a melody instrument.
USUAL_THRESHOLD = -1.0
THRESHOLDS = {
    "drums": 2.6,
    "bass": 1.0,
    "electric guitar": 0.2,
    "voice": 3.6,
    "acoustic guitar": -0.6,
    "piano": -1.4,
    **dict.fromkeys(("synthesizer", "choir", "speech", "applause"), 0.0),
    **dict.fromkeys(("violin", "cello", "flute", "clarinet", "organ"), -2.2),
    **dict.fromkeys(("saxophone", "trumpet", "trombone"), -2.2),
}
# Up to this logit a label scores nothing, which keeps the index small. The further labels are
# seldom searched with a low `--min-score`, so their faint scores are given up first.
UNHEARD, UNHEARD_FURTHER = -5.3, -2.0
LEAST_LOW_SHARE = -24  # in decibels; under it, no bass is heard in a band
BASS_PER_DECIBEL = 0.2  # in logits
FAINT = 0.4  # a lead must be this audible to count in full
BACKGROUND = 0.7  # what a sure instrument scores when another is in front
BRIDGE = 0.8  # a rest scores this share of the weaker phrase beside it

_COUNT = len(INSTRUMENTS)
_BASSES = [LABELS.index(name) for name in BASSES]
_THRESHOLDS = np.array([THRESHOLDS.get(name, USUAL_THRESHOLD) for name in BAND_OUTPUTS])
_UNHEARD = np.where(np.isin(BAND_OUTPUTS, (*STANDARD, "bass")), UNHEARD, UNHEARD_FURTHER)
_VOICE = LABELS.index("voice")
_ANY_BASS = [BAND_OUTPUTS.index("bass")]


class Opinion(NamedTuple):
    """A network's embedding of n segments, and its head's logits.

    Shapes: (n, values), (n, outputs), (n, instruments + 1) with "nobody" last, and (n,).
    """

    embedding: np.ndarray
    present: np.ndarray
    lead: np.ndarray
    solo: np.ndarray


def scores(soloist: Opinion, band: Opinion) -> Scores:
    """A score for each of LABELS, from the opinions of the soloist and the band network."""
    band = band._replace(present=_heard_by_both(soloist, band))
    singing = band.present[:, _VOICE] + VOICE_LIFT
    soloist, band = _pool_with_neighbours(soloist), _pool_with_neighbours(band)
    band.present[:, _VOICE] = np.minimum(band.present[:, _VOICE], singing)
    audible, others = np.split(_audible(band.present), [_COUNT], axis=1)
    # The soloist network takes dense distortion for noise, so both must hear no music.
    two_players = np.sort(_sigmoid(band.present[:, :_COUNT]), axis=1)[:, -2:-1]
    no_soloist = _softmax(soloist.lead)[:, -1:]
    resting = no_soloist * (1 - two_players)
    alone = _sigmoid(_between(soloist.solo + SOLO_PRIOR, band.solo, BAND_SAY_ON_SOLO))[:, None]
    alone = np.minimum(alone, 1 - no_soloist * two_players)

    # Being in front is evidence too, as far as the instrument is heard at all.
    behind = np.interp(audible, [0, 0.5, 1], [0, 0.5, BACKGROUND])
    front = _in_front(soloist, band, BAND_SAY_ON_LEAD) * np.minimum(1, behind / FAINT)
    among_others = (behind + (1 - behind) * front) * (1 - resting)
    leading = front * (1 - _softmax(band.lead)[:, -1:]) * (1 - resting)
    # A soloist is one instrument, so there the candidates compete for one score.
    by_itself = _in_front(soloist, band, BAND_SAY_ON_SOLOIST) * (1 - resting)
    instruments = _bridge_rests(_between(among_others, by_itself, alone), resting)
    lead = _bridge_rests(_between(leading, by_itself, alone), resting)
    return Scores(
        instruments=np.hstack([instruments, others]),
        solo=_bridge_rests(alone * (1 - resting), resting)[:, 0],
        lead=np.hstack([lead, np.zeros_like(others)]),
    )


def with_bass_limited(band: Opinion, low_shares: np.ndarray) -> Opinion:
    """A bass is no surer than the power below 110 Hz allows. That power alone proves none."""
    limit = THRESHOLDS["bass"] + BASS_PER_DECIBEL * (low_shares - LEAST_LOW_SHARE)
    present = band.present.copy()
    present[:, _ANY_BASS] = np.minimum(present[:, _ANY_BASS], limit[:, None])
    return band._replace(present=present)


def _heard_by_both(soloist: Opinion, band: Opinion) -> np.ndarray:
    known, logits = len(SOLOIST_LABELS), band.present.copy()
    logits[:, :known] = _between(soloist.present, logits[:, :known], BAND_SAY_ON_HEARD)
    return logits


def _audible(logits: np.ndarray) -> np.ndarray:
    """For each of LABELS, 0.5 at its threshold. Any bass that plays is the likeliest kind."""
    faint = 0.5 * (np.maximum(logits - _UNHEARD, 0) / (_THRESHOLDS - _UNHEARD)) ** 2
    audible = np.where(logits < _THRESHOLDS, faint, _sigmoid(logits - _THRESHOLDS))
    kinds = logits[:, _BASSES]
    audible[:, _BASSES] = audible[:, _ANY_BASS] * np.exp(2 * (kinds - kinds.max(1, keepdims=True)))
    return audible[:, : len(LABELS)]


def _in_front(soloist: Opinion, band: Opinion, band_say: float) -> np.ndarray:
    """Who is in front, if anyone is. Only the band network knows the last instruments."""
    known = len(SOLOIST_LABELS)
    chances = _softmax(band.lead[:, :-1])
    together = _between(soloist.lead[:, :-1], band.lead[:, :known], band_say)
    chances[:, :known] = _softmax(together) * chances[:, :known].sum(1, keepdims=True)
    return chances


def _between(first: np.ndarray, second: np.ndarray, share: float | np.ndarray) -> np.ndarray:
    return first + share * (second - first)


def _sigmoid(logits: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(logits / 2)


def _softmax(logits: np.ndarray) -> np.ndarray:
    powers = np.exp(logits - logits.max(1, keepdims=True))
    return powers / powers.sum(1, keepdims=True)


def _pool_with_neighbours(opinion: Opinion) -> Opinion:
    """A mean in which a neighbour counts as far as it sounds alike, so that edges stay sharp."""
    embedding, logits = opinion.embedding, np.column_stack(opinion[1:])
    direction = embedding / (np.linalg.norm(embedding, axis=1, keepdims=True) + 1e-6)
    total, weight = logits.copy(), np.ones((len(logits), 1), logits.dtype)
    for distance in range(1, REACH + 1):
        cosine = (direction[distance:] * direction[:-distance]).sum(1, keepdims=True)
        likeness = np.maximum(cosine, 0) ** LIKENESS_POWER
        total[distance:] += likeness * logits[:-distance]
        total[:-distance] += likeness * logits[distance:]
        weight[distance:] += likeness
        weight[:-distance] += likeness
    present, lead, solo = np.split(total / weight, [opinion.present.shape[1], -1], axis=1)
    return Opinion(embedding, present, lead, solo[:, 0])


def _bridge_rests(values: np.ndarray, resting: np.ndarray) -> np.ndarray:
    """One segment without music keeps what plays on both sides of it."""
    bridged = values.copy()
    both_sides = np.minimum(values[:-2], values[2:])
    bridged[1:-1] = np.maximum(values[1:-1], BRIDGE * both_sides * resting[1:-1])
    return bridged
