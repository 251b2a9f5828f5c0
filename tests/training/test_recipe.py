"""The whole recipe at toy size, on notes and recordings that are made here."""

import csv
import shutil

import numpy as np
import onnx
import onnxruntime
import pytest
import soundfile
import torch
from click.testing import CliRunner
from indexer_plugins.recogniser import (
    BAND_EMBEDDER_FILE,
    BAND_HEAD_FILE,
    EMBEDDER_FILE,
    MODELS,
    STEPS_PER_DECIBEL,
    STEPS_PER_UNIT,
    BandEmbedding,
    Embedding,
    Recogniser,
)
from indexer_plugins.recogniser.frontend import network_input
from indexer_plugins.recogniser.scoring import Opinion, with_bass_limited

from tests.training.test_arrangements import write_midi
from training import dataset, efficientat, fit
from training.__main__ import main
from training.audio import RATE
from training.batches import SHARES, Sampler
from training.casting import Cast
from training.catalogue import read_catalogue
from training.descent import Schedule
from training.mixing import COLUMN, NOBODY
from training.network import Embedder, Network
from training.separation import fit_separator, separate
from training.targets import Teachers

CATALOGUE = """
[[source]]
folder = "notes"
parts = [{ files = 'manifest.csv', kind = "note table" }]

[[source]]
folder = "players"
parts = [
  { files = 'secret', kind = "unused" },
  { files = 'guest', kind = "solo", instruments = "bassoon", held_out = true },
  { files = '(?P<instrument>oboe)', kind = "solo" },
  { files = 'band', kind = "band", absent = "electric guitar" },
  { files = 'rain', kind = "non-music" },
  { files = 'tune', kind = "midi" },
]
"""
PARTIALS = {"clarinet": (1, 3, 5), "trumpet": (1, 2, 3, 4), "piano": (1, 2)}
ENSEMBLES, STEPS, BATCH = 14, 8, 16
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # PyTorch's exporter


def tone(midi, partials, seconds=1.0):
    phase = 2 * np.pi * 440 * 2 ** ((midi - 69) / 12) * np.arange(int(seconds * RATE)) / RATE
    return sum(0.2 / k * np.sin(k * phase) for k in partials).astype(np.float32)


