"""Rebuild the band network: `python -m training SOURCES WORK`. Run it again to resume."""

import logging
import os
from pathlib import Path

import click
import numpy as np
import torch
from indexer_plugins.recogniser import MODELS
from threadpoolctl import threadpool_limits

from training import dataset
from training.batches import Sampler
from training.casting import Cast
from training.catalogue import CATALOGUE, MissingSourceError, read_catalogue
from training.descent import Schedule
from training.export import export
from training.fit import fit
from training.separation import fit_separator, separate
from training.targets import Teachers

STEPS = 10_000
ENSEMBLES = 10_000
CALIBRATION_CLIPS = 2_000
FOLDER = click.Path(file_okay=False, path_type=Path)


@click.command(context_settings={"show_default": True})
@click.argument("sources", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("work", type=FOLDER)
@click.option("--output", type=FOLDER, help="For the ONNX files.  [default: the plugin's folder]")
@click.option("--catalogue", type=click.Path(exists=True, path_type=Path), default=CATALOGUE)
@click.option("--ensembles", default=ENSEMBLES, help="Rendered takes; other counts follow.")
@click.option("--steps", default=STEPS)
@click.option("--batch", default=Schedule.batch)
@click.option("--seed", default=0)
@click.option("--jobs", default=os.cpu_count() or 1)
def main(
    sources: Path,
    work: Path,
    output: Path | None,
    catalogue: Path,
    ensembles: int,
    steps: int,
    batch: int,
    seed: int,
    jobs: int,
) -> None:
    """Train on the audio in SOURCES, keeping clips and checkpoints in WORK."""
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    try:
        plan = dataset.Plan(
            sources, read_catalogue(catalogue, sources), work, ensembles, seed, jobs
        )
    except MissingSourceError as error:
        raise click.ClickException(str(error)) from error
    schedule, run = Schedule(steps, seed, batch), f"{ensembles}-{steps}-{batch}-{seed}.pt"
    torch.set_num_threads(1)
    with threadpool_limits(1):
        tables = dataset.read_tables(dataset.build(plan))
        teachers = Teachers(tables, plan)
        songs, cast = tables["songs"], Cast(tables["stems"])
        songs |= teachers.labels()
        separator = fit_separator(cast, songs, schedule, work / f"separator-{run}", jobs)
        songs["shares"] = separate(separator, songs["spectrogram"])
        network = fit(tables, teachers, schedule, work / f"network-{run}", jobs)
        examples = Sampler(tables, cast).draw(CALIBRATION_CLIPS, np.random.default_rng(seed))
        export(network, examples.inputs, output or MODELS)


if __name__ == "__main__":
    main()
