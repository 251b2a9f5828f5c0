"""Whether the bundled model hears a part of a band, and stops hearing it when it is left out.

    python -m benchmarks.left_out FOLDER

FOLDER has a subfolder for each song, with its stems at one sample rate. A stem that is named for a
label or a family, such as drums.wav or guitar.flac, must hold all of that in the song. Each 9 s in
which it is loud enough is classified with it and without it. Other stems are always kept.
"""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
import soundfile
from indexer_plugins.recogniser.labels import LABELS

from benchmarks.indexed_clips import folder_argument
from indexer import Library, Timeline
from indexer.instruments import FAMILIES
from indexer.records import AUDIBLE

SECONDS = 9
LOUD_ENOUGH = 0.14  # of the whole mix's RMS, for the part and for what is left without it
MEMBERS = {label: (label,) for label in LABELS} | FAMILIES


@click.command(help=__doc__)
@folder_argument
def main(folder: Path) -> None:
    names: dict[Path, str] = {}
    with tempfile.TemporaryDirectory() as work, Library(Path(work, "index.db")) as library:
        for song in sorted(path for path in folder.iterdir() if path.is_dir()):
            for name, rate, mixes in excerpts(song):
                for mix in mixes:
                    path = Path(work, f"{len(names)}.wav")
                    soundfile.write(path, mix / np.abs(mix).max(), rate)
                    names[path] = name
        if not names:
            raise click.UsageError(
                f"no song in {folder} has {SECONDS} s of a stem with a known name"
            )
        timelines = library.classify(*names)
    scores = defaultdict(list)
    for name, timeline in zip(names.values(), timelines, strict=True):
        scores[name].append(_score(timeline, name))
    print("| Part | Excerpts | Found | Still heard when left out | AUC |\n" + "|---" * 5 + "|")
    for name, in_turn in sorted(scores.items()):
        present, absent = np.reshape(in_turn, (-1, 2)).T
        auc = (1 + np.sign(present[:, None] - absent).mean()) / 2
        figures = (np.mean(present >= AUDIBLE), np.mean(absent >= AUDIBLE), auc)
        print(f"| {name} | {len(present)} |", *(f"{figure:.2f} |" for figure in figures))


def excerpts(song: Path) -> Iterator[tuple[str, int, tuple[np.ndarray, np.ndarray]]]:
    """A part's name, the sample rate, and the mix with it and without it."""
    files = {path.stem: soundfile.read(path, always_2d=True) for path in sorted(song.iterdir())}
    rates = {rate for _, rate in files.values()}
    if len(rates) != 1:
        raise click.UsageError(f"{song} needs stems at one sample rate")
    rate, length = rates.pop(), min(len(samples) for samples, _ in files.values())
    for end in range(SECONDS * rate, length + 1, SECONDS * rate):
        parts = {name: x[end - SECONDS * rate : end].mean(1) for name, (x, _) in files.items()}
        mix = np.sum([*parts.values()], 0)
        for name, part in parts.items():
            if name in MEMBERS and min(part.std(), (mix - part).std()) > LOUD_ENOUGH * mix.std():
                yield name, rate, (mix, mix - part)


def _score(timeline: Timeline, name: str) -> float:
    """The mean over the segments, of the family's member that scores highest."""
    heard = [[s.instruments.get(label, 0) for label in MEMBERS[name]] for s in timeline.segments]
    return float(np.mean(heard, 0).max())


if __name__ == "__main__":
    main()
