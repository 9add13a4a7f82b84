"""A listener: an audiogram and perhaps a hearing aid, or an implant, and the features from that ear."""

import hashlib
import inspect
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aurfront.data.hearing.audiograms import NO_RESPONSE_DB, load_audiogram, load_sides
from aurfront.data.hearing.hearing_aids import HearingAid, NalR
from aurfront.data.hearing.listener_names import located, names_file, parse_listener
from aurfront.data.spatial.scene import Scene
from aurfront.ear import STANDARD_AUDIOGRAMS, Audiogram, EarParams, Population
from aurfront.experiment.extraction import Extractor
from aurfront.experiment.srt import cancellation
from aurfront.experiment.srt.recipe import Fibers
from aurfront.features import EarRates, ImplantRates, Power, Source, Stream
from aurfront.features.audibility import mean_loss_db
from aurfront.features.frames import FRAME_RATE_HZ
from aurfront.features.sources.ear import Ear, EarPass, EarSource
from aurfront.features.sources.gain_control import SettledReflex
from aurfront.support.cache import content_key, part_key
from aurfront.support.checks import check_waveform, to_pascals
from aurfront.support.errors import InputError

CHANNELS = np.arange(5, 85, 2)
"""Every second one from 100 Hz to 7.5 kHz. That halves the cost."""

_DEAF = Audiogram([1000], [NO_RESPONSE_DB])
_STAGES = (Power(0.5),)  # a root evens out the variance of spike counts


class Side(NamedTuple):
    audiogram: Audiogram
    aid: HearingAid | None


@dataclass(frozen=True)
class Listener:
    """``name`` is an audiogram's name or file, followed by ``+`` and a hearing aid's name if one is worn.

    With two ears, ``audiogram`` and ``aid`` are the better ear's, and ``sides`` has the left and the right.
    """

    name: str
    audiogram: Audiogram | None
    """``None`` for the listener ``implant``, who hears through a cochlear implant."""
    aid: HearingAid | None
    sides: tuple[Side, ...] = ()

    @classmethod
    def named(
        cls, name: str, own_aids: Mapping[str, HearingAid], folder: Path, *, two_ears: bool = False
    ) -> "Listener":
        """The listener that ``name`` describes. ``own_aids`` adds to the prescription, ``nal-r``.

        A file is sought in ``folder`` first, and then from the working directory.
        """
        ear, aid = parse_listener(name, folder, own_aids)
        if ear is None:
            return cls(name, None, None)
        aids = {key.lower(): function for key, function in own_aids.items()}
        if not two_ears and _parted(ear, folder):
            raise InputError(f"the listener {name} has two ears, which need a head; add --head sphere")
        sides = tuple(
            Side(each, aids.get(aid, NalR(each)) if aid and each is not _DEAF else None)
            for each in (_load_sides(ear, folder) if two_ears else [load_audiogram(located(ear, folder))])
        )
        better = min(sides, key=lambda side: mean_loss_db(side.audiogram))
        return cls(name, *better, sides if two_ears else ())

    def extractor(
        self, fibers: Fibers, efferent_db: float, sample_rate: int, scene: Scene | None = None
    ) -> Extractor:
        """The listener's features, with their cache keys. Two ears attend to the ``scene``'s talker."""
        counts = tuple((name, count) for name, count in fibers if count)
        if not counts:
            raise InputError("the listeners have no fibres; set fibers.hsr, .msr or .lsr above zero")
        if self.audiogram is None:  # current fires every type alike, and as many count as in the other ears
            fired = ImplantRates(fibers=sum(count for _, count in counts), channels=tuple(CHANNELS))
            return Extractor.of((Stream(fired, _STAGES),))
        try:
            aid_key = None if self.aid is None else _aid_key(self.aid, sample_rate)
        except InputError as error:
            raise InputError(f"listener {self.name}: {error}") from None
        params = EarParams().with_audiogram(self.audiogram)
        nerve = ListenerNerve(params, self.audiogram, counts, efferent_db, self.aid)
        key = content_key(part_key(EarRates(params=params)), counts, efferent_db, aid_key, nerve.revision)
        source: Source = nerve
        if scene is not None:
            source = BothEars(nerve, self.sides, scene)
            sides = [
                (repr(side.audiogram), side.aid and _aid_key(side.aid, sample_rate)) for side in self.sides
            ]
            key = content_key(key, sides, scene.head.fingerprint, scene.talker_deg, cancellation.REVISION)
        return Extractor((Stream(source, _STAGES),), (key,), (content_key(key, *map(part_key, _STAGES)),))


