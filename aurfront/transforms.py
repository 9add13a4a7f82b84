"""torchaudio-style transforms. They compute on the CPU, return float32 and have no gradient."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from aurfront.checks import check_sample_rate, check_seed
from aurfront.ear import CF_HZ, EarParams
from aurfront.ear.params import check_params
from aurfront.errors import InputError
from aurfront.features.auditory import auditory_front_end
from aurfront.features.batch import extract
from aurfront.features.ear_rates import EarRates
from aurfront.features.frames import frame_count
from aurfront.features.front_end import DEFAULT_LEVEL_DB, FrontEnd, Stream
from aurfront.features.registry import as_front_end

__all__ = ["AuditoryFeatures", "Features", "Neurogram", "RobustFeatures"]


class Features(torch.nn.Module):
    """Any front end, by name or as a ``FrontEnd``: (..., time) to (..., feature, frame).

    Frame k is centred on k × 10 ms. A clip's output depends on the clip, the options and the seed alone.
    The clips of a batch are shared among ``torch.get_num_threads()`` threads. No gradient flows through.

    >>> Features(16000, front_end="pncc")(torch.randn(2, 16000)).shape
    torch.Size([2, 36, 101])
    """

    def __init__(self, sample_rate: int = 16000, *, front_end: str | FrontEnd, seed: int = 0) -> None:
        super().__init__()
        self.sample_rate = check_sample_rate(sample_rate)
        self.front_end = as_front_end(front_end)
        self.seed = check_seed(seed)

    def forward(self, waveform: Tensor, lengths: Tensor | None = None) -> Tensor:
        """``lengths`` gives each clip's samples; frames past its end are zero."""
        if torch.compiler.is_compiling():  # asked only now, since loading the compiler takes seconds
            return torch.compiler.disable(self._extract)(waveform, lengths)
        return self._extract(waveform, lengths)

    def frame_lengths(self, lengths: Tensor) -> Tensor:
        """The number of frames in clips of so many samples."""
        return frame_count(torch.as_tensor(lengths).long(), self.sample_rate)

    def extra_repr(self) -> str:
        return f"sample_rate={self.sample_rate}, level_db={self.front_end.level_db}, seed={self.seed}"

    def _extract(self, waveform: Tensor, lengths: Tensor | None) -> Tensor:
        if not isinstance(waveform, Tensor):
            raise InputError(f"expected a tensor, not a {type(waveform).__name__}; use torch.as_tensor on it")
        samples = waveform.float() if waveform.dtype == torch.bfloat16 else waveform  # NumPy has no bfloat16
        features = extract(
            samples.numpy(force=True),
            self.sample_rate,
            self.front_end,
            lengths=lengths.numpy(force=True) if isinstance(lengths, Tensor) else lengths,
            seed=self.seed,
            threads=torch.get_num_threads(),
        )
        return torch.from_numpy(features).to(waveform.device)


class Neurogram(Features):
    """Firing rates by place and time: (..., time) to (..., 91, frame), in spikes/s a neuron. No gradient.

    Args:
        population: hsr, msr or lsr fibres, or octopus, bushy or stellate cells.
        level_db: Each clip is scaled to this A-weighted level in dB SPL. ``None`` takes it as pascals.
        fibers: ``None`` gives the expected rate; a number simulates so many fibres a channel. Nucleus cells
            always get real spikes.
        offset_adaptation: Whether fibres fall silent for a moment after a sound.
        seed: Of the spikes' randomness.
        params: The physiological constants.

    >>> Neurogram(16000, population="octopus")(torch.randn(16000)).shape
    torch.Size([91, 101])
    """

    def __init__(
        self,
        sample_rate: int = 16000,
        *,
        population: str = "hsr",
        level_db: float | None = DEFAULT_LEVEL_DB,
        fibers: int | None = None,
        offset_adaptation: bool = True,
        seed: int = 0,
        params: EarParams | None = None,
    ) -> None:
        source = EarRates(population, fibers, offset_adaptation, params=check_params(params))
        super().__init__(sample_rate, front_end=FrontEnd((Stream(source),), level_db), seed=seed)

    @property
    def cf(self) -> np.ndarray:
        """Each channel's characteristic frequency in Hz."""
        return CF_HZ


class AuditoryFeatures(Features):
    """Cepstra of neurograms, for recognition: (..., time) to (..., 36 a stream, frame). No gradient.

    Args:
        streams: The populations. They share one pass through the cochlea.
        n_ceps: The DCT coefficients kept from each, C0 included.
        deltas: Whether deltas and double deltas follow each stream's coefficients.

    The other options are those of ``Neurogram``.

    >>> AuditoryFeatures(16000)(torch.randn(4, 16000)).shape
    torch.Size([4, 72, 101])
    """

    def __init__(
        self,
        sample_rate: int = 16000,
        *,
        streams: Sequence[str] = ("hsr", "octopus"),
        n_ceps: int = 12,
        deltas: bool = True,
        level_db: float | None = DEFAULT_LEVEL_DB,
        fibers: int | None = None,
        offset_adaptation: bool = True,
        seed: int = 0,
        params: EarParams | None = None,
    ) -> None:
        front_end = auditory_front_end(
            streams=streams,
            n_ceps=n_ceps,
            deltas=deltas,
            level_db=level_db,
            fibers=fibers,
            offset_adaptation=offset_adaptation,
            params=params,
        )
        super().__init__(sample_rate, front_end=front_end, seed=seed)


class RobustFeatures(Features):
    """The ``robust`` front end: (..., time) to (..., 126, frame). No gradient.

    The rows are three streams of 42: rate, place and timing. Give each a network of its own, and average
    their log posteriors. The ear's gains are set from each whole clip, so the recording's gain does not
    matter. Give it one utterance of one talker at a time.

    >>> RobustFeatures(16000)(torch.randn(4, 16000)).shape
    torch.Size([4, 126, 101])
    """

    def __init__(self, sample_rate: int = 16000) -> None:
        super().__init__(sample_rate, front_end="robust")
