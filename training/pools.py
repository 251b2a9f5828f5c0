"""Rows of a table to draw from at random."""

from collections import Counter

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from training.dataset import Table


class Pool:
    """Rows to draw from, each by its weight."""

    def __init__(self, weights: NDArray[np.floating]) -> None:
        self._rows = np.flatnonzero(weights)
        self._cumulative = weights[self._rows].cumsum()

    def __bool__(self) -> bool:
        return bool(len(self._rows))

    def draw(self, rng: Generator, count: int = 1) -> NDArray[np.intp]:
        places = np.searchsorted(self._cumulative, rng.random(count) * self._cumulative[-1])
        return self._rows[places]


def evened(stems: Table, chosen: NDArray[np.bool_]) -> Pool:
    """The chosen stems, weighted so that a plentiful player or instrument counts for less each."""
    names, weights = stems["instrument"][chosen], np.zeros(len(chosen))
    players = list(zip(names.tolist(), stems["player"][chosen].tolist(), strict=True))
    stems_of = Counter(players)
    weight = np.array([stems_of[each] ** -0.4 for each in players]) * (1 + stems["real"][chosen])
    _, instrument = np.unique(names, return_inverse=True)
    weights[chosen] = weight * np.bincount(instrument, weight)[instrument] ** -0.7
    return Pool(weights)
