"""A listener as far as the nerve: any hearing aid, an ear or an implant, and the spikes of its fibres."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import uniform_filter

from aurfront.data.hearing.audiograms import load_sides
from aurfront.data.hearing.hearing_aids import NalR
from aurfront.data.hearing.listener_names import located, parse_listener
from aurfront.ear import CF_HZ, N_CHANNELS, Audiogram, EarParams, EarStream
from aurfront.ear.grid import SAMPLE_RATE_HZ
from aurfront.ear.implant import Implant
from aurfront.ear.params import FIBER_TYPES
from aurfront.ear.smooth.grid import NERVE_RATE_HZ
from aurfront.features.audibility import mean_loss_db
from aurfront.features.frames import FRAME_RATE_HZ, frame_count
from aurfront.listener.timing import BEAMS, BINS, TIMED_BANDS, synchrony, timed_spikes
from aurfront.support.cache import content_key
from aurfront.support.errors import InputError

FIBERS = np.array([180.0, 75.0, 45.0])
"""The hsr, msr and lsr fibres of a healthy channel. The 91 channels have 27,300."""

_PATCH = (20, 7)  # frames and channels whose spikes are counted together
_DEVIATIONS = 5.5  # which chance hardly ever reaches
_log = logging.getLogger(__name__)

AnyListener = str | Path | Audiogram | None


class Fitted(NamedTuple):
    """The two constants that are fitted to people's thresholds in noise. Both set the spike noise."""

    halving_db: float = 7.0
    """The loss that halves the fibres in use at its place. Raising it makes a loss matter less."""
    implant_share: float = 0.3
    """The share of an implanted ear's fibres that is in use."""


FITTED = Fitted()


class Nerve(NamedTuple):
    """All that the read-out is given."""

    spikes: np.ndarray
    """(frame, channel, fibre type): the count in each 10 ms."""
    synchrony: np.ndarray
    """(frame, beam, band): the spectra of their timing."""
    fibers: np.ndarray
    """(channel, fibre type): the fibres that fired them."""
    loss_db: np.ndarray
    """(channel,): the audiogram."""
    electric: bool


@dataclass(frozen=True)
class Periphery:
    """Without an ``audiogram`` it is an implant. With ``eardrum``, sound does not pass the outer ear."""

    audiogram: Audiogram | None
    aided: bool = False
    eardrum: bool = False

    @classmethod
    def ears(cls, name: AnyListener, *, eardrum: bool = False, folder: Path = Path()) -> tuple[Self, ...]:
        """A listener's one ear, or the left and the right if a file has both and ``name`` picks neither.

        A file is sought in ``folder`` first, and then from the working directory.
        """
        if isinstance(name, Audiogram):
            return (cls(name, False, eardrum),)
        if not isinstance(name, str | Path | None):
            raise InputError(f"a listener is a name, a file or an Audiogram, not a {type(name).__name__}")
        ear, aid = parse_listener("normal" if name is None else str(name), folder)
        if ear is None:
            return (cls(None),)
        return tuple(cls(audiogram, bool(aid), eardrum) for audiogram in load_sides(located(ear, folder)))

    @classmethod
    def named(cls, name: AnyListener, *, eardrum: bool = False, folder: Path = Path()) -> Self:
        """Of a listener's `ears`, the one with the lower mean loss."""
        ears = cls.ears(name, eardrum=eardrum, folder=folder)
        better = min(ears, key=lambda ear: mean_loss_db(ear.audiogram) if ear.audiogram else 0)
        if len(ears) > 1:
            _log.info("%s hears with the better ear, the %s", name, ("left", "right")[ears.index(better)])
        return better

    @property
    def key(self) -> str:
        """A hash of what its expected rates depend on."""
        return content_key(repr(Implant() if self.audiogram is None else self))

    @property
    def loss_db(self) -> np.ndarray:
        """(channel,)"""
        return np.zeros(N_CHANNELS) if self.audiogram is None else self.audiogram.at(CF_HZ)

    def amplify(self, pressure: np.ndarray, sample_rate: int) -> np.ndarray:
        """What reaches the ear, in pascals."""
        return NalR(self.audiogram)(pressure, sample_rate) if self.audiogram and self.aided else pressure

    def fibers(self, fitted: Fitted = FITTED) -> np.ndarray:
        """(channel, fibre type): those in use."""
        share = 0.5 ** (np.maximum(self.loss_db, 0) / fitted.halving_db)
        if self.audiogram is None:
            share *= fitted.implant_share * Implant().fibers_per_channel / FIBERS.sum()
        return share[:, None] * FIBERS

    def fire(
        self, pressure: np.ndarray, sample_rate: int, rng: np.random.Generator, fitted: Fitted = FITTED
    ) -> Nerve:
        """Poisson spikes for what reaches the ear. Their counts and their timing are drawn apart."""
        fibers, frames = self.fibers(fitted).astype(np.float32), frame_count(pressure.size, sample_rate)
        if self.audiogram is None:  # current fires all types alike, and in time with the pulses alone
            rates = Implant().rates(pressure, sample_rate).T[..., None]
            locked = np.zeros((frames, BEAMS, TIMED_BANDS), np.float32)
        else:
            means, timed = [], []
            for fine in self._fine_rates(pressure, sample_rate):
                means.append(fine.reshape(len(fine), -1, BINS, N_CHANNELS).mean(axis=2).transpose(1, 2, 0))
                timed.append(timed_spikes(fine, fibers, rng))
            rates = np.concatenate(means)[:frames]
            locked = synchrony(np.concatenate(timed)[: frames * BINS], fibers)
        spikes = rng.poisson(np.maximum(rates, 0) * (fibers / FRAME_RATE_HZ)).astype(np.float32)
        return Nerve(spikes, locked, fibers, self.loss_db, self.audiogram is None)

    def notices(self, nerve: Nerve) -> bool:
        """Whether some stretch of the nerve, at some moment, fires more than it could at rest."""
        silence = np.zeros(1, np.float32)
        if self.audiogram is None:
            rates = Implant().rates(silence, 16_000)
        else:
            rates = next(self._fine_rates(silence, 16_000))[:, 0].T
        resting = rates * nerve.fibers / FRAME_RATE_HZ
        fired, expected = (
            uniform_filter(each, _PATCH, mode="constant") * np.prod(_PATCH)
            for each in np.broadcast_arrays(nerve.spikes.sum(axis=-1, dtype=float), resting.sum(axis=-1))
        )
        return bool(np.any(fired - expected > _DEVIATIONS * np.sqrt(expected.clip(0) + 1)))

    def _fine_rates(self, pressure: np.ndarray, sample_rate: int) -> Iterator[np.ndarray]:
        """Expected spikes/s, (fibre type, bin, channel), for some whole frames at a time."""
        assert self.audiogram is not None
        params = EarParams.human(eardrum=self.eardrum).with_audiogram(self.audiogram)
        ear = EarStream(sample_rate, FIBER_TYPES, params=params, bin_samples=SAMPLE_RATE_HZ // NERVE_RATE_HZ)
        padded = np.pad(pressure, (0, sample_rate // 10))  # so that the last frame comes out whole
        for start in range(0, padded.size, sample_rate):
            yield ear.process(padded[start : start + sample_rate]).swapaxes(1, 2)
