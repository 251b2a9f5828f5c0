"""How far the network is from what it should say."""

from collections.abc import Sequence

import numpy as np
import torch
from indexer_plugins.recogniser.labels import BAND_OUTPUTS
from torch import Tensor
from torch.nn import functional

from training.batches import Sampler
from training.network import POOLED, Network, fast_arithmetic

# Presence, lead, solo, and the teacher's embedding.
WEIGHTS = torch.tensor([0.5, 0.8, 0.8, 5])
# What people ask for most in a band counts more.
MOST_ASKED = ("drums", "bass", "electric guitar", "acoustic guitar", "piano", "voice")
EMPHASIS = torch.tensor([2.5 if name in MOST_ASKED else 1 for name in BAND_OUTPUTS])
SMOOTHING = 0.03
DROPOUT = 0.1


def with_dropout(sampler: Sampler, size: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """A batch and its dropout mask. PyTorch's own dropout draws in no fixed order among threads."""
    kept = (rng.random((size, POOLED)) > DROPOUT) / np.float32(1 - DROPOUT)
    return *sampler.draw(size, rng), kept


def losses(network: Network, batch: Sequence[Tensor]) -> Tensor:
    """The terms that WEIGHTS names, each a weighted mean over the batch."""
    inputs, heard, may_lead, alone, teacher, kept = batch
    with fast_arithmetic():
        pooled = network.embedder.pooled(inputs)
    present, lead, solo = network.head(network.embedder.squeeze(pooled * kept))
    taught = ~teacher[:, 0].isnan()
    terms = [
        (where_known(present, heard) * EMPHASIS).sum(),
        _one_of(lead, may_lead),
        where_known(solo, alone).sum(),
        (network.imitate(pooled[taught]) - teacher[taught]).square().mean(1).sum(),
    ]
    return WEIGHTS * torch.stack(terms) / len(inputs)


def _one_of(logits: Tensor, possible: Tensor) -> Tensor:
    """Cross-entropy for a label that is only known to be among the possible ones."""
    logs = logits.log_softmax(1)
    right = logs.masked_fill(~possible, -torch.inf).logsumexp(1)
    return -torch.lerp(right, logs.mean(1), SMOOTHING).sum()


def where_known(logits: Tensor, targets: Tensor) -> Tensor:
    known = (~targets.isnan()).float()
    return functional.binary_cross_entropy_with_logits(
        logits, targets.nan_to_num(), known, reduction="none"
    )
