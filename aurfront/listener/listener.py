"""The model listener, as its users call it."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from aurfront.asr.normalization import normalize
from aurfront.asr.scoring import align
from aurfront.listener.behind import Behind, input_of
from aurfront.listener.hearing import Hearing, check_sound
from aurfront.listener.judging import choice, expected_share
from aurfront.listener.periphery import AnyListener, Periphery
from aurfront.support.checks import check_flag, peak
from aurfront.support.errors import InputError
from aurfront.transcription.finding import AnyModel, find_transcriber
from aurfront.transcription.pretrained import DEFAULT_MODEL, inference
from aurfront.transcription.whisper import WINDOW_S

MAX_ALTERNATIVES = 10_000


class Listener:
    """A pretrained recogniser that hears through a person's ear. It is no clinical tool.

    Sound passes any hearing aid and ``EarParams.human()``, or an implant. A trained read-out turns the
    nerve's spikes into the recogniser's input. Each method takes one channel of up to ten minutes.

    Args:
        audiogram: ``normal`` (the default), a standard audiogram, a file as `load_audiogram` takes it, any of
            these with ``+nal-r`` for a hearing aid, ``implant``, or an `Audiogram`. Of two ears in a file,
            the better one listens.
        model: Any model that `evaluate` takes. It is fetched on first use, and `hear` needs none.
        level_db: The A-weighted level in dB SPL to which each sound is brought. The default is 65.
        full_scale_db: In place of that, a calibration: the level of an rms of 1, which is 94 for pascals.
        eardrum: Whether the sound is the pressure at the eardrum, and not in a free field.
        language: The language that is spoken. Whisper is held to it.
        seed: Decides the spikes.
        read_out: The folder of your own ``aurfront run listener``, in place of the shipped read-out.

    Example:
        >>> tone = np.sin(2 * np.pi * 1000 * np.arange(8000) / 16000)
        >>> Listener("N3+nal-r").hear(tone, 16000).shape
        (8000,)
    """

    def __init__(
        self,
        audiogram: AnyListener = None,
        *,
        model: AnyModel = DEFAULT_MODEL,
        level_db: float | None = None,
        full_scale_db: float | None = None,
        eardrum: bool = False,
        language: str = "en",
        seed: int = 0,
        read_out: str | Path | None = None,
    ) -> None:
        periphery = Periphery.named(audiogram, eardrum=check_flag("eardrum", eardrum))
        self._hearing = Hearing.of(
            periphery, level_db=level_db, full_scale_db=full_scale_db, seed=seed, read_out=read_out
        )
        self._model, self._language = model, str(language).strip().lower()

    def transcribe(self, waveform: ArrayLike, sample_rate: int) -> str:
        """The words that the listener hears, as the model writes them. An inaudible sound has none.

        Nothing tells it whom to attend to, so of two voices it mostly follows the louder.

        Args:
            waveform: Samples (time,).
            sample_rate: Their rate in Hz.

        Example:
            >>> Listener("N3").transcribe(speech, 16000)  # doctest: +SKIP
            'The birch canoe slid on the smooth planks.'
        """
        sound = check_sound(waveform, sample_rate)
        return self._behind().load()(*sound).text

    def intelligibility(self, waveform: ArrayLike, sample_rate: int, text: str) -> float:
        """The expected fraction of the words of ``text`` that the listener understands, from 0 to 1.

        It is Whisper's mean probability of each word, given the true words before it, less what it would
        guess unheard. For another model, a sound of over 30 s or a text with a number of several digits, it
        is the share of the words that the transcript has right. Of two voices, the listener also attends
        to the quieter.

        Args:
            waveform: Samples (time,).
            sample_rate: Their rate in Hz.
            text: What is said. Case and punctuation do not count, and a number may be in words or figures.

        Example:
            >>> Listener("N4").intelligibility(speech, 16000, "The birch canoe slid.")  # doctest: +SKIP
            0.42
        """
        sound, text = check_sound(waveform, sample_rate), check_text(text)
        return understood(self._behind(), *sound, text, self._language)

    def choose(self, waveform: ArrayLike, sample_rate: int, alternatives: Sequence[str]) -> np.ndarray:
        """The probability of each answer in a closed test. It needs a Whisper, and a sound of up to 30 s.

        Args:
            waveform: Samples (time,).
            sample_rate: Their rate in Hz.
            alternatives: Up to 10,000 words or sentences, each of which could be all that is said.

        Returns:
            (alternative,), which sums to 1. If the sound is inaudible, all are equal.

        Example:
            >>> Listener().choose(speech, 16000, ["veal", "feel"]).round(2)  # doctest: +SKIP
            array([0.93, 0.07])
        """
        samples, sample_rate = check_sound(waveform, sample_rate)
        texts = list(alternatives) if np.iterable(alternatives) and not isinstance(alternatives, str) else []
        if not 0 < len(texts) <= MAX_ALTERNATIVES:
            raise InputError(f"alternatives must be a list of 1 to {MAX_ALTERNATIVES:,} words or sentences")
        for text in texts:
            check_text(text)
        if samples.size > WINDOW_S * sample_rate:
            raise InputError(
                f"choose hears up to {WINDOW_S} s, not {samples.size / sample_rate:.1f}; cut the sound"
            )
        behind = self._behind()
        if (whisper := behind.whisper()) is None:
            raise InputError(
                f"choose needs Whisper's probabilities, which {behind.source} lacks; use a Whisper"
            )
        if not (voices := self._hearing.voices(samples, sample_rate)):
            return np.full(len(texts), 1 / len(texts))
        with inference():
            return choice(whisper, [whisper.encode(input_of(whisper, voice)) for voice in voices], texts)

    def hear(self, waveform: ArrayLike, sample_rate: int) -> np.ndarray:
        """Sound that is remade from the nerve, to listen to or to give to any recogniser of waveforms.

        Args:
            waveform: Samples (time,).
            sample_rate: Their rate in Hz.

        Returns:
            As many float32 samples, on the scale of the input, and turned down if they would clip. What the
            ear cannot make out is faint or silent.

        Example:
            >>> bool(Listener("N7", level_db=40).hear(np.sin(np.arange(1600.0)), 16000).any())
            False
        """
        samples, sample_rate = check_sound(waveform, sample_rate)
        if (percept := self._hearing(samples, sample_rate)) is None:
            return np.zeros(samples.size, np.float32)
        sound = np.divide(percept.sound(samples.size, sample_rate), percept.gain, dtype=float)
        return (sound / max(peak(sound) / max(peak(samples), 1), 1)).astype(np.float32)

    def _behind(self) -> Behind:
        self._model = find_transcriber(self._model, language=self._language)
        return Behind(self._model.source, self._model, self._hearing)


def check_text(text: object) -> str:
    """Text that has a word."""
    if not isinstance(text, str) or not normalize(text, "basic"):
        raise InputError(f"expected text with at least one word, not {text!r:.60}")
    return text


def understood(behind: Behind, samples: np.ndarray, sample_rate: int, text: str, language: str) -> float:
    """See `Listener.intelligibility`."""
    normalizer = "english" if language in ("en", "english") and normalize(text) else "basic"
    said = normalize(text, normalizer)
    voices = behind.hearing.voices(samples, sample_rate)
    # Whisper groups digits in so many ways that no one spelling has their probability.
    has_digits = any(one.isdecimal() and other.isdecimal() for one, other in pairwise(said))
    if has_digits or samples.size > WINDOW_S * sample_rate or (whisper := behind.whisper()) is None:
        transcribe = behind.load_for_percepts()
        texts = (transcribe(voice, samples.size, sample_rate).text for voice in voices)
        found = (align(said, normalize(heard, normalizer), normalize=False) for heard in texts)
        return max((1 - (each.substitutions + each.deletions) / each.words for each in found), default=0.0)
    if not voices:
        return 0.0
    with inference():
        return expected_share(whisper, [whisper.encode(input_of(whisper, voice)) for voice in voices], text)
