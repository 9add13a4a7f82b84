"""Every constant of the ear, in one frozen object."""

from dataclasses import dataclass

import numpy as np

from aurfront.ear.compression import CompressionParams
from aurfront.ear.constants import Constants, refusing_overflow
from aurfront.ear.hair_cell import HairCellParams
from aurfront.ear.line import LineParams
from aurfront.ear.nucleus import CellParams
from aurfront.ear.onset import OnsetParams
from aurfront.ear.outer_middle import MiddleEarParams, OuterEarParams
from aurfront.ear.refractoriness import RefractoryParams
from aurfront.ear.synapse import OffsetAdaptationParams, SynapseParams, Synapses
from aurfront.errors import InputError

FIBER_TYPES = ("hsr", "msr", "lsr")
CELL_TYPES = ("octopus", "bushy", "stellate")
"""The Hodgkin-Huxley cells."""
NUCLEUS_TYPES = (*CELL_TYPES, "onset")
POPULATIONS = FIBER_TYPES + NUCLEUS_TYPES

_PRINTED_CELL = CellParams(q10=3.0, spike_mv=-20.0)  # Rothman and Manis's temperature factor


@dataclass(frozen=True)
class EarParams(Constants):
    """The constants of each stage, fibre type and cell type.

    >>> impaired = EarParams().replace(compression={"ohc_loss_db": 40})
    """

    outer_ear: OuterEarParams = OuterEarParams()
    middle_ear: MiddleEarParams = MiddleEarParams()
    line: LineParams = LineParams()
    compression: CompressionParams = CompressionParams()
    hair_cell: HairCellParams = HairCellParams()
    hsr: SynapseParams = SynapseParams()
    msr: SynapseParams = SynapseParams(calcium_ns=4.25, calcium_threshold_pa=25.0, pool_size=9.0)
    lsr: SynapseParams = SynapseParams(calcium_ns=2.75, calcium_threshold_pa=42.0, pool_size=6.0)
    offset_adaptation: OffsetAdaptationParams = OffsetAdaptationParams()
    refractoriness: RefractoryParams = RefractoryParams()
    octopus: CellParams = CellParams()
    bushy: CellParams = _PRINTED_CELL.replace(
        synapse_ns=8.5, low_threshold_ns=200.0, h_ns=20.0, octopus_h=False
    )
    stellate: CellParams = _PRINTED_CELL.replace(
        inputs=5, synapse_ns=33.0, low_threshold_ns=0.0, h_ns=0.5, octopus_h=False
    )
    onset: OnsetParams = OnsetParams()

    @classmethod
    def printed(cls) -> "EarParams":
        """The plainest reading of the thesis, with nothing fitted to the octopus cell's responses.

        Its octopus cells hardly follow modulation at high CFs.

        >>> EarParams.printed().octopus.q10
        3.0
        """
        return cls(offset_adaptation=OffsetAdaptationParams(steepening=1.0), octopus=_PRINTED_CELL)

    @refusing_overflow()
    def synapses(self, fiber: str, channels: np.ndarray, *, offset_adaptation: bool) -> Synapses:
        """Resting synapses of one fibre type on the hair cells of some channel numbers."""
        offset = self.offset_adaptation if offset_adaptation else None
        return Synapses(getattr(self, fiber), offset, self.hair_cell.resting_mv, channels)

    @refusing_overflow()
    def resting_release(self, fiber: str) -> float:
        """A fibre type's releases per second in silence, with or without offset adaptation."""
        synapse = getattr(self, fiber)
        permeability = synapse.steady_calcium(self.hair_cell.resting_mv)[2]
        return permeability * synapse.steady_pool(permeability)


def check_params(params: object) -> EarParams:
    """The constants to use; ``None`` means the defaults."""
    if params is None:
        return _DEFAULT
    if not isinstance(params, EarParams):
        raise InputError(f"params must be an EarParams, not a {type(params).__name__}")
    return params


_DEFAULT = EarParams()
