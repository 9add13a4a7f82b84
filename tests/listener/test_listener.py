import pickle
import subprocess
import sys

import numpy as np
import pytest
import torch

from aurfront import Listener
from aurfront.asr.normalization import normalize
from aurfront.data.acoustics.noise import NoiseBank, mix
from aurfront.data.corpora import load_corpus
from aurfront.ear.level import measure_level, set_level
from aurfront.listener import judging
from aurfront.listener.spectrum import log_mel
from aurfront.support.errors import InputError
from aurfront.transcription.pretrained import inference

RATE = 16000
NOISE = np.random.default_rng(0).normal(0, 0.05, RATE).astype(np.float32)


def errors_db(listener, sound):
    """How far the strong parts of the remade spectrum lie above the sound's own."""
    true, remade = log_mel(sound, RATE), log_mel(listener.hear(sound, RATE), RATE)
    return 10 * (remade - true)[true > true.max() - 3]


def test_a_worse_ear_remakes_the_sound_less_well(letters):
    errors = [errors_db(Listener(name), letters) for name in ("normal", "N2", "N3", "N4")]
    in_shape = [abs(each - each.mean()).mean() for each in errors]  # a normal ear misjudges the level by 1 dB
    in_all = [abs(each).mean() for each in (*errors, errors_db(Listener("N5"), letters))]
    assert in_all[0] < 3 and in_shape == sorted(in_shape)
    assert max(in_all[:2]) < in_all[2] < in_all[3] < in_all[4]


def test_a_steep_loss_can_be_heard():
    normal, steep = (
        log_mel(Listener(name).hear(NOISE, RATE), RATE).mean(axis=0) for name in ("normal", "S2")
    )
    assert (normal - steep)[65:].mean() > (normal - steep)[5:25].mean() + 1


def test_the_seed_alone_decides_the_spikes(letters):
    listener, state = Listener("N3"), torch.get_rng_state()
    first = listener.hear(letters, RATE)
    listener.hear(NOISE, RATE)
    assert np.array_equal(pickle.loads(pickle.dumps(listener)).hear(letters, RATE), first)
    assert np.array_equal(listener.hear(letters / 4, RATE), first / 4)
    assert not np.array_equal(Listener("N3", seed=1).hear(letters, RATE), first)
    assert torch.equal(torch.get_rng_state(), state)


def test_a_calibration_makes_the_files_own_level_count(letters):
    pascals = set_level(letters, RATE, 70)
    assert measure_level(Listener(full_scale_db=94).hear(pascals, RATE), RATE) == pytest.approx(70, abs=3)
    assert Listener("N4", full_scale_db=94).hear(pascals, RATE).any()
    assert not Listener("N4", full_scale_db=94).hear(pascals / 300, RATE).any()


@pytest.mark.parametrize("name", ["normal", "implant"])
@pytest.mark.parametrize(("samples", "rate"), [(1, 8000), (90, 44100), (4409, 22050)])
def test_any_length_and_rate_comes_back(name, samples, rate):
    heard = Listener(name).hear(NOISE[:samples], rate)
    assert heard.shape == (samples,) and heard.dtype == np.float32 and np.isfinite(heard).all()


def test_any_recogniser_of_waveforms_stands_behind_the_ear(letters):
    def model(samples, rate):
        assert samples.dtype == np.float32 and 0.1 < abs(samples).max() <= 1 and rate == RATE
        return "Mr. Hill paid $50 twice, twice."

    listener = Listener("N4+nal-r", model=model)
    assert listener.intelligibility(letters, RATE, "MISTER BILL PAID FIFTY DOLLARS") == pytest.approx(5 / 6)
    assert listener.transcribe(np.zeros(800), RATE) == ""
    with pytest.raises(InputError, match="needs Whisper"):
        listener.choose(letters, RATE, ["a", "b"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Listener(level_db=60, full_scale_db=94), "only one"),
        (lambda: Listener(level_db=np.nan), "level_db"),
        (lambda: Listener(seed=-1), "seed"),
        (lambda: Listener().hear(np.zeros((2, 800)), RATE), "one channel"),
        (lambda: Listener().hear(np.zeros(601_000), 1000), "limit is 600"),
        (lambda: Listener(full_scale_db=190).hear(NOISE, RATE), "peaks at"),
        (lambda: Listener(model="commands").intelligibility(NOISE, RATE, " ... "), "at least one word"),
        (lambda: Listener().choose(NOISE, RATE, "yes"), "must be a list"),
        (lambda: Listener().choose(NOISE, RATE, None), "must be a list"),
        (lambda: Listener().choose(NOISE, RATE, ["yes", 3]), "at least one word"),
        (lambda: Listener().choose(np.zeros(31_000), 1000, ["yes"]), "up to 30 s"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.slow
def test_hearing_needs_no_transformers():
    script = (
        "import sys; sys.modules['transformers'] = None; import aurfront, numpy as np;"
        "assert aurfront.Listener().hear(np.sin(np.arange(3200.0)), 16000).any()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.slow
def test_whisper_understands_through_a_normal_ear_and_less_through_a_poor_one(whisper, digits):
    samples, words = digits
    text, normal, deaf = " ".join(words), Listener(model=whisper), Listener("N7", model=whisper, level_db=50)
    assert normalize(normal.transcribe(samples, RATE)) == normalize(text)
    assert normal.intelligibility(samples, RATE, "".join(normalize(text))) > 0.9
    noisy = mix(samples, NoiseBank.generated().segment("speech-shaped", samples.size, RATE), RATE, -20)
    assert normal.intelligibility(noisy, RATE, text) < 0.3
    assert (deaf.transcribe(samples, RATE), deaf.intelligibility(samples, RATE, text)) == ("", 0)

    alternatives = [" ".join(words[::-1]), text.upper(), " ".join(words[:-1]), "Thank you."]
    chances = normal.choose(samples, RATE, alternatives)
    assert chances.sum() == pytest.approx(1) and chances[1] > 0.9
    assert deaf.choose(samples, RATE, alternatives).tolist() == [0.25] * 4


@pytest.mark.slow
def test_the_expected_share_is_of_the_words_that_were_said(whisper, shared):
    spoken = load_corpus("an4", shared / "data/an4").utterances
    samples, rate = next(u for u in spoken if u.split == "train" and u.words == ("yes",)).load()
    listener = Listener(model=whisper)
    right, half, wrong = (
        listener.intelligibility(samples, rate, text) for text in ("YES!", "yes madam", "no")
    )
    assert right > 0.7 and half == pytest.approx(right / 2, abs=0.05) and wrong < 0.05


@pytest.mark.slow
def test_texts_that_share_a_pass_score_as_they_do_alone(whisper):
    loaded, texts = whisper.whisper(), ["one", "A longer one, this.", "it's 42", "<|endoftext|>"]
    states = torch.randn(1, 20, loaded.model.config.d_model, generator=torch.Generator().manual_seed(0))
    with inference():
        alone = [judging.likelihoods(loaded, states, [text])[0] for text in texts]
        assert judging.likelihoods(loaded, states, texts) == pytest.approx(alone, abs=1e-3)
        with pytest.raises(InputError, match="shorten it"):
            judging.likelihoods(loaded, states, ["word " * 500])
