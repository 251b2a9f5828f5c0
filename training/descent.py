"""The training loop. Each step is seeded by its number, so a resumed run equals an unbroken one."""

import copy
import logging
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.utils.data import DataLoader, Dataset

from training.files import write_whole
from training.optimiser import Muon

# Each thread takes whole slices of a batch. That scales better than sharing each operation, and
# the result does not depend on the number of threads.
SLICES = 2

Draw = Callable[[int, Generator], Any]  # that many examples as arrays, which become tensors
Model = TypeVar("Model", bound=nn.Module)
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Schedule:
    steps: int
    seed: int = 0
    batch: int = 192
    learning_rate: float = 2.5e-3
    weight_decay: float = 0.1
    save_every: int = 250

    def rate(self, step: int) -> float:
        warming, cooling = (step + 1) / 60, (self.steps - step) / (0.7 * self.steps)
        return self.learning_rate * min(warming, 1, cooling)


class _Batches(Dataset[list[Any]]):
    """For each step, the slices of its batch."""

    def __init__(self, draw: Draw, schedule: Schedule) -> None:
        self._draw, self._schedule = draw, schedule

    def __getitem__(self, step: int) -> list[Any]:
        rng = np.random.default_rng([self._schedule.seed, step])
        return [self._draw(self._schedule.batch // SLICES, rng) for _ in range(SLICES)]


class Descent(Generic[Model]):
    """Trains `network` from where `checkpoint` left off. `kept` is saved and restored with it.

    The `hidden` weight matrices learn with Muon, and all other weights with Adam.
    """

    def __init__(
        self, network: Model, hidden: Sequence[Tensor], schedule: Schedule, checkpoint: Path
    ) -> None:
        self.network, self._schedule, self._checkpoint = network, schedule, checkpoint
        network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self._weights = list(network.parameters())
        others = [weight for weight in self._weights if all(weight is not h for h in hidden)]
        by_size = sorted(hidden, key=Tensor.numel)
        rate, decay = schedule.learning_rate, schedule.weight_decay
        self._optimisers = [
            *(Muon(by_size[first::SLICES], rate, decay) for first in range(SLICES)),
            torch.optim.AdamW(others, rate, weight_decay=0.01, fused=True),
        ]
        self.step = 0
        self.kept: Tensor | None = None
        if checkpoint.exists():
            self.step, (weights, *states), self.kept = torch.load(checkpoint)
            network.load_state_dict(weights)
            for optimiser, state in zip(self._optimisers, states, strict=True):
                optimiser.load_state_dict(state)

    def run(
        self, draw: Draw, losses: Callable[[Model, Any], Tensor], until: int, jobs: int
    ) -> None:
        """Up to the step `until`, lower the sum of `losses` on the batches that `draw` gives."""
        # The copies share the weights, but keep their running statistics to themselves.
        shared = {id(weight): weight for weight in self._weights}
        twins = [self.network, *(copy.deepcopy(self.network, {**shared}) for _ in range(1, SLICES))]

        def study(twin: Model, examples: Any) -> tuple[Tensor, tuple[Tensor, ...]]:
            terms = losses(twin.train(), examples) / SLICES
            return terms.detach(), torch.autograd.grad(terms.sum(), self._weights)

        # Drawing holds Python's lock, so it runs ahead in a process of its own.
        batches = DataLoader(
            _Batches(draw, self._schedule),
            batch_size=None,
            sampler=range(self.step, until),
            num_workers=min(jobs - 1, 1),
            multiprocessing_context="fork" if jobs > 1 else None,
        )
        history = []
        with ThreadPoolExecutor(jobs, initializer=torch.set_num_threads, initargs=(1,)) as pool:
            for batch in batches:
                terms, gradients = zip(*pool.map(study, twins, batch), strict=True)
                history.append(np.sum(terms, 0))
                for weight, *slices in zip(self._weights, *gradients, strict=True):
                    weight.grad = sum(slices, torch.zeros_like(weight))
                list(pool.map(self._update, self._optimisers))
                self.step += 1
                if self.step % self._schedule.save_every == 0 or self.step == until:
                    self._save()
                    log.info("step %d: losses %s", self.step, np.mean(history, 0).round(3))
                    history = []
        self.network.eval()

    def _update(self, optimiser: torch.optim.Optimizer) -> None:
        optimiser.param_groups[0]["lr"] = self._schedule.rate(self.step)
        optimiser.step()

    def _save(self) -> None:
        states = [self.network.state_dict(), *(each.state_dict() for each in self._optimisers)]
        write_whole(self._checkpoint, partial(torch.save, (self.step, states, self.kept)))
