"""Spiking data sets in the Heidelberg format. The torch ``Dataset`` is in the module ``torch``."""

from aurfront.pipelines.spikes.encoder import SpikeEncoder
from aurfront.pipelines.spikes.export import export_spikes

__all__ = ["SpikeEncoder", "export_spikes"]
