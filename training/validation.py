"""Figures on players, arrangements and songs that training never hears."""

import numpy as np
import torch
from indexer_plugins.recogniser.frontend import compress
from sklearn.metrics import roc_auc_score
from torch import Tensor

from training.batches import Sampler
from training.losses import MOST_ASKED
from training.mixing import COLUMN
from training.network import Network
from training.spectrograms import Bytes, Floats, unpacked

EXAMPLES = 800


def song_logits(network: Network, spectrograms: Bytes) -> Tensor:
    """Whether each output is heard, in clips as they were recorded."""
    chunks = np.array_split(spectrograms, len(spectrograms) // 512 + 1)
    return torch.cat([network.logits(torch.from_numpy(compress(unpacked(c))))[0] for c in chunks])


def auc(truth: Floats, scores: Floats) -> float:
    """Over the clips whose truth is known; NaN unless both answers occur."""
    known = np.isin(truth, (0, 1))
    both = len(np.unique(truth[known])) == 2
    return float(roc_auc_score(truth[known], scores[known])) if both else np.nan


def validate(network: Network, held_out: Sampler) -> dict[str, float]:
    """The AUC of what people ask for most in mixed stems, and how often the lead is named."""
    if not held_out:
        return {}
    batch = held_out.draw(EXAMPLES, np.random.default_rng(0), "take")
    present, lead, _ = (each.numpy() for each in network.logits(torch.from_numpy(batch.inputs)))
    figures = {
        name: auc(batch.present[:, COLUMN[name]], present[:, COLUMN[name]]) for name in MOST_ASKED
    }
    figures["lead"] = batch.may_lead[np.arange(EXAMPLES), lead.argmax(1)].mean()
    return {name: round(float(value), 3) for name, value in figures.items()}
