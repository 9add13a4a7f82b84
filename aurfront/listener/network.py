"""The read-out: a network from the spikes of any ear to the spectrum of the sound that caused them."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from aurfront.ear import N_CHANNELS
from aurfront.features.frames import FRAME_RATE_HZ
from aurfront.listener.periphery import FIBERS, Nerve
from aurfront.listener.spectrum import BANDS
from aurfront.listener.timing import BEAMS, TIMED_BANDS

_DILATIONS = (1, 2, 4, 8, 16, 1)
CONTEXT_FRAMES = sum(_DILATIONS)
"""How far the network sees to either side."""
SUMMARY = 32
"""The values that tune a `Block`."""

_FACTS = 3  # of a channel: its loss, its fibres, and whether they are driven by current
_CHANNEL_HIDDEN, _CHANNEL_OUTPUTS = 16, 6


class Network(nn.Module):
    """One small network reads every channel in the light of its loss. Convolutions in time then join them.

    They give the spectrum's outline, and say how far to trust each beam's synchrony for its detail.
    """

    not_hidden = ("place", "channel_", "output.", "trust.")
    """The weights that are not the matrices of hidden layers."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.place = nn.Parameter(0.1 * torch.randn(N_CHANNELS, SUMMARY))
        self.channel_facts = nn.Linear(_FACTS, SUMMARY)
        self.channel_tuning = nn.Linear(SUMMARY, (len(FIBERS) + 1 + _CHANNEL_OUTPUTS) * _CHANNEL_HIDDEN)
        self.join = nn.Linear(N_CHANNELS * _CHANNEL_OUTPUTS, width)
        self.join_electric = nn.Linear(N_CHANNELS * _CHANNEL_OUTPUTS, width)  # electrodes lie off their CFs
        self.join_timing = nn.Linear(BEAMS * TIMED_BANDS, width)
        self.ear = nn.Linear(N_CHANNELS * _FACTS, SUMMARY)
        self.blocks = nn.ModuleList(Block(width, dilation) for dilation in _DILATIONS)
        self.output = nn.Linear(width, 2 * BANDS)
        self.trust = nn.Linear(width, BEAMS * TIMED_BANDS)
        nn.init.zeros_(self.trust.weight)

    def forward(self, rates: Tensor, synchrony: Tensor, facts: Tensor) -> tuple[Tensor, Tensor]:
        """From `inputs` to the log-mel spectrum and the log of its expected error, (batch, frame, band)."""
        tuning = self.channel_tuning(functional.gelu(self.channel_facts(facts) + self.place))
        first, second = tuning.unflatten(-1, (-1, _CHANNEL_HIDDEN)).split(
            [rates.shape[-1], _CHANNEL_OUTPUTS], 2
        )
        channels = (functional.relu(rates @ first) @ second.mT).transpose(1, 2).flatten(2)
        electric, hidden = facts[:, 0, -1] > 0, self.join(channels)
        hidden[electric] = self.join_electric(channels[electric])
        hidden = hidden + self.join_timing(synchrony.flatten(2))
        ear = functional.gelu(self.ear(facts.flatten(1)))
        for block in self.blocks:
            hidden = hidden + block(hidden, ear)
        spectrum, log_error = self.output(hidden).float().chunk(2, -1)
        detail = (torch.sigmoid(self.trust(hidden).float() - 1).view_as(synchrony) * synchrony).sum(2)
        return spectrum + functional.pad(detail, (0, BANDS - TIMED_BANDS)), log_error - 1


class Block(nn.Module):
    """A convolution in time, which a summary of the ear or of the scene tunes."""

    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.tuning = nn.Linear(SUMMARY, 2 * width)
        self.convolution = nn.Conv2d(width, width, (1, 3), padding=(0, dilation), dilation=(1, dilation))
        self.mix = nn.Linear(width, width)

    def forward(self, hidden: Tensor, summary: Tensor) -> Tensor:
        gain, shift = self.tuning(summary)[:, None].chunk(2, -1)
        tuned = torch.addcmul(shift, functional.layer_norm(hidden, hidden.shape[-1:]), 1 + gain)
        # As an image one row high, the frames are convolved where they lie in memory.
        convolved = self.convolution(tuned[:, None].permute(0, 3, 1, 2)).permute(0, 2, 3, 1)[:, 0]
        return self.mix(functional.silu(convolved))


def inputs(nerves: Sequence[Nerve]) -> tuple[Tensor, Tensor, Tensor]:
    """Equally long nerves' rates (batch, channel, frame, type and bias), synchrony, and channels' facts."""
    rates = np.ones((len(nerves), N_CHANNELS, len(nerves[0].spikes), len(FIBERS) + 1), np.float32)
    facts = np.empty((len(nerves), N_CHANNELS, _FACTS), np.float32)
    for nerve, own_rates, own_facts in zip(nerves, rates, facts, strict=True):
        # The one keeps a lone fibre's spike from standing for a huge rate, and the root evens out the noise.
        per_spike = (FRAME_RATE_HZ / (nerve.fibers + 1)).astype(np.float32)
        own_rates[..., :-1] = np.sqrt(nerve.spikes * per_spike).swapaxes(0, 1) / 4 - 1.5
        own_facts[:, 0] = nerve.loss_db / 40
        own_facts[:, 1] = np.log10(nerve.fibers.sum(axis=1) / FIBERS.sum()).clip(-4) / 1.5
        own_facts[:, 2] = nerve.electric
    synchrony = np.array([nerve.synchrony for nerve in nerves], np.float32) - 1
    return torch.from_numpy(rates), torch.from_numpy(synchrony), torch.from_numpy(facts)
