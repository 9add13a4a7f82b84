import numpy as np

from aurfront.data.acoustics.noise import NoiseBank
from aurfront.data.corpora import load_corpus
from aurfront.experiment.read_out.lessons import Lessons
from aurfront.experiment.read_out.scenes import Scenes
from aurfront.listener.spectrum import RECORDED_RMS, rms


def scenes():
    speech = load_corpus("synthetic", talkers=2, repeats=1).utterances
    return Scenes(tuple(speech), (NoiseBank.generated(),) * 2)


def test_the_voice_to_attend_to_is_the_quieter():
    made = list(scenes().conversations(30, np.random.default_rng(0)))
    pairs = [each for each in made if each.two_voices]
    assert 15 < len(pairs) < len(made) == 30
    assert np.allclose([rms(each.mixture) for each in made], RECORDED_RMS, rtol=1e-3)
    assert np.median([rms(each.quieter) for each in pairs]) < 0.6 * RECORDED_RMS


def test_a_stored_lesson_gives_back_the_nerve():
    lessons = Lessons(scenes(), 0)
    number = next(n for n in range(50) if (ear := lessons.ear(n)).audiogram and not ear.loss_db.any())
    nerve, spectrum = lessons.unpack(number, lessons.hear(number)[0])
    assert (nerve.spikes.shape, nerve.synchrony.shape, spectrum.shape) == (
        (301, 91, 3),
        (301, 4, 54),
        (301, 80),
    )
    assert np.array_equal(nerve.spikes, nerve.spikes.round()) and 0.2 < nerve.spikes[..., 0].mean() / 180 < 3
    assert -0.6 < nerve.synchrony.min() < nerve.synchrony.max() < 6
