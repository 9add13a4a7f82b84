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

    ``replace`` makes a changed copy, which the simulation, streams and transforms take as ``params``.

    Example:
        >>> impaired = EarParams().replace(compression={"ohc_loss_db": 40})
        >>> impaired.compression.ohc_loss_db
        40.0
    """

    outer_ear: OuterEarParams = OuterEarParams()
    """The pinna and ear canal."""
    middle_ear: MiddleEarParams = MiddleEarParams()
    """The ossicles."""
    line: LineParams = LineParams()
    """The passive basilar membrane."""
    compression: CompressionParams = CompressionParams()
    """The outer hair cells."""
    hair_cell: HairCellParams = HairCellParams()
    """The inner hair cells."""
    hsr: SynapseParams = SynapseParams()
    """The synapse of high-spontaneous-rate fibres (H2 of Sumner et al. 2002): 30 releases/s at rest."""
    msr: SynapseParams = SynapseParams(calcium_ns=4.25, calcium_threshold_pa=25.0, pool_size=9.0)
    """That of medium-spontaneous-rate fibres (M2): 3.9 releases/s at rest."""
    lsr: SynapseParams = SynapseParams(calcium_ns=2.75, calcium_threshold_pa=42.0, pool_size=6.0)
    """That of low-spontaneous-rate fibres (L2), which are silent at rest."""
    offset_adaptation: OffsetAdaptationParams = OffsetAdaptationParams()
    """The silence after a sound, for every fibre type."""
    refractoriness: RefractoryParams = RefractoryParams()
    """A fibre's recovery after a spike."""
    octopus: CellParams = CellParams()
    """The octopus cell (Wang 2010, table 6.1)."""
    bushy: CellParams = _PRINTED_CELL.replace(
        synapse_ns=8.5, low_threshold_ns=200.0, h_ns=20.0, octopus_h=False
    )
    """The bushy cell (the same table)."""
    stellate: CellParams = _PRINTED_CELL.replace(
        inputs=5, synapse_ns=33.0, low_threshold_ns=0.0, h_ns=0.5, octopus_h=False
    )
    """The stellate cell (the same table)."""
    onset: OnsetParams = OnsetParams()
    """The two-state onset neuron of Kalluri and Delgutte (2001)."""

    @classmethod
    def printed(cls) -> "EarParams":
        """The plainest reading of the thesis, with nothing fitted to the octopus cell's responses.

        Its octopus cells hardly follow modulation at high CFs.

        Example:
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
        """A fibre type's release rate in silence, which offset adaptation leaves unchanged.

        Args:
            fiber: ``hsr``, ``msr`` or ``lsr``.

        Returns:
            Releases per second.

        Example:
            >>> round(EarParams().resting_release("hsr"), 1)
            30.2
        """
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
