"""Training one network a stream on a shared alignment. The only part of the recogniser that needs torch."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import numpy as np
import torch
from torch.nn import functional

from aurfront.asr.acoustic_model import AcousticModel
from aurfront.asr.alignment import Aligned, Aligner
from aurfront.asr.config import AsrConfig
from aurfront.asr.mlp import LEAK, Mlp
from aurfront.asr.states import PAUSE
from aurfront.errors import InputError

X = dict(
    batch=256,
    warm=0.1,
    wd=0.05,
    ls=0.1,
    pause=0.25,
    tempo=0.0,
    mix=0.0,
    drop=0.0,
    shift=0.0,
    mask=0.0,
    gain=0.0,
    b2=0.99,
)
_NOISE_ROWS = 4096  # drawn once: fresh noise for each batch would cost as much as a layer


def train_mlps(aligner: Aligner, config: AsrConfig, rng: np.random.Generator) -> AcousticModel:
    """Train through one rise and fall of the learning rate, realigning between epochs on the way."""
    data, states = aligner.data, len(aligner.states)
    epochs = max(config.epochs, math.ceil(config.min_updates / math.ceil(0.6 * data.frames / X["batch"])))
    realign_after = {epochs * (i + 1) // (config.realignments + 1) for i in range(config.realignments)}
    with _plain_torch():
        networks = [
            _Network(mean, deviation, states, config, rng)
            for mean, deviation in zip(data.means, data.deviations, strict=True)
        ]
        for epoch in range(epochs):
            counts = np.zeros(states)
            done = float(epoch)
            for aligned in aligner.buffers():
                share = len(aligned.states) / data.frames
                frames = _draw_frames(aligned.states, rng)
                counts += np.bincount(aligned.states[frames], minlength=states)
                for network, features in zip(networks, aligned.streams, strict=True):
                    network.learn(features, aligned, frames, done / epochs, (done + share) / epochs)
                done += share
            if epoch + 1 in realign_after:
                aligner.use(_snapshot(networks, counts, config))
        return _snapshot(networks, counts, config)


@contextmanager
def _plain_torch() -> Iterator[None]:
    """One thread, gradients and full precision, whatever the caller has set; all put back afterwards."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.inference_mode(False), torch.enable_grad(), torch.autocast("cpu", enabled=False):
            yield
    finally:
        torch.set_num_threads(threads)