class SmallTeacher(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.features = torch.nn.Linear(128, efficientat.EMBEDDING_SIZE)
        self.logits = torch.nn.Linear(128, efficientat.CLASSES)

    def forward(self, spec):
        bands = spec.mean(3)[:, 0]
        return self.logits(bands) - 5, self.features(bands)


def make_sources(sources):
    for folder in ("notes", "players", efficientat.MODEL.parent):
        (sources / folder).mkdir(parents=True)
    rows = [("path", "instrument", "source", "technique", "midi", "dynamic")]
    for name, partials in PARTIALS.items():
        for midi in (55, 62, 69, 76):
            soundfile.write(sources / "notes" / f"{name}{midi}.wav", tone(midi, partials), RATE)
            rows.append((f"{name}{midi}.wav", name, "made", "sustain", midi, "mf"))
    with open(sources / "notes" / "manifest.csv", "w", newline="") as manifest:
        csv.writer(manifest).writerows(rows)
    recordings = {
        "oboe": tone(70, (2, 3), 7),
        "guest": tone(72, (2, 3), 4),
        "secret-oboe": tone(74, (2, 3), 4),
        "band": tone(50, (1, 2), 7) + tone(66, (1, 3), 7),
        "rain": np.random.default_rng(0).normal(0, 0.1, 4 * RATE),
    }
    for name, samples in recordings.items():
        soundfile.write(sources / "players" / f"{name}.wav", samples, RATE)
    write_midi(sources / "players" / "tune.mid")
    torch.manual_seed(0)
    torch.onnx.export(
        SmallTeacher(),
        (torch.zeros(1, 1, 128, 600),),
        sources / efficientat.MODEL,
        input_names=["spec"],
        output_names=["logits", "features"],
        dynamo=False,
    )


def train(folder, sources):
    options = ["--output", folder / "model", "--catalogue", folder / "sources.toml", "--jobs", 1]
    sizes = ["--ensembles", ENSEMBLES, "--steps", STEPS, "--batch", BATCH]
    arguments = map(str, [sources, folder / "work", *options, *sizes])
    return CliRunner().invoke(main, list(arguments), catch_exceptions=False)


@pytest.fixture(scope="module", autouse=True)
def toy_size():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("training.synthesiser.PATCHES", 1)
        patch.setattr("training.effects.ROOMS", 5)
        patch.setattr("training.__main__.CALIBRATION_CLIPS", 32)
        yield


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recipe")
    make_sources(folder / "sources")
    (folder / "sources.toml").write_text(CATALOGUE)
    assert train(folder, folder / "sources").exit_code == 0
    return folder


@pytest.fixture(scope="module")
def data(trained):
    catalogue = read_catalogue(trained / "sources.toml", trained / "sources")
    plan = dataset.Plan(trained / "sources", catalogue, trained / "work", ENSEMBLES)
    tables = dataset.read_tables(dataset.build(plan))
    teachers = Teachers(tables, plan)
    songs = tables["songs"]
    songs |= teachers.labels()
    (checkpoint,) = (trained / "work").glob("separator-*.pt")
    separator = fit_separator(Cast(tables["stems"]), songs, Schedule(STEPS), checkpoint)
    songs["shares"] = separate(separator, songs["spectrogram"])
    return tables, teachers


@pytest.fixture(scope="module")
def network(trained):
    (checkpoint,) = (trained / "work").glob("network-*.pt")
    network = Network()
    network.load_state_dict(torch.load(checkpoint)[1][0])
    return network.eval()


@pytest.mark.parametrize("seconds", [1.0, 1.61, 3.0, 4.49])
def test_the_plugin_agrees_with_the_trained_network(trained, network, seconds):
    samples = tone(64, (1, 3, 5), seconds)
    stored = BandEmbedding(trained / "model" / BAND_EMBEDDER_FILE).extract(samples)
    features = {"embedding": Embedding().extract(samples)[None], "band-embedding": stored[None]}
    _, band = Recogniser(trained / "model" / BAND_HEAD_FILE).opinions(features)
    with torch.no_grad():
        exact = network.embedder(torch.from_numpy(network_input(samples)))[0].numpy()
        logits = network.head(torch.from_numpy(exact[None]))
    assert np.ptp(stored[:-1]) > 4
    assert np.corrcoef(stored[:-1], (exact * STEPS_PER_UNIT).clip(-127, 127))[0, 1] > 0.97
    unlimited = Opinion(exact, *(each.numpy() for each in logits))
    limited = with_bass_limited(unlimited, stored[-1:] / STEPS_PER_DECIBEL)
    for found, expected in zip(band[1:], limited[1:], strict=True):
        np.testing.assert_allclose(found, expected, atol=0.08)  # the plugin's are 8-bit


def sampler_of(data):
    return Sampler(data[0], Cast(data[0]["stems"]))


def test_training_starts_from_what_the_soloist_network_computes(data):
    inputs = sampler_of(data).draw(8, np.random.default_rng(0)).inputs
    embedder, pooled = Embedder(), []
    embedder.start_from(MODELS / EMBEDDER_FILE, torch.from_numpy(inputs))
    embedder.level.register_forward_pre_hook(lambda _, given: pooled.append(given[0].detach()))
    embedder(torch.from_numpy(inputs))

    model = onnx.load(MODELS / EMBEDDER_FILE)
    name = next(node for node in model.graph.node if node.op_type == "BatchNormalization").input[0]
    model.graph.output.append(onnx.ValueInfoProto(name=name))
    session = onnxruntime.InferenceSession(model.SerializeToString())
    [expected] = session.run([name], {"spectrogram": inputs[:1]})
    np.testing.assert_allclose(pooled[0][:1], expected, atol=0.02)


def test_a_resumed_run_ends_like_an_unbroken_one(data, network, tmp_path):
    class Interrupted(Schedule):
        def rate(self, step):
            if step == 5:
                raise KeyboardInterrupt
            return super().rate(step)

    with pytest.raises(KeyboardInterrupt):
        fit.fit(*data, Interrupted(STEPS, batch=BATCH, save_every=1), tmp_path / "half.pt")
    resumed = fit.fit(*data, Schedule(STEPS, batch=BATCH), tmp_path / "half.pt", jobs=2)
    torch.testing.assert_close(resumed.state_dict(), network.state_dict(), rtol=0, atol=0)


def test_the_same_seed_gives_the_same_model_wherever_the_sources_are(trained, tmp_path):
    shutil.copytree(trained / "sources", tmp_path / "moved")
    (tmp_path / "sources.toml").write_text(CATALOGUE)
    train(tmp_path, tmp_path / "moved")
    for name in (BAND_EMBEDDER_FILE, BAND_HEAD_FILE):
        assert (tmp_path / "model" / name).read_bytes() == (trained / "model" / name).read_bytes()


def test_a_finished_run_leaves_the_songs_labelled_by_its_last_vote(trained, data, tmp_path):
    (checkpoint,) = (trained / "work").glob("network-*.pt")
    step, states, vote = torch.load(checkpoint)
    vote[:, COLUMN["flute"]] = 100
    torch.save((step, states, vote), tmp_path / "finished.pt")
    tables = data[0] | {"songs": dict(data[0]["songs"])}
    fit.fit(tables, data[1], Schedule(STEPS, batch=BATCH), tmp_path / "finished.pt")
    assert (tables["songs"]["present"][:, COLUMN["flute"]] == 1).all()


def test_labels_say_what_was_mixed(data):
    sampler, rng = sampler_of(data), np.random.default_rng(0)
    soloists, takes, noises = (sampler.draw(40, rng, k) for k in ("soloist", "take", "not_music"))
    alone = soloists.solo == 1
    assert alone.mean() > 0.8 and ((soloists.present[alone, :NOBODY] == 1).sum(1) == 1).all()
    assert (soloists.may_lead[alone, :NOBODY] == (soloists.present[alone, :NOBODY] == 1)).all()
    assert (takes.solo == 0).mean() > 0.5
    assert takes.may_lead[:, NOBODY].any() and not takes.may_lead[:, NOBODY].all()
    assert (noises.present[:, :NOBODY] == 0).all() and noises.may_lead[:, NOBODY].all()


@pytest.mark.parametrize("kind", SHARES)
def test_held_out_players_are_never_drawn(data, kind):
    assert "bassoon" in data[0]["stems"]["instrument"]
    batch = sampler_of(data).draw(60, np.random.default_rng(0), kind)
    assert not (batch.present[:, COLUMN["bassoon"]] == 1).any()
    assert np.isfinite(batch.inputs).all() and batch.may_lead.any(1).all()


def test_a_file_belongs_to_the_first_part_that_matches(trained):
    players = read_catalogue(trained / "sources.toml", trained / "sources")["players"]
    assert {r.path.stem: r.instruments for r in players} == {
        "guest": ("bassoon",),
        "tune": (),
        "oboe": ("oboe",),
        "band": (),
        "rain": (),
    }


def test_a_missing_source_is_named(tmp_path):
    (tmp_path / "sources.toml").write_text(CATALOGUE)
    result = train(tmp_path, tmp_path)
    assert result.exit_code == 1
    assert f"{tmp_path / 'notes'} has no file that matches manifest.csv" in result.output
