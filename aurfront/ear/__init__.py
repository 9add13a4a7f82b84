"""The auditory model of Wang (2010): pressure to spikes."""

from aurfront.ear.audiogram import STANDARD_AUDIOGRAMS, Audiogram
from aurfront.ear.clamp import CellTrace, inject
from aurfront.ear.compression import CompressionParams
from aurfront.ear.grid import CF_HZ, N_CHANNELS, SAMPLE_RATE_HZ, nearest_channel
from aurfront.ear.hair_cell import HairCellParams
from aurfront.ear.line import LineParams
from aurfront.ear.nucleus import CellParams
from aurfront.ear.onset import OnsetParams
from aurfront.ear.outer_middle import MiddleEarParams, OuterEarParams
from aurfront.ear.params import EarParams
from aurfront.ear.populations import Population
from aurfront.ear.refractoriness import RefractoryParams
from aurfront.ear.response import Response, simulate
from aurfront.ear.spikes import SpikeTrains
from aurfront.ear.stream import EarStream
from aurfront.ear.synapse import OffsetAdaptationParams, SynapseParams

__all__ = [
    "CF_HZ",
    "N_CHANNELS",
    "SAMPLE_RATE_HZ",
    "STANDARD_AUDIOGRAMS",
    "Audiogram",
    "CellParams",
    "CellTrace",
    "CompressionParams",
    "EarParams",
    "EarStream",
    "HairCellParams",
    "LineParams",
    "MiddleEarParams",
    "OffsetAdaptationParams",
    "OnsetParams",
    "OuterEarParams",
    "Population",
    "RefractoryParams",
    "Response",
    "SpikeTrains",
    "SynapseParams",
    "inject",
    "nearest_channel",
    "simulate",
]
