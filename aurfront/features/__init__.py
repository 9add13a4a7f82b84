"""Sound to features: front ends by name, and the sources and stages that they are built from."""

from aurfront.features.auditory import auditory_front_end, has_ear, with_audiogram
from aurfront.features.background import SuppressBackground
from aurfront.features.bands import PoolBands
from aurfront.features.batch import extract
from aurfront.features.cochlear_power import CochlearPower
from aurfront.features.ear_maps import EarMap
from aurfront.features.ear_rates import EarRates, NeurogramStream
from aurfront.features.efferent_rates import EfferentRates
from aurfront.features.frames import frame_count
from aurfront.features.front_end import FrontEnd, Stream
from aurfront.features.inhibition import LateralInhibition
from aurfront.features.mel import MelPower
from aurfront.features.parts import Source, Stage
from aurfront.features.pcen import Pcen
from aurfront.features.peak import ScaleToPeak
from aurfront.features.pncc import GammatonePower, PowerNormalize
from aurfront.features.reframed import Reframed
from aurfront.features.registry import front_end_names, get_front_end, register_front_end
from aurfront.features.stages import Cepstra, Deltas, Log, Normalize, Power

__all__ = [
    "Cepstra",
    "CochlearPower",
    "Deltas",
    "EarMap",
    "EarRates",
    "EfferentRates",
    "FrontEnd",
    "GammatonePower",
    "LateralInhibition",
    "Log",
    "MelPower",
    "NeurogramStream",
    "Normalize",
    "Pcen",
    "PoolBands",
    "Power",
    "PowerNormalize",
    "Reframed",
    "ScaleToPeak",
    "Source",
    "Stage",
    "Stream",
    "SuppressBackground",
    "auditory_front_end",
    "extract",
    "frame_count",
    "front_end_names",
    "get_front_end",
    "has_ear",
    "register_front_end",
    "with_audiogram",
]