@dataclass(frozen=True)
class ListenerNerve(EarSource):
    """The spikes/s of several fibre types, (40 a type, frame), for a sound that has passed any hearing aid.

    A ``SettledReflex`` turns the ear down by up to ``efferent_db``. Each frame's spikes are then a Poisson
    count from the expected rate of so many ``fibers`` a channel.
    """

    params: EarParams
    audiogram: Audiogram
    fibers: tuple[tuple[str, int], ...]
    efferent_db: float
    aid: HearingAid | None

    may_be_zero = ("efferent_db",)

    @property
    def ear(self) -> Ear:
        reflex, aid = SettledReflex(self.audiogram, self.efferent_db), self.aid
        return Ear(self.params, reflex, None if aid is None else self._aided, channels=tuple(CHANNELS))

    @property
    def populations(self) -> tuple[Population, ...]:
        return tuple(Population(name) for name, _ in self.fibers)

    def read(self, heard: EarPass) -> np.ndarray:
        fiber_seconds = np.repeat([count for _, count in self.fibers], len(CHANNELS))[:, None] / FRAME_RATE_HZ
        spikes = np.random.default_rng(heard.seed).poisson(np.maximum(super().read(heard), 0) * fiber_seconds)
        return (spikes / fiber_seconds).astype(np.float32)

    def _aided(self, pressure: np.ndarray, sample_rate: int) -> np.ndarray:
        return _through(self.aid, pressure, sample_rate)


@dataclass(frozen=True)
class BothEars(Source):
    """The better ear's ``nerve``, which hears what is left when the ``sides`` have cancelled the noise."""

    nerve: ListenerNerve
    sides: tuple[Side, ...]
    scene: Scene

    audio_channels = 2

    def __call__(self, pressure: np.ndarray, sample_rate: int, *, seed: int = 0) -> np.ndarray:
        aided, audiograms = pressure, [side.audiogram for side in self.sides]
        if any(side.aid for side in self.sides):
            ears = zip(self.sides, pressure, strict=True)
            aided = np.stack(
                [_through(side.aid, ear, sample_rate) if side.aid else ear for side, ear in ears]
            )
        head, talker_deg, better = (
            self.scene.head,
            self.scene.talker_deg,
            audiograms.index(self.nerve.audiogram),
        )
        heard = cancellation.combine_ears(
            pressure, sample_rate, head, talker_deg, audiograms, aided, into=better, seed=seed + 1
        )
        return self.nerve(heard.astype(np.float32), sample_rate, seed=seed)


def _load_sides(name: str, folder: Path) -> list[Audiogram]:
    """The left ear and the right. One audiogram serves for both."""
    if not (parts := _parted(name, folder)):
        sides = load_sides(located(name, folder))
        return [sides[0], sides[-1]]
    return [
        _DEAF if part.lower() == "deaf" else load_sides(located(part, folder))[side]
        for part, side in zip(parts, (0, -1), strict=True)
    ]


def _parted(name: str, folder: Path) -> tuple[str, str] | None:
    """The two halves of ``LEFT/RIGHT``, each of which may be a path with slashes of its own."""

    def known(part: str) -> bool:
        names = map(str.lower, ("deaf", *STANDARD_AUDIOGRAMS))
        return part.lower() in names or names_file(part, folder)

    halves = ((name[:at].strip(), name[at + 1 :].strip()) for at, mark in enumerate(name) if mark == "/")
    return next((pair for pair in halves if all(map(known, pair))), None)


def _through(aid: HearingAid | None, pressure: np.ndarray, sample_rate: int) -> np.ndarray:
    if not callable(aid):
        raise InputError(f"a hearing aid is a function of (pressure, sample_rate), not {aid!r}")
    amplified = np.asarray(aid(pressure.copy(), sample_rate))
    if amplified.shape != pressure.shape or amplified.dtype.kind != "f" or not np.isfinite(amplified).all():
        raise InputError(
            f"a hearing aid must return as many finite samples in pascals as it is given, {pressure.shape}; "
            f"this one returned {amplified.dtype} {amplified.shape}"
        )
    return check_waveform(amplified, sample_rate)


def _aid_key(aid: HearingAid, sample_rate: int) -> str:
    """A hash of its code and of what it does to a swelling noise, which shows changed settings."""
    noise = np.random.default_rng(0).standard_normal(sample_rate)
    probe = (noise * np.geomspace(to_pascals(20), to_pascals(100), sample_rate)).astype(np.float32)
    code = ""
    with suppress(OSError, TypeError):  # typed at a prompt, or built in
        code = (
            "" if isinstance(aid, NalR) else inspect.getsource(aid if inspect.isroutine(aid) else type(aid))
        )
    return content_key(code, hashlib.sha256(_through(aid, probe, sample_rate).tobytes()).hexdigest())
