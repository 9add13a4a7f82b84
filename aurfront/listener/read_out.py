"""A trained read-out, and its folder."""

import hashlib
from functools import lru_cache
from pathlib import Path

import numpy as np
import safetensors.torch
import torch

from aurfront.listener.attention import Attention
from aurfront.listener.network import CONTEXT_FRAMES, Network, inputs
from aurfront.listener.periphery import Nerve
from aurfront.support.errors import InputError
from aurfront.support.files import atomic_write, shipped_folder
from aurfront.transcription.descriptions import read_description, write_description

_VERSION = 1
_DESCRIPTION_FILE, _WEIGHTS_FILE = "read-out.json", "read-out.safetensors"
_BLOCK_FRAMES = 3000


class ReadOut(torch.nn.Module):
    """All that a listener has learnt."""

    def __init__(self, network: Network, attention: Attention) -> None:
        super().__init__()
        self.network, self.attention = network, attention


def save_read_out(folder: Path, read_out: ReadOut) -> None:
    """Store the weights in half precision, and their checksum."""
    weights = safetensors.torch.save({k: v.half().contiguous() for k, v in read_out.state_dict().items()})
    with atomic_write(folder / _WEIGHTS_FILE) as file:
        file.write(weights)
    write_description(folder / _DESCRIPTION_FILE, _VERSION, weights=hashlib.sha256(weights).hexdigest())


def find_read_out(folder: str | Path | None) -> tuple[Path, str]:
    """The folder of a read-out, which by default is the shipped one, and the checksum of its weights."""
    folder = shipped_folder("models") / "listener" if folder is None else Path(folder).absolute()
    path = folder / _DESCRIPTION_FILE
    if not path.is_file():
        raise InputError(f"{folder} holds no {_DESCRIPTION_FILE}; give the folder of `aurfront run listener`")
    return folder, str(read_description(path, _VERSION, "weights")["weights"])


@lru_cache(maxsize=2)
def load_read_out(folder: Path, checksum: str) -> ReadOut:
    """What `find_read_out` found."""
    path = folder / _WEIGHTS_FILE
    if not path.is_file() or hashlib.sha256(content := path.read_bytes()).hexdigest() != checksum:
        raise InputError(f"{path} is missing or damaged; copy or train the read-out again")
    weights = {name: tensor.float() for name, tensor in safetensors.torch.load(content).items()}
    with torch.device("meta"):  # which draws no random weights
        read_out = ReadOut(
            Network(len(weights["network.join.bias"])), Attention(len(weights["attention.join.bias"]))
        )
    read_out.load_state_dict(weights, assign=True)
    return read_out.eval()


def read(network: Network, nerve: Nerve) -> tuple[np.ndarray, np.ndarray]:
    """The log-mel spectrum (frame, band) that the spikes stand for, and its expected error, both in bels."""
    blocks = []
    for start in range(0, len(nerve.spikes), _BLOCK_FRAMES):
        first = max(start - CONTEXT_FRAMES, 0)
        frames = slice(first, start + _BLOCK_FRAMES + CONTEXT_FRAMES)
        part = nerve._replace(spikes=nerve.spikes[frames], synchrony=nerve.synchrony[frames])
        with torch.inference_mode():
            blocks.append(torch.cat(network(*inputs([part])))[:, start - first :][:, :_BLOCK_FRAMES].numpy())
    spectrum, log_error = np.concatenate(blocks, axis=1)
    return spectrum, np.exp(log_error)
