"""Attention to the quieter of two voices, which people can follow and Whisper cannot."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from aurfront.listener.network import SUMMARY, Block
from aurfront.listener.spectrum import BANDS, as_recorded

_DILATIONS = (1, 2, 4, 8), (16, 32, 1, 2)
_LEAST_ODDS = 2.5  # through a poor ear or an implant, a lone voice reaches about 2


class Attention(nn.Module):
    """Its first blocks sum up the whole scene, such as whose the louder voice is. That tunes the others."""

    not_hidden = ("join.", "output.", "two_voices.")

    def __init__(self, width: int) -> None:
        super().__init__()
        self.join = nn.Linear(BANDS, width)
        self.first, self.last = (nn.ModuleList(Block(width, each) for each in half) for half in _DILATIONS)
        self.scene = nn.Linear(width, SUMMARY)
        self.output, self.two_voices = nn.Linear(width, BANDS), nn.Linear(width, 1)
        nn.init.zeros_(self.output.weight)

    def forward(self, spectrum: Tensor) -> tuple[Tensor, Tensor]:
        """The quieter voice in an `as_recorded` spectrum (batch, frame, band), and the log-odds of one."""
        hidden, scene = self.join(spectrum + 2), spectrum.new_zeros(len(spectrum), SUMMARY)
        for block in self.first:
            hidden = hidden + block(hidden, scene)
        scene = self.scene(_mean(hidden))
        for block in self.last:
            hidden = hidden + block(hidden, scene)
        return spectrum + self.output(hidden).float(), self.two_voices(_mean(hidden)).float()[:, 0]


def voices(attention: Attention, spectrum: np.ndarray) -> list[np.ndarray]:
    """What a listener can attend to: the ``spectrum`` itself, and any quieter voice in it."""
    with torch.inference_mode():
        quieter, odds = attention(torch.from_numpy(as_recorded(spectrum))[None])
    return [spectrum, quieter[0].numpy()] if odds > _LEAST_ODDS else [spectrum]


def _mean(hidden: Tensor) -> Tensor:
    return functional.layer_norm(hidden, hidden.shape[-1:]).mean(dim=1)
