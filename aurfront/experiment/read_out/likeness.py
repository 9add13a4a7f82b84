"""How unlike two spectra are to Whisper's first layers, which care for some errors more than for others."""

import copy
import math

import torch
from torch import Tensor
from torch.nn import functional

from aurfront.listener.spectrum import BANDS, POWER_WEIGHTS, RECORDED_RMS
from aurfront.support.errors import InputError
from aurfront.transcription.pretrained import Pretrained

_LAYERS = 3


class Likeness:
    """A loss between log-mel spectra (batch, frame, band). Their level does not count."""

    def __init__(self, model: str, dtype: torch.dtype) -> None:
        found = Pretrained.find(model, "en")
        if not found.language or (whisper := found.whisper()).extractor.feature_size != BANDS:
            raise InputError(f"{model} is no Whisper of {BANDS} bands; name another in the key whisper")
        self._encoder = copy.deepcopy(whisper.model.get_encoder()).to(dtype).requires_grad_(False)

    def __call__(self, spectrum: Tensor, target: Tensor) -> Tensor:
        wanted = self._hidden(target)
        return ((self._hidden(spectrum) - wanted).abs() / wanted.std(dim=(0, 1))).mean()

    def _hidden(self, spectrum: Tensor) -> Tensor:
        encoder = self._encoder
        level = (10**spectrum @ torch.from_numpy(POWER_WEIGHTS).float()).mean(dim=1).log10()[:, None, None]
        hidden = ((spectrum - level + 2 * math.log10(RECORDED_RMS) + 4) / 4).mT.to(encoder.dtype)
        hidden = functional.gelu(encoder.conv2(functional.gelu(encoder.conv1(hidden)))).mT
        hidden = hidden + encoder.embed_positions.weight[: hidden.shape[1]]
        for layer in encoder.layers[:_LAYERS]:
            hidden = layer(hidden, None)
        return functional.layer_norm(hidden.float(), hidden.shape[-1:])
