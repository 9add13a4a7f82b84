"""Features of whole batches in plain NumPy. The torch modules are thin covers over this."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import PurePath

import numpy as np
from numpy.typing import ArrayLike

from aurfront.checks import check_count, check_flag, check_sample_rate, check_waveform
from aurfront.ear import N_CHANNELS, EarParams
from aurfront.ear.params import check_params
from aurfront.errors import InputError
from aurfront.features.ear_rates import EarRates
from aurfront.features.frames import frame_count
from aurfront.features.front_end import DEFAULT_LEVEL_DB, FrontEnd, Stream
from aurfront.features.registry import as_front_end
from aurfront.features.stages import Cepstra, Deltas

# An array with so few columns and so many rows is (time, channel), as soundfile returns it.
_MOST_AUDIO_CHANNELS, _FEWEST_SAMPLES = 8, 33


def extract(
    waveform: ArrayLike,
    sample_rate: int,
    front_end: str | FrontEnd = "anf+octopus",
    *,
    lengths: ArrayLike | None = None,
    seed: int = 0,
    threads: int = 1,
) -> np.ndarray:
    """Features of a clip or a batch, without torch.

    Args:
        waveform: Samples (..., time).
        sample_rate: Their sample rate in Hz.
        front_end: A name or a ``FrontEnd``.
        lengths: Each clip's length in samples. Padding stays out of the level, and its frames are zero.
        seed: The random seed for the spikes.
        threads: The threads that share the clips. Each clip's result is what it would be alone.

    Returns:
        float32 (..., feature, frame).

    >>> extract(np.zeros((2, 1600)), 16000, "mfcc").shape
    (2, 36, 11)
    """
    sample_rate, threads = check_sample_rate(sample_rate), check_count("threads", threads)
    chosen = as_front_end(front_end)
    batch = _check_batch(waveform)
    sizes = _check_lengths(lengths, batch.shape)
    clips = [check_waveform(batch[index][: sizes[index]], sample_rate) for index in np.ndindex(sizes.shape)]

    features = partial(chosen.compute, sample_rate=sample_rate, seed=seed)
    if min(threads, len(clips)) == 1:
        results = list(map(features, clips))
    else:
        with ThreadPoolExecutor(threads) as pool:  # made anew each call, since threads do not survive a fork
            results = list(pool.map(features, clips))
    out = np.zeros(
        (len(clips), sum(map(len, results[0])), frame_count(batch.shape[-1], sample_rate)), np.float32
    )
    for padded, streams in zip(out, results, strict=True):
        np.concatenate(streams, out=padded[:, : streams[0].shape[1]])
    return out.reshape(*sizes.shape, *out.shape[1:])


def auditory_front_end(
    *,
    streams: Sequence[str] = ("hsr", "octopus"),
    n_ceps: int = 12,
    deltas: bool = True,
    level_db: float | None = DEFAULT_LEVEL_DB,
    fibers: int | None = None,
    offset_adaptation: bool = True,
    params: EarParams | None = None,
) -> FrontEnd:
    """The features of Wang (2010, section 4.4.1): a DCT of each population's rates, with deltas.

    Args:
        streams: The populations, which share one pass through the cochlea.
        n_ceps: The DCT coefficients kept from each, C0 included.
        deltas: Whether deltas and double deltas follow each stream's coefficients.
        level_db: The A-weighted level in dB SPL to which each clip is scaled. ``None`` takes it as pascals.
        fibers: ``None`` gives the expected rate, and a number simulates so many fibres per channel.
        offset_adaptation: Whether fibres fall silent for a moment after a sound.
        params: The physiological constants, or ``None`` for the normal ear.

    >>> auditory_front_end(streams=["lsr"], deltas=False).streams[0].stages
    (Cepstra(n_ceps=12),)
    """
    stages = (
        Cepstra(check_count("n_ceps", n_ceps, 1, N_CHANNELS)),
        *([Deltas()] if check_flag("deltas", deltas) else []),
    )
    names = [streams] if isinstance(streams, str) else streams
    sources = [EarRates(name, fibers, offset_adaptation, params=check_params(params)) for name in names]
    return FrontEnd(tuple(Stream(source, stages) for source in sources), level_db)


def _check_batch(waveform: ArrayLike) -> np.ndarray:
    if isinstance(waveform, str | PurePath):
        raise InputError(f"expected samples, not the path {waveform}; read the file first, as with soundfile")
    try:
        batch = np.asarray(waveform)
    except ValueError:
        raise InputError("the clips differ in length; pad them to one length and give lengths") from None
    if batch.ndim == 0 or batch.size == 0:
        raise InputError(f"the sound is empty (shape {batch.shape}); give samples of shape (..., time)")
    if batch.ndim > 1 and batch.shape[-1] <= _MOST_AUDIO_CHANNELS and batch.shape[-2] >= _FEWEST_SAMPLES:
        raise InputError(f"shape {batch.shape} looks like (time, channel), but time comes last; transpose it")
    return batch


def _check_lengths(lengths: ArrayLike | None, shape: tuple[int, ...]) -> np.ndarray:
    """A length for each clip. Lengths (batch,) also serve a waveform (batch, channel, time)."""
    *leading, samples = shape
    sizes = np.asarray(samples if lengths is None else lengths)
    if sizes.dtype.kind not in "iu":
        raise InputError(
            f"lengths must be whole numbers of samples, not {sizes.dtype}; convert them to integers"
        )
    if sizes.size == math.prod(leading) == 1:
        sizes = sizes.reshape(leading)
    if list(sizes.shape) != leading[: sizes.ndim]:
        raise InputError(
            f"lengths has shape {sizes.shape}; a waveform of shape {shape} needs {tuple(leading)}"
        )
    if sizes.min() < 1 or sizes.max() > samples:
        raise InputError(
            f"lengths must be from 1 to the {samples} samples given, not {sizes.min()} to {sizes.max()}"
        )
    return np.broadcast_to(sizes.reshape(sizes.shape + (1,) * (len(leading) - sizes.ndim)), leading)
