"""Training the band network, in rounds. After each, it votes on the songs' labels itself."""

import logging
from functools import partial
from pathlib import Path

import numpy as np
import torch
from indexer_plugins.recogniser import EMBEDDER_FILE, MODELS

from training.batches import Sampler
from training.casting import Cast
from training.dataset import Table
from training.descent import Descent, Schedule
from training.losses import losses, with_dropout
from training.network import Network
from training.targets import Teachers
from training.validation import song_logits, validate

ROUNDS = 4

log = logging.getLogger(__name__)


def fit(
    tables: dict[str, Table],
    teachers: Teachers,
    schedule: Schedule,
    checkpoint: Path,
    jobs: int = 1,
) -> Network:
    """Start from the soloist network's convolutions. The songs must have been separated."""
    torch.manual_seed(schedule.seed)
    songs = tables["songs"]
    songs |= teachers.labels()
    cast = Cast(tables["stems"])
    held_out = Sampler(tables, Cast(tables["stems"], held_out=True))
    network = Network()
    first = Sampler(tables, cast).draw(schedule.batch, np.random.default_rng(schedule.seed))
    network.embedder.start_from(MODELS / EMBEDDER_FILE, torch.from_numpy(first.inputs))
    hidden = [weight for weight in network.embedder.parameters() if weight.ndim > 1][1:]
    descent = Descent(network, hidden, schedule, checkpoint)
    songs |= teachers.labels(descent.kept)
    ends = [schedule.steps * number // ROUNDS for number in range(1, ROUNDS + 1)]
    for end in (end for end in ends if end > descent.step):
        if descent.step in ends:
            descent.kept = song_logits(network, songs["spectrogram"])
            songs |= teachers.labels(descent.kept)
        descent.run(partial(with_dropout, Sampler(tables, cast)), losses, end, jobs)
        log.info("held out: %s", validate(network, held_out))
    return network.eval()
