"""A front end: one or more streams, each a source and the stages after it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aurfront.checks import check_level, check_pressure, check_sample_rate, check_seed, check_waveform
from aurfront.errors import InputError, unknown
from aurfront.features.frames import frame_count
from aurfront.features.parts import Source, Stage
from aurfront.level import AtLevel
from aurfront.threads import one_blas_thread

DEFAULT_LEVEL_DB = 45.0  # of the levels tried on tuning speakers, the one with the lowest WER


@dataclass(frozen=True)
class Stream:
    """The features that one network sees."""

    source: Source
    stages: tuple[Stage, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "stages", tuple(self.stages))
        if not isinstance(self.source, Source):
            raise InputError(f"a stream starts with a source, such as MelPower(), not {self.source!r}")
        for stage in self.stages:
            if isinstance(stage, type | Source) or not callable(stage):
                raise InputError(f"stages follow the source, such as Cepstra(), not {stage!r}")

    def finish(self, frames: np.ndarray) -> np.ndarray:
        """The source's output (channel, frame) through the stages, to float32 (feature, frame)."""
        for stage in self.stages:
            frames = stage(frames)
        return frames.astype(np.float32, copy=False)


@dataclass(frozen=True)
class FrontEnd:
    """A frozen, serialisable recipe for features.

    ``level_db`` is the A-weighted level in dB SPL to which a call scales each clip. With ``None`` the
    samples are taken as pascals.

    >>> front_end = FrontEnd((Stream(EarRates("lsr"), (Cepstra(12), Deltas())),))  # doctest: +SKIP
    >>> front_end(waveform, 16000).shape  # doctest: +SKIP
    (36, 101)
    """

    streams: tuple[Stream, ...]
    level_db: float | None = DEFAULT_LEVEL_DB

    def __post_init__(self) -> None:
        object.__setattr__(self, "streams", tuple(self.streams))
        if not self.streams or not all(isinstance(stream, Stream) for stream in self.streams):
            raise InputError(
                "a front end needs at least one stream, such as Stream(MelPower()), and no other part"
            )
        if self.level_db is not None:
            object.__setattr__(self, "level_db", check_level(self.level_db))

    def __call__(self, waveform: ArrayLike, sample_rate: int, *, seed: int = 0) -> np.ndarray:
        """Samples (time,) to float32 (feature, frame), with the streams one after another."""
        streams = self.by_stream(waveform, sample_rate, seed=seed)
        return streams[0] if len(streams) == 1 else np.concatenate(streams)

    def by_stream(self, waveform: ArrayLike, sample_rate: int, *, seed: int = 0) -> list[np.ndarray]:
        """Samples (time,) to one float32 (feature, frame) array a stream."""
        sample_rate = check_sample_rate(sample_rate)
        sources = [stream.source for stream in self.streams]
        samples = check_waveform(waveform, sample_rate)
        pressure = samples if self.level_db is None else AtLevel(samples, sample_rate, self.level_db)
        with one_blas_thread():
            frames = run_sources(sources, pressure, sample_rate, seed=seed)
            return [stream.finish(frames[stream.source]) for stream in self.streams]

    def to_config(self) -> dict[str, Any]:
        """Every option, as data that JSON can hold."""
        streams = [
            {"source": stream.source.to_config(), "stages": [stage.to_config() for stage in stream.stages]}
            for stream in self.streams
        ]
        return {"level_db": self.level_db, "streams": streams}

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> "FrontEnd":
        """The front end that ``to_config`` described."""
        _check_table("front end", config, ("streams", "level_db"))
        streams = []
        for stream in _check_list("streams", config["streams"]):
            _check_table("stream", stream, ("source", "stages"))
            stages = [Stage.from_config(stage) for stage in _check_list("stages", stream.get("stages", ()))]
            streams.append(Stream(Source.from_config(stream["source"]), tuple(stages)))
        return cls(tuple(streams), config.get("level_db", DEFAULT_LEVEL_DB))


def run_sources(
    sources: Iterable[Source], pressure: np.ndarray | AtLevel, sample_rate: int, *, seed: int = 0
) -> dict[Source, np.ndarray]:
    """Each source's (channel, frame) output for checked samples (time,) in pascals. They share work."""
    seed = check_seed(seed)
    by_class: dict[type[Source], list[Source]] = {}
    for source in dict.fromkeys(sources):
        by_class.setdefault(type(source), []).append(source)
    sound: Any = pressure
    if isinstance(pressure, np.ndarray) or not all(cls.reads_in_pieces for cls in by_class):
        sound = pressure[:]
        check_pressure(sound)
    outputs: dict[Source, np.ndarray] = {}
    for cls, group in by_class.items():
        outputs.update(zip(group, cls.together(group, sound, sample_rate, seed=seed), strict=True))
    frames = frame_count(pressure.size, sample_rate)
    for source, output in outputs.items():
        if output.ndim != 2 or output.shape[1] != frames:
            raise InputError(f"source {source.kind!r} must return (channel, {frames}), not {output.shape}")
    return outputs


def _check_table(what: str, table: object, keys: tuple[str, ...]) -> None:
    """Refuse anything but a table with known keys, of which the first is required."""
    if not isinstance(table, Mapping):
        raise InputError(f"a {what} is a table with the key {keys[0]!r}, not {table!r}")
    for key in table:
        if key not in keys:
            raise unknown(f"{what} key", key, keys)
    if keys[0] not in table:
        raise InputError(f"a {what} needs the key {keys[0]!r}")


def _check_list(what: str, value: object) -> Sequence[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{what} must be a list, not {value!r}")
    return value
