"""Any recogniser behind a listener's ear, as one that ``transcribe`` and ``evaluate`` can use."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from aurfront.features.dsp.spectra import ANALYSIS_RATE_HZ
from aurfront.listener.hearing import Hearing, Percept, check_sound
from aurfront.listener.spectrum import BANDS, as_recorded
from aurfront.support.cache import content_key
from aurfront.transcription.pretrained import Pretrained, inference
from aurfront.transcription.transcriber import Hear, Transcriber, Transcript
from aurfront.transcription.whisper import Whisper


@dataclass(frozen=True, eq=False)
class Behind(Transcriber):
    """Whisper is given the read-out's spectrum, and any other ``model`` the sound that is remade from it."""

    model: Transcriber
    hearing: Hearing

    takes_pascals = True

    @property
    def key(self) -> str:
        return content_key(self.model.key, self.hearing.key)

    def describe(self) -> str:
        return f"{self.model.describe()}; behind the ear and the read-out {self.hearing.read_out[1][:12]}"

    def whisper(self) -> Whisper | None:
        """The loaded model, if it is a Whisper."""
        return self.model.whisper() if isinstance(self.model, Pretrained) and self.model.language else None

    def load(self, *, times: bool = False) -> Hear:
        transcribe = self.load_for_percepts(times=times)

        def hear(samples: np.ndarray, sample_rate: int) -> Transcript:
            samples, sample_rate = check_sound(samples, sample_rate)
            percept = self.hearing(samples, sample_rate)
            return Transcript("") if percept is None else transcribe(percept, samples.size, sample_rate)

        return hear

    def load_for_percepts(self, *, times: bool = False) -> Callable[[Percept, int, int], Transcript]:
        """A function of a percept, and of its sound's length in samples and sample rate."""
        whisper, hear_sound = self.whisper(), self.model.load(times=times)

        def transcribe(percept: Percept, samples: int, sample_rate: int) -> Transcript:
            if whisper is None:
                return hear_sound(percept.recording(samples, sample_rate), sample_rate)
            with inference():
                return whisper.transcribe(input_of(whisper, percept), samples / sample_rate, times=times)

        return transcribe


def input_of(whisper: Whisper, percept: Percept) -> np.ndarray:
    """The log-mel spectrum that a Whisper takes. The few that have more bands get them from the sound."""
    spectrum = as_recorded(percept.spectrum)[: max(len(percept.spectrum) - 1, 1)]  # as Whisper drops a frame
    if whisper.extractor.feature_size == BANDS:
        return spectrum
    sound = percept.recording(len(spectrum) * whisper.extractor.hop_length, ANALYSIS_RATE_HZ)
    return whisper.log_mel(sound)
