"""The stages that every fibre type shares: from pressure to the hair cells' receptor potential."""

import numpy as np

from aurfront.ear import lanes
from aurfront.ear.compression import Compression
from aurfront.ear.constants import check_finite, refusing_overflow
from aurfront.ear.efferent import Efferent
from aurfront.ear.grid import N_CHANNELS
from aurfront.ear.hair_cell import HairCells
from aurfront.ear.line import Line
from aurfront.ear.outer_middle import OuterMiddleEar
from aurfront.ear.params import EarParams


class Cochlea:
    """The running stages, in the order that sound meets them. The line is always whole.

    Args:
        params: The ear's constants.
        channels: The channel numbers to simulate after the line, (channel,).
        outer_ear: Whether sound passes the outer ear, or arrives at the eardrum.
        efferent_gain: Scales what reaches the outer hair cells, (channel, steps of 10 ms).
    """

    @refusing_overflow()
    def __init__(
        self,
        params: EarParams,
        channels: np.ndarray,
        *,
        outer_ear: bool,
        efferent_gain: np.ndarray | None = None,
    ) -> None:
        self._efferent = None if efferent_gain is None else Efferent(efferent_gain, len(channels))
        self._channels = None if np.array_equal(channels, np.arange(N_CHANNELS)) else channels
        self.outer_middle = OuterMiddleEar(params.outer_ear if outer_ear else None, params.middle_ear)
        self.line = Line(params.line)
        self.compression = Compression(params.compression, channels)
        self.hair_cells = HairCells.of_channels(params.hair_cell, channels)

    def passive(self, pressure_pa: np.ndarray) -> np.ndarray:
        """float32 (sample,) at 48 kHz to the line's displacement, (sample, padded channel) in nm."""
        displacement = self.line.process(self.outer_middle.process(pressure_pa))
        return displacement if self._channels is None else lanes.pack(displacement[:, self._channels])

    def process(self, pressure_pa: np.ndarray) -> np.ndarray:
        """float32 (sample,) at 48 kHz to the receptor potential, (sample, padded channel) in mV."""
        displacement = self.passive(pressure_pa)
        if self._efferent is not None:
            self._efferent.process(displacement)
        displacement = check_finite(self.compression.process(displacement))
        return check_finite(self.hair_cells.process(displacement))
