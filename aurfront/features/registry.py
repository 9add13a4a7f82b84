"""Front ends by name."""

import re
from dataclasses import replace

from aurfront.errors import InputError, unknown
from aurfront.features import book
from aurfront.features.background import SuppressBackground
from aurfront.features.cochlear_power import CochlearPower
from aurfront.features.dsp.talker import TALKER_EXPONENT
from aurfront.features.ear_rates import EarRates
from aurfront.features.efferent_rates import EfferentRates
from aurfront.features.front_end import FrontEnd, Stream
from aurfront.features.mel import MelPower
from aurfront.features.parts import Source, Stage
from aurfront.features.pcen import Pcen
from aurfront.features.pncc import PNCC_EXPONENT, GammatonePower, PowerNormalize
from aurfront.features.stages import Cepstra, Deltas, Log, Normalize, Power

_SUFFIXES = {"cmvn": Normalize(), "cmn": Normalize(variance=False)}
_NAME = re.compile(r"[a-z0-9][a-z0-9._-]*")  # safe as a file name and in a table


def _single(source: Source, *stages: Stage) -> FrontEnd:
    return FrontEnd((Stream(source, (*stages, Deltas())),))


_POOLED_CEPSTRA = (Cepstra(14), Normalize(pooling=0.5), Deltas(span=3))
_ROBUST = {
    "rate": Stream(
        EfferentRates(talker_exponent=TALKER_EXPONENT), (Cepstra(14), _SUFFIXES["cmn"], Deltas(span=3))
    ),
    "place": Stream(
        CochlearPower(talker_exponent=TALKER_EXPONENT), (SuppressBackground(), Power(0.12), *_POOLED_CEPSTRA)
    ),
    "timing": Stream(
        CochlearPower(corner_hz=700.0, flatten=0.5, pitch_locked=True, talker_exponent=TALKER_EXPONENT),
        (Power(0.15), *_POOLED_CEPSTRA),
    ),
}
_BUILT_IN = {
    "mfcc": _single(MelPower(), Log(), Cepstra()),
    "logmel": _single(MelPower(), Log()),
    "pcen": _single(MelPower(), Pcen()),
    "pcen-cepstra": _single(MelPower(), Pcen(), Cepstra()),
    "pncc": _single(GammatonePower(), PowerNormalize(), Power(PNCC_EXPONENT), Cepstra(), _SUFFIXES["cmn"]),
    "tian": _single(book.MelLoudness(), book.SchroederHall(), Cepstra(13), Normalize(window_s=1.0)),
    "two-stream": _single(
        book.MelLoudness(), book.SchroederHall(), Cepstra(13), book.TwoStream(), Normalize(window_s=1.0)
    ),
    "voicing-envelope": _single(book.Voicing("envelope")),
    "voicing-modulation": _single(book.Voicing("modulation")),
    "voicing-correlogram": _single(book.Voicing("correlogram")),
    "am-map": _single(book.SegregatedSpectrum(), Log(), Cepstra()),
    "intervals": _single(book.PopulationIntervals(), book.IntervalSpectrum(), Log(), Cepstra()),
    "feed-forward-net": _single(
        book.PopulationIntervals(), book.FeedForwardNet(), book.IntervalSpectrum(), Log(), Cepstra()
    ),
    "recurrent-net": _single(book.RecurrentNet(), Log(), Cepstra()),
    "gammachirp": _single(book.GammachirpPower(), Log(), Cepstra()),
    "straight": _single(book.PitchAdaptivePower(), Log(), Cepstra()),
    # A weak synapse: the stage's cortical defaults leave too little of a steady vowel to recognise.
    "depressing-synapse": _single(EarRates("msr"), book.DepressingSynapse(0.1, refractory_s=0.0), Cepstra()),
    "robust": FrontEnd(tuple(_ROBUST.values())),
    **{f"robust-{name}": FrontEnd((stream,)) for name, stream in _ROBUST.items()},
    "anf": _single(EarRates("hsr"), Cepstra()),
    "onset": _single(EarRates("onset"), Cepstra()),
    "anf-noadapt": _single(EarRates("hsr", offset_adaptation=False), Cepstra()),
    "octopus-noadapt": _single(EarRates("octopus", offset_adaptation=False), Cepstra()),
    **{name: _single(EarRates(name), Cepstra()) for name in ("msr", "lsr", "octopus", "bushy", "stellate")},
}
_USUAL_COMPOUNDS = ("mfcc-cmvn", "anf-cmvn", "anf+octopus")
_registered: dict[str, FrontEnd] = {}


def front_end_names() -> list[str]:
    """The built-in and registered names, and the usual compounds of them, in alphabetical order."""
    return sorted({*_BUILT_IN, *_USUAL_COMPOUNDS, *_registered})


def get_front_end(name: str) -> FrontEnd:
    """The front end of that name.

    ``-cmvn`` after any name normalises each feature's mean and variance over the clip, before the
    deltas; ``-cmn`` the mean alone. ``a+b`` has the streams of both, at the level of the first, and
    each part takes its own suffix.

    >>> get_front_end("mfcc-cmvn+pncc")(np.zeros(16000), 16000).shape  # doctest: +SKIP
    (72, 101)
    """
    if not isinstance(name, str):
        raise InputError(f"a front end's name is text, such as 'mfcc', not {name!r}")
    parts = [_look_up(part.strip()) for part in name.lower().split("+")]
    return replace(parts[0], streams=tuple(stream for part in parts for stream in part.streams))


def register_front_end(name: str, front_end: FrontEnd) -> None:
    """Give a front end of your own a name in this process. A later call with that name replaces it.

    >>> register_front_end("root-mel", FrontEnd((Stream(MelPower(), (Power(0.1), Cepstra(), Deltas())),)))
    """
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(f"a front end's name has lower-case letters, digits, '-', '_' and '.', not {name!r}")
    base, _, suffix = name.rpartition("-")
    if name in _BUILT_IN or (base in _BUILT_IN and suffix in _SUFFIXES):
        raise InputError(f"{name!r} is a built-in front end; choose another name")
    if not isinstance(front_end, FrontEnd):
        raise InputError(f"expected a FrontEnd, such as FrontEnd((Stream(source),)), not {front_end!r}")
    _registered[name] = front_end


def _look_up(name: str) -> FrontEnd:
    table = _BUILT_IN | _registered
    if name in table:
        return table[name]
    base, _, suffix = name.rpartition("-")
    if base not in table or suffix not in _SUFFIXES:
        suffixed = [f"{known}-{suffix}" for known in table] if suffix in _SUFFIXES else []
        raise unknown("front end", name, {*front_end_names(), *suffixed})
    streams = tuple(_normalized(stream, _SUFFIXES[suffix]) for stream in table[base].streams)
    return replace(table[base], streams=streams)


def _normalized(stream: Stream, normalize: Normalize) -> Stream:
    """The stream with ``normalize`` before its deltas, in place of any normalisation there."""
    stages = stream.stages
    split = next((i for i, stage in enumerate(stages) if isinstance(stage, Deltas)), len(stages))
    before = stages[: split - 1] if split and isinstance(stages[split - 1], Normalize) else stages[:split]
    return replace(stream, stages=(*before, normalize, *stages[split:]))
