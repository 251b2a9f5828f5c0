import csv
from collections import Counter
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st
from indexer_plugins.recogniser import MODELS, BandEmbedding, Embedding, Recogniser, frontend
from indexer_plugins.recogniser.labels import BAND_OUTPUTS, INSTRUMENTS, LABELS, SOLOIST_LABELS
from indexer_plugins.recogniser.scoring import Opinion, scores, with_bass_limited

import indexer
from tests.helpers.sounds import RATE, play, write

CLIPS = Path(__file__).parents[3] / "shared" / "corpus" / "evaluation"
needs_clips = pytest.mark.skipif(not CLIPS.exists(), reason="needs ../shared/corpus")
FEATURES = Embedding(), BandEmbedding()
seeds = st.integers(0, 2**32 - 1)


def heard(samples):
    segments = np.split(samples.astype(np.float32), len(samples) // (3 * RATE))
    features = {f.name: np.stack([f.extract(each) for each in segments]) for f in FEATURES}
    return Recogniser().classify(features)


def load(path):
    samples, rate = soundfile.read(path, dtype="float32")
    return soxr.resample(samples, rate, RATE)


def real_clips(kind, instrument, count):
    with open(CLIPS / "manifest.csv") as manifest:
        rows = [r for r in csv.DictReader(manifest) if r["kind"] == kind]
    clips = (load(CLIPS / row["path"]) for row in rows if row["instrument"] == instrument)
    return list(islice((clip for clip in clips if len(clip) > 8.5 * RATE), count))


def opinions(embedding, present, lead, solo):
    """Both networks' opinions, from logits by label. `lead` may name "nobody"."""

    def table(logits, names):
        return np.float32([[each.get(name, -12) for name in names] for each in logits])

    return [
        Opinion(embedding, table(present, heard), table(lead, (*leads, "nobody")), np.float32(solo))
        for heard, leads in ((SOLOIST_LABELS, SOLOIST_LABELS), (BAND_OUTPUTS, INSTRUMENTS))
    ]


def judged(*segments):
    """Scores for segments that each sound like label 0 or 1 alone, or like neither (None)."""
    sound = np.eye(3, dtype=np.float32)[[2 if each is None else each for each in segments]]
    logits = [{"nobody" if each is None else LABELS[each]: 4} for each in segments]
    return scores(*opinions(sound, logits, logits, 4 - 8 * sound[:, 2]))


def in_a_band(present, lead):
    """The scores for being heard and for being in front, by label."""
    answer = scores(*opinions(np.ones((1, 2), np.float32), [present], [lead], [-12]))
    return [dict(zip(LABELS, each[0], strict=True)) for each in (answer.instruments, answer.lead)]


def test_it_is_small_and_knows_more_than_the_standard_instruments():
    assert sum(path.stat().st_size for path in MODELS.glob("*.onnx")) < 8e6
    assert sum(each.extract(play(("piano", 3))).nbytes for each in FEATURES) <= 256
    assert {*indexer.INSTRUMENTS, "choir", "harpsichord"} < set(Recogniser.instruments)


@given(st.floats(100, 7_000))
def test_a_tone_peaks_in_the_band_of_its_frequency(hertz):
    samples = np.sin(2 * np.pi * hertz * np.arange(RATE) / RATE).astype(np.float32)
    band = frontend.mel_power(samples).mean(1).argmax()
    edges = frontend.mel_edges(frontend.LOWEST_HZ, frontend.HIGHEST_HZ, frontend.BANDS)
    assert edges[band] < hertz < edges[band + 2]


@settings(max_examples=10)
@given(seeds, st.floats(-60, 12))
def test_level_does_not_matter(seed, decibels):
    samples = play(("trumpet+piano", 3)) + np.random.default_rng(seed).normal(0, 0.01, 3 * RATE)
    loud, quiet = heard(samples), heard(samples * 10 ** (decibels / 20))
    np.testing.assert_allclose(quiet.instruments, loud.instruments, atol=0.02)


@pytest.mark.parametrize("length", [1, 319, 8_000, 71_999])
def test_any_length_gives_an_embedding(length):
    samples = np.random.default_rng(0).normal(0, 0.1, length).astype(np.float32)
    assert [each.extract(samples).shape for each in FEATURES] == [(128,), (65,)]


@pytest.mark.parametrize("sound", ["silence", "hiss", "rumble"])
def test_silence_and_noise_get_no_instrument(sound):
    hiss = np.random.default_rng(0).normal(0, 0.1, 6 * RATE)
    rumble = np.convolve(hiss, 0.99 ** np.arange(800), "same") / 10
    answer = heard({"silence": 0 * hiss, "hiss": hiss, "rumble": rumble}[sound])
    assert answer.instruments.max() < 0.2
    assert answer.solo.max() < 0.2


def test_a_rest_does_not_split_a_passage_but_a_pause_does():
    rest, pause = judged(0, 0, None, 0), judged(0, None, None, 0)
    assert (rest.instruments[:, 0] * rest.solo > 0.5).all()
    assert list(pause.instruments[:, 0] > 0.5) == [True, False, False, True]


def test_smoothing_keeps_the_edge_between_two_instruments():
    answer = judged(0, 0, 1, 0, 0, None, 1)
    assert list(answer.instruments[:, 1] > 0.5) == [False, False, True, False, False, False, True]


def test_the_lead_comes_before_a_surer_backing_but_must_be_heard():
    lead = {"piano": -3, "flute": 3}
    heard, _ = in_a_band({"piano": 6, "flute": 0.5}, lead)
    unheard, _ = in_a_band({"piano": 6, "flute": -6}, lead)
    assert heard["flute"] > heard["piano"] > 0.5
    assert unheard["flute"] < 0.1


def test_nobody_leads_a_backing():
    heard, lead = in_a_band({"electric guitar": 6, "drums": 6}, {"electric guitar": 0, "nobody": 3})
    assert heard["electric guitar"] > 0.5 and max(lead.values()) < 0.1


def test_a_sure_bass_of_unsure_kind_is_heard_as_the_likeliest_kind():
    present = {"bass": 6, "electric bass": -0.5, "synth bass": -1.5, "piano": 6}
    heard, _ = in_a_band(present, {"piano": 3})
    assert heard["electric bass"] > 0.6 and heard["synth bass"] < 0.2


@pytest.mark.parametrize(
    ("logit", "low_share", "is_heard"), [(8, -10, True), (8, -30, False), (-3, -3, False)]
)
def test_a_bass_needs_low_notes_but_low_notes_are_not_a_bass(logit, low_share, is_heard):
    present = [{"bass": logit, "electric bass": logit, "drums": 8, "piano": 8}]
    soloist, band = opinions(np.ones((1, 3), np.float32), present, [{"piano": 4}], [-12])
    found = scores(soloist, with_bass_limited(band, np.float32([low_share])))
    assert (found.instruments[0, LABELS.index("electric bass")] >= 0.5) == is_heard


def test_the_low_share_counts_a_held_note_but_not_a_kick():
    time = np.arange(3 * RATE) / RATE
    high, low = np.sin(2 * np.pi * 800 * time), np.sin(2 * np.pi * 70 * time)
    held, kicks = (
        BandEmbedding().extract(high + each)[-1] / 3 for each in (low, low * (time % 0.5 < 0.1))
    )
    assert held == pytest.approx(-3, abs=1) and kicks < -30


def test_the_soloist_network_decides_only_where_the_band_network_is_unsure():
    def piano(by_soloist, by_band):
        sound, nobody = np.ones((1, 3), np.float32), [{"nobody": 4}]
        soloist, _ = opinions(sound, [{"piano": by_soloist}], [{"voice": 4}], [-12])
        _, band = opinions(sound, [{"piano": by_band, "drums": 8}], nobody, [-12])
        return scores(soloist, band).instruments[0, LABELS.index("piano")]

    assert piano(-6, -2) < 0.5 < piano(6, -2)
    assert piano(6, -8) < 0.5 < piano(-6, 4)


def test_a_break_between_sung_passages_is_not_sung():
    present = [{"piano": 6, "voice": logit} for logit in (8, 8, -3, 8, 8)]
    answer = scores(*opinions(np.ones((5, 2), "f"), present, [{"piano": 3}] * 5, [-12] * 5))
    assert list(answer.instruments[:, LABELS.index("voice")] > 0.5) == [1, 1, 0, 1, 1]


def test_talk_is_heard_but_is_neither_a_solo_nor_a_lead():
    answer = scores(*opinions(np.ones((1, 2), "f"), [{"speech": 5}], [{"nobody": 5}], [0]))
    assert answer.instruments[0, LABELS.index("speech")] > 0.9
    assert answer.solo.max() < 0.1 and answer.lead.max() < 0.1


def test_a_buffer_that_is_filled_anew_gives_a_new_embedding():
    buffer = play(("piano", 3)).astype(np.float32)
    piano = Embedding().extract(buffer)
    buffer[:] = play(("trumpet", 3))
    assert (Embedding().extract(buffer) != piano).any()


def test_a_long_file_scores_the_same_in_blocks(monkeypatch):
    rng = np.random.default_rng(0)
    features = {
        each.name: rng.normal(0, 10, (40, len(each.names)))
        .cumsum(0)
        .clip(-127, 127)
        .astype(np.int8)
        for each in FEATURES
    }
    whole = Recogniser().classify(features)
    monkeypatch.setattr("indexer_plugins.recogniser.SEGMENTS_AT_ONCE", 7)
    for name, values in vars(Recogniser().classify(features)).items():
        np.testing.assert_allclose(values, getattr(whole, name), atol=1e-5)


@given(seeds, st.integers(1, 9))
def test_scores_stay_between_0_and_1(seed, count):
    rng = np.random.default_rng(seed)
    like = opinions(np.ones((count, 8)), [{}] * count, [{}] * count, [0] * count)
    answer = scores(
        *(Opinion(*(rng.normal(0, 30, x.shape).astype("f") for x in each)) for each in like)
    )
    for values in (answer.instruments, answer.solo, answer.lead):
        assert len(values) == count and (values >= 0).all() and (values <= 1 + 1e-6).all()
    assert (answer.lead <= answer.instruments + 1e-6).all()


@needs_clips
def test_a_solo_between_two_bands_is_found_to_within_three_seconds(music):
    bands, trumpets = real_clips("ensemble", "", 12), real_clips("solo", "trumpet", 6)
    spans = {}
    for number, trumpet in enumerate(trumpets):
        before = bands[number][: int((6 + number / 2) * RATE)]
        path = write(music / f"{number}.wav", np.concatenate([before, trumpet, bands[-number - 1]]))
        spans[str(path)] = len(before) / RATE, (len(before) + len(trumpet)) / RATE
    with indexer.Library() as library:
        library.scan(music, jobs=1)
        found = library.query("solo trumpet").passages
    assert len(found) >= 5
    for passage in found:
        assert (passage.start, passage.end) == pytest.approx(spans[passage.path], abs=3)


def test_mel_power_is_the_plain_product_of_filters_and_power():
    samples = np.random.default_rng(0).normal(size=16_000).astype(np.float32)
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(samples, 240), 800)[::320]
    power = abs(np.fft.rfft(frames * np.hanning(800), 1024)) ** 2
    assert np.allclose(frontend.mel_power(samples), frontend._filters() @ power.T, rtol=1e-4)


@needs_clips
@pytest.mark.parametrize("instrument", ["piano", "trumpet", "violin"])
def test_one_recording_gives_one_instrument_however_it_is_saved(music, instrument):
    [clip] = real_clips("solo", instrument, 1)
    clip = clip * 0.7 / np.abs(clip).max()
    files = [
        write(music / "plain.flac", clip),
        write(music / "telephone.wav", soxr.resample(clip, RATE, 8_000), rate=8_000),
        write(music / "studio.wav", soxr.resample(clip, RATE, 192_000), rate=192_000),
        write(music / "8-bit.wav", clip, codec="pcm_u8"),
        write(music / "quiet.wav", clip / 32),
        write(music / "offset.wav", clip + 0.25),
        write(music / "opposite.wav", [clip, -clip]),
        write(music / "left.mp3", [clip, 0 * clip]),
    ]
    for timeline in indexer.Library().classify(*files, jobs=1):
        total = sum((Counter(segment.instruments) for segment in timeline.segments), Counter())
        assert total.most_common(1)[0][0] == instrument, timeline.path
