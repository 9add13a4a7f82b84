"""A corpus whose words are tones, which any recogniser gets right, and a source that logs its calls."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from aurfront.features import Cepstra, Deltas, FrontEnd, Log, MelPower, Source, Stream

RATE = 16000
TONES_HZ = {"low": 400, "mid": 1100, "high": 2500}
SPEAKERS = ("ann", "bob", "cy", "di")
NOISES = ("bike", "boat", "cafe", "city", "dishes", "pink", "rain", "tap")
RECIPE = """
version = 1
front_ends = ["mfcc"]
back_ends = ["gmm"]
snrs_db = ["clean", -20]
train_snrs_db = ["clean", 20]
[corpus]
path = "words"
[noise]
path = "noise"
test_only = ["boat", "city", "dishes", "rain"]
[speakers]
folds = 2
[recognizer]
mixtures = 1
gmm_word_states = 2
word_states = 2
hidden_units = 16
hidden_layers = 1
epochs = 2
min_updates = 100
"""


def say(tones_hz, seed=0):
    """Tones between pauses, over a faint hiss."""
    rng = np.random.default_rng(seed)
    time_s = np.arange(round(0.15 * RATE)) / RATE
    pieces = [np.zeros(1200)]
    for tone_hz in tones_hz:
        pieces += [0.3 * np.sin(2 * np.pi * tone_hz * rng.uniform(0.97, 1.03) * time_s), np.zeros(1200)]
    samples = np.concatenate(pieces)
    return samples + 0.003 * rng.standard_normal(samples.size)


def write(path, samples, rate=RATE):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, rate)
    return path


def make_project(folder):
    """24 clips at gains that differ by speaker, eight noises and a recipe, whose path is returned."""
    rng = np.random.default_rng(0)
    for number, speaker in enumerate(SPEAKERS):
        for word, tone_hz in TONES_HZ.items():
            for take in range(2):
                write(folder / "words" / word / f"{speaker}_{take}.wav", say([tone_hz], rng) / 2**number)
    for name in NOISES:
        write(folder / "noise" / f"{name}.wav", 0.1 * rng.standard_normal(RATE))
    (folder / "toy.toml").write_text(RECIPE)
    return folder / "toy.toml"


@dataclass(frozen=True)
class LoggedMel(Source):
    """Adds its process id to ``calls`` for each call. From the 20th on, it waits while ``hold`` exists.

    Both files are in the folder that TOY_LOG names, so that they stay out of the cache key.
    """

    def __call__(self, pressure, sample_rate, *, seed=0):
        folder = Path(os.environ["TOY_LOG"])
        with (folder / "calls").open("a") as log:
            log.write(f"{os.getpid()}\n")
        while len(calls(folder)) >= 20 and (folder / "hold").exists():
            (folder / f"waiting-{os.getpid()}").touch()
            time.sleep(0.05)
        return MelPower()(pressure, sample_rate)


LOGGED = FrontEnd((Stream(LoggedMel(), (Log(), Cepstra(), Deltas())),))


def calls(folder):
    """The process id of each call of ``LoggedMel`` so far."""
    log = folder / "calls"
    return [int(line) for line in log.read_text().split()] if log.exists() else []
