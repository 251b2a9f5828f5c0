"""How the bundled model does on the labels beyond the 21, for players that it never heard.

python -m training.report SOURCES WORK
"""

from pathlib import Path

import click
import numpy as np
from indexer_plugins.recogniser import BandEmbedding, Embedding, Recogniser
from indexer_plugins.recogniser.frontend import compress
from indexer_plugins.recogniser.labels import LABELS

from indexer import INSTRUMENTS
from training import dataset
from training.__main__ import ENSEMBLES
from training.batches import Sampler
from training.casting import Cast
from training.catalogue import CATALOGUE, read_catalogue
from training.spectrograms import Floats, unpacked
from training.targets import Teachers
from training.validation import auc

MIXES = 3_000
FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command(help=__doc__)
@click.argument("sources", type=FOLDER)
@click.argument("work", type=FOLDER)
def main(sources: Path, work: Path) -> None:
    plan = dataset.Plan(sources, read_catalogue(CATALOGUE, sources), work, ENSEMBLES)
    tables = dataset.read_tables(dataset.build(plan))
    tables["songs"] |= Teachers(tables, plan).labels()
    stems = tables["stems"]
    mixes = Sampler(tables, Cast(stems, held_out=True)).draw(
        MIXES, np.random.default_rng(0), "take"
    )
    in_mixes = _scores(mixes.inputs)
    click.echo(
        "| Label | Stems | Found alone | Found in a mix | Invented | AUC |" + "\n|" + "---|" * 6
    )
    for column, name in list(enumerate(LABELS))[len(INSTRUMENTS) :]:
        own = stems["spectrogram"][stems["held_out"] & (stems["instrument"] == name)]
        alone = _scores(compress(unpacked(own)))[:, column] if len(own) else np.empty(0)
        truth, scores = mixes.present[:, column], in_mixes[:, column]
        shares = [_heard(each) for each in (alone, scores[truth == 1], scores[truth == 0])]
        click.echo(f"| {name} | {len(own)} | {' | '.join(shares)} | {auc(truth, scores):.2f} |")


def _scores(inputs: Floats) -> Floats:
    """Each clip by itself, without the help of neighbours."""
    features, recogniser = (Embedding(), BandEmbedding()), Recogniser()
    stored = ({each.name: each.embed(clip[None])[None] for each in features} for clip in inputs)
    return np.concatenate([recogniser.classify(each).instruments for each in stored])


def _heard(scores: np.ndarray) -> str:
    return f"{np.mean(scores >= 0.5):.2f}" if len(scores) else "-"


if __name__ == "__main__":
    main()
