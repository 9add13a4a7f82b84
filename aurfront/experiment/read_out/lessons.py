"""What the read-out learns from: random ears, each of which hears a few random scenes."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aurfront.ear import STANDARD_AUDIOGRAMS, Audiogram, hearing_loss
from aurfront.ear.level import set_level
from aurfront.experiment.read_out.scenes import Scenes, wander
from aurfront.features.audibility import mean_loss_db
from aurfront.features.dsp.spectra import ANALYSIS_RATE_HZ as RATE
from aurfront.listener.periphery import Fitted, Nerve, Periphery
from aurfront.listener.spectrum import BANDS, log_mel
from aurfront.listener.timing import BEAMS
from aurfront.support.cache import content_key
from aurfront.support.seeds import derive_seed

SCENES = 4
_REVISION = 2  # raise it when a change to the code changes a lesson
_TONES_HZ = (125, 250, 500, 1000, 1500, 2000, 3000, 4000, 6000, 8000)


@dataclass(frozen=True)
class Lessons:
    """A lesson depends on its number alone."""

    scenes: Scenes
    seed: int

    @cached_property
    def key(self) -> str:
        """A hash of all that the lessons depend on."""
        return content_key(_REVISION, self.seed, *self.scenes.fingerprints())

    def ear(self, number: int) -> Periphery:
        """Three in eight are normal, and one an implant. The rest lie around the standard audiograms."""
        rng = np.random.default_rng(derive_seed(self.seed, "ear", number))
        if (kind := rng.random()) < 0.12:
            return Periphery(None)
        if kind < 0.5:
            return Periphery(Audiogram.standard("normal"))
        one, other = (Audiogram.standard(name).at(_TONES_HZ) for name in rng.choice(STANDARD_AUDIOGRAMS, 2))
        milder = min(one, other, key=np.sum)
        loss_db = milder + rng.random() ** 2 * (one + other - 2 * milder)
        loss_db += rng.choice([0, 5, 15]) * wander(rng, len(_TONES_HZ), 4) + rng.normal(0, 2, len(_TONES_HZ))
        return Periphery(Audiogram(_TONES_HZ, loss_db.clip(-10, 120)), aided=rng.random() < 0.4)

    def fitted(self, number: int) -> Fitted:
        """The read-out learns a range of the fitted constants, so that they can be fitted afterwards."""
        rng = np.random.default_rng(derive_seed(self.seed, "fitted", number))
        return Fitted(halving_db=1 / rng.uniform(1 / 20, 1 / 6), implant_share=0.5 ** rng.uniform(0, 3))

    def hear(self, number: int) -> np.ndarray:
        """float16 (scene, frame, value): the spikes, their synchrony, and the spectrum at the ear."""
        ear, rng = self.ear(number), np.random.default_rng(derive_seed(self.seed, "scenes", number))
        louder_db = 0 if ear.audiogram is None or ear.aided else max(mean_loss_db(ear.audiogram), 0) / 5
        scenes = []
        for _ in range(SCENES):
            level_db = rng.normal(68 + louder_db, 7) if rng.random() < 0.8 else rng.uniform(15, 100)
            pressure = ear.amplify(set_level(self.scenes.mixture(rng), RATE, level_db), RATE)
            with _any_loss():
                nerve = ear.fire(pressure, RATE, rng, self.fitted(number))
            parts = nerve.spikes, nerve.synchrony, log_mel(pressure, RATE)
            scenes.append(np.hstack([part.reshape(len(part), -1) for part in parts]))
        return np.array(scenes, np.float16)

    def unpack(self, number: int, scene: np.ndarray) -> tuple[Nerve, np.ndarray]:
        """The nerve and the spectrum, from one scene of `hear`."""
        ear = self.ear(number)
        fibers = ear.fibers(self.fitted(number))
        spikes, synchrony, spectrum = np.split(scene.astype(np.float32), [fibers.size, -BANDS], axis=1)
        spikes, synchrony = spikes.reshape(-1, *fibers.shape), synchrony.reshape(len(scene), BEAMS, -1)
        return Nerve(spikes, synchrony, fibers, ear.loss_db, ear.audiogram is None), spectrum


@contextmanager
def _any_loss() -> Iterator[None]:
    """Training means to reach losses of which the ear would warn."""
    log = logging.getLogger(hearing_loss.__name__)
    before, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = before
