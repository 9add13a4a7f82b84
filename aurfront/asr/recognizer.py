"""A trained recogniser."""

import io
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from aurfront.asr import storage
from aurfront.asr.acoustic_model import AcousticModel
from aurfront.asr.decoder import Decoder
from aurfront.asr.examples import check_streams
from aurfront.errors import InputError
from aurfront.files import atomic_write
from aurfront.threads import one_blas_thread


class Recognizer:
    """What ``train`` returns. It can be pickled, and needs no torch.

    >>> Recognizer.load("my-model").decode([features])  # doctest: +SKIP
    ('yes',)
    """

    def __init__(self, acoustic_model: AcousticModel, decoder: Decoder) -> None:
        self._acoustic_model, self._decoder = acoustic_model, decoder

    @property
    def vocabulary(self) -> tuple[str, ...]:
        """The words that it can hear."""
        return tuple(sorted(self._decoder.sequences))

    @property
    def lm_weight(self) -> float:
        return self._decoder.lm_weight

    @property
    def insertion_penalty(self) -> float:
        return self._decoder.insertion_penalty

    def decode(self, streams: Sequence[np.ndarray]) -> tuple[str, ...]:
        """The words in an utterance, given as one (frame, feature) array a stream."""
        streams = check_streams(streams, self._acoustic_model.widths, "the utterance")
        with one_blas_thread():
            return self._decoder(self._acoustic_model(streams))

    @classmethod
    def combine(cls, recognizers: Sequence["Recognizer"]) -> "Recognizer":
        """One that takes the streams of all ``recognizers`` in turn, and searches as the first does.

        They must have been trained alike on the same transcripts, each with its own features or seed.
        """
        kinds = [(type(r._acoustic_model.models[0]), r._decoder.sequences) for r in recognizers]
        if not kinds or any(kind != kinds[0] for kind in kinds):
            raise InputError("give one or more recognisers of the same back end, words and states")
        parts = [recognizer._acoustic_model for recognizer in recognizers]
        models = tuple(model for part in parts for model in part.models)
        log_priors = np.mean([part.log_priors for part in parts for _ in part.models], axis=0)
        return cls(replace(parts[0], models=models, log_priors=log_priors), recognizers[0]._decoder)

    def save(self, folder: str | Path) -> None:
        """Write ``recognizer.json`` and ``recognizer.safetensors`` into ``folder``."""
        for name, content in storage.to_files(self._acoustic_model, self._decoder).items():
            with atomic_write(Path(folder) / name) as file:
                file.write(content)

    def to_bytes(self) -> bytes:
        """The files of ``save`` as one zip archive."""
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for name, content in storage.to_files(self._acoustic_model, self._decoder).items():
                archive.writestr(zipfile.ZipInfo(name), content)
        return packed.getvalue()

    @classmethod
    def from_bytes(cls, packed: bytes) -> "Recognizer":
        """Read what ``to_bytes`` gave."""
        return cls(*storage.load(zipfile.Path(io.BytesIO(packed))))

    @classmethod
    def load(cls, folder: str | Path) -> "Recognizer":
        """Read what ``save`` wrote. It decodes exactly as it did before."""
        return cls(*storage.load(Path(folder)))