def _draw_frames(states: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The frames of speech and a share of the pauses, shuffled."""
    return rng.permutation(np.flatnonzero((states != PAUSE) | (rng.random(len(states)) < X["pause"])))


def _snapshot(networks: list["_Network"], counts: np.ndarray, config: AsrConfig) -> AcousticModel:
    """The networks as they are now, with the priors of the targets that they have just seen."""
    priors = (1 - X["ls"]) * counts / counts.sum() + X["ls"] / len(counts)
    priors[counts == 0] = 1  # what a network says of a state that it has never met must not be magnified
    mlps = tuple(network.freeze() for network in networks)
    return AcousticModel(mlps, np.log(priors).astype(np.float32), config.combination)


class _Network:
    """A network in training. All its random numbers come from ``rng``, none from torch."""

    def __init__(
        self,
        mean: np.ndarray,
        deviation: np.ndarray,
        states: int,
        config: AsrConfig,
        rng: np.random.Generator,
    ) -> None:
        self._mean, self._deviation, self._config, self._rng = mean, deviation, config, rng
        self._offsets = config.context_stride * (np.arange(config.context) - config.context // 2)
        sizes = [config.context * len(mean), *[config.hidden_units] * config.hidden_layers, states]
        self._weights = [_parameter(rng.uniform(-1, 1, (m, n)) / math.sqrt(m)) for m, n in pairwise(sizes)]
        self._biases = [_parameter(np.zeros(size)) for size in sizes[1:]]
        self._noise = config.input_noise * rng.standard_normal((_NOISE_ROWS, sizes[0]), np.float32)
        self._n2 = rng.standard_normal((_NOISE_ROWS, 1, len(mean)), np.float32)
        self._drop = (
            torch.from_numpy(
                ((rng.random((_NOISE_ROWS, config.hidden_units)) > X["drop"]) / (1 - X["drop"])).astype(
                    np.float32
                )
            )
            if X["drop"]
            else None
        )
        self._optimizer = torch.optim.AdamW(
            [*self._weights, *self._biases], betas=(0.9, X["b2"]), weight_decay=X["wd"], fused=True
        )

    def learn(
        self, features: np.ndarray, aligned: Aligned, frames: np.ndarray, start: float, stop: float
    ) -> None:
        """Update on ``frames``, while training goes from the share ``start`` of its length to ``stop``."""
        features = (features - self._mean) / self._deviation
        ends = np.cumsum(aligned.lengths)
        utterances = np.repeat(np.arange(len(ends)), aligned.lengths)
        batches = math.ceil(len(frames) / X["batch"])
        rng = self._rng
        for index in range(batches):
            batch = frames[index::batches]
            n = len(batch)
            end = ends[utterances[batch], None]
            offsets = self._offsets
            if X["tempo"]:
                offsets = np.rint(offsets * rng.uniform(1 - X["tempo"], 1 + X["tempo"], (n, 1))).astype(int)
            window = np.clip(
                batch[:, None] + offsets, end - aligned.lengths[utterances[batch], None], end - 1
            )
            inputs = features.take(window, axis=0)
            if X["gain"]:
                inputs *= 1 + X["gain"] * self._n2[rng.integers(_NOISE_ROWS, size=n)]
            if X["shift"]:
                inputs += X["shift"] * self._n2[rng.integers(_NOISE_ROWS, size=n)]
            if X["mask"]:
                inputs *= rng.random((n, len(self._offsets), 1)) > X["mask"]
            inputs = inputs.reshape(n, -1)
            if X["mix"]:
                lam = rng.uniform(0, X["mix"], (n, 1)).astype(np.float32)
                inputs += lam * (np.roll(inputs, 1, 0) - inputs)
            inputs += self._noise[rng.integers(_NOISE_ROWS - n) :][:n]
            progress = start + (stop - start) * (index + 0.5) / batches
            rate = self._config.learning_rate * min(progress / X["warm"], (1 - progress) / (1 - X["warm"]))
            self._update(inputs, aligned.states[batch], rate)

    def _update(self, inputs: np.ndarray, targets: np.ndarray, learning_rate: float) -> None:
        values = torch.from_numpy(inputs)
        for layer, (weight, bias) in enumerate(zip(self._weights, self._biases, strict=True)):
            if layer > 0:
                values = functional.leaky_relu_(values, LEAK)
                if X["drop"]:
                    values = (
                        values * self._drop[self._rng.integers(_NOISE_ROWS - len(inputs)) :][: len(inputs)]
                    )
            values = torch.addmm(bias, values, weight)
        loss = functional.cross_entropy(values, torch.from_numpy(targets).long(), label_smoothing=X["ls"])
        self._optimizer.param_groups[0]["lr"] = learning_rate
        self._optimizer.zero_grad()
        loss.backward()
        self._optimizer.step()

    def freeze(self) -> Mlp:
        """A copy for NumPy, with the weights rounded to the 16 bits in which they are saved."""
        weights = tuple(weight.detach().half().float().numpy() for weight in self._weights)
        if not all(np.isfinite(weight).all() for weight in weights):
            raise InputError("training diverged; lower the learning_rate")
        biases = tuple(bias.detach().numpy().copy() for bias in self._biases)
        return Mlp(self._mean, self._deviation, self._offsets, weights, biases)


def _parameter(values: np.ndarray) -> torch.Tensor:
    return torch.tensor(values, dtype=torch.float32, device="cpu", requires_grad=True)
