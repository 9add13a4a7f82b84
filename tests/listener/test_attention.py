import numpy as np
import pytest

from aurfront import Listener
from aurfront.data.acoustics.noise import NoiseBank, mix
from aurfront.data.corpora import load_corpus
from aurfront.listener.hearing import Hearing
from aurfront.listener.periphery import Periphery
from aurfront.listener.spectrum import as_recorded, log_mel

RATE = 16000


@pytest.fixture(scope="module")
def talkers(shared):
    """A woman's and a man's utterance of about 4 s, and her words."""
    spoken = [u for u in load_corpus("an4", shared / "data/an4").utterances if u.split == "train"]
    her, his = (
        next(u for u in spoken if u.speaker.startswith(sex) and 3.5 < u.load()[0].size / RATE < 4.5)
        for sex in "fm"
    )
    return her.load()[0], his.load()[0], " ".join(her.words)


def voices(sound):
    return [each.spectrum for each in Hearing.of(Periphery.named("normal")).voices(sound, RATE)]


def test_the_quieter_of_two_voices_is_brought_out(talkers):
    her, his, _ = talkers
    true = as_recorded(log_mel(her, RATE))
    whole, quieter = (
        np.corrcoef(10 ** (each.ravel() / 4), 10 ** (true.ravel() / 4))[0, 1]
        for each in voices(mix(her, his, RATE, -8))
    )
    assert quieter > whole + 0.1


@pytest.mark.parametrize("snr_db", [np.inf, 0])
def test_one_voice_needs_no_second_hearing(talkers, snr_db):
    noise = NoiseBank.generated().segment("speech-shaped", talkers[0].size, RATE)
    assert len(voices(mix(talkers[0], noise, RATE, snr_db))) == 1


def test_a_listener_is_scored_on_the_voice_that_fits_the_text(talkers):
    her, his, _ = talkers
    said = iter(["rubbish", "the birch canoe"] * 2)
    listener, both = Listener(model=lambda samples, rate: next(said)), mix(her, his, RATE, -8)
    assert listener.intelligibility(both, RATE, "the birch canoe slid") == 0.75
    assert listener.transcribe(both, RATE) == "rubbish"
