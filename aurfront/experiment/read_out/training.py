"""Fitting the read-out's two networks to their lessons."""

import logging
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from aurfront.asr.learning.checkpoint import Checkpoint
from aurfront.asr.learning.optimizer import Optimizer, has_fast_bfloat16
from aurfront.experiment.read_out.lessons import SCENES, Lessons
from aurfront.experiment.read_out.likeness import Likeness
from aurfront.experiment.read_out.recipe import ReadOutRecipe
from aurfront.listener.attention import Attention
from aurfront.listener.network import Network, inputs
from aurfront.support.cache import content_key
from aurfront.support.seeds import derive_seed

_BATCH = 12
_WARM_UP, _COOL_DOWN = 0.01, 0.6  # shares of the training
_LIKENESS_WEIGHT, _DETECTION_WEIGHT = 3.0, 0.1
_WEIGHT_DECAY = 0.02
_log = logging.getLogger(__name__)

Steps = Iterator[tuple[float, Tensor, Tensor, Tensor]]
"""For each batch: the share of the epoch that is done, the loss, the network's spectra and their targets."""


def fit_network(
    recipe: ReadOutRecipe, lessons: Lessons, heard: Sequence[np.ndarray], checkpoints: Path
) -> Network:
    """Train on what each ear ``heard``. It resumes from the folder ``checkpoints``."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(derive_seed(recipe.seed, "weights"))
        network = Network(recipe.width)

    def steps(rng: np.random.Generator) -> Steps:
        for done, batch in _batches(len(heard) * SCENES, rng):
            scenes = (divmod(int(index), SCENES) for index in batch)
            nerves, spectra = zip(*(lessons.unpack(n, heard[n][each]) for n, each in scenes), strict=True)
            with _mixed_precision():
                spectrum, log_error = network(*inputs(nerves))
            target = torch.from_numpy(np.array(spectra))
            yield done, _laplace((spectrum - target).abs(), log_error), spectrum, target

    key = content_key(lessons.key, recipe.ears, recipe.width)
    _fit("spectrum", network, steps, recipe.epochs, recipe, checkpoints / key)
    return network


def fit_attention(recipe: ReadOutRecipe, lessons: Lessons, checkpoints: Path) -> Attention:
    """Train on new pairs of voices in every epoch. It resumes from the folder ``checkpoints``."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(derive_seed(recipe.seed, "attention"))
        attention = Attention(recipe.attention_width)

    def steps(rng: np.random.Generator) -> Steps:
        scenes = lessons.scenes.conversations(recipe.conversations, rng)
        for done, batch in _batches(recipe.conversations, rng):
            drawn = zip(*(next(scenes) for _ in batch), strict=True)
            mixture, target, two = (torch.from_numpy(np.array(each)) for each in drawn)
            with _mixed_precision():
                voice, odds = attention(mixture)
            missed = functional.binary_cross_entropy_with_logits(odds, two.float())
            error = (voice - target).abs().mean(dim=(1, 2))
            yield done, (error * two).mean() + _DETECTION_WEIGHT * missed, voice[two], target[two]

    key = content_key(lessons.key, "attention", recipe.conversations, recipe.attention_width)
    _fit("quieter voice", attention, steps, recipe.attention_epochs, recipe, checkpoints / key)
    return attention


def _fit(
    name: str,
    network: Network | Attention,
    steps: Callable[[np.random.Generator], Steps],
    epochs: int,
    recipe: ReadOutRecipe,
    checkpoint: Path,
) -> None:
    """In the later half of the epochs, half of each batch is also judged by Whisper, which is slow."""
    dtype = torch.bfloat16 if has_fast_bfloat16(torch.device("cpu")) else torch.float32
    likeness = Likeness(recipe.whisper, dtype) if recipe.whisper else None
    optimizer = Optimizer(network, _WEIGHT_DECAY, dtype, network.not_hidden)
    saved = Checkpoint(checkpoint, epochs, recipe.learning_rate, recipe.whisper)
    state = {**network.state_dict(), **optimizer.state}
    for epoch in range(saved.restore(state), epochs):
        rng, errors = np.random.default_rng(derive_seed(recipe.seed, name, epoch)), []
        for done, loss, spectrum, target in steps(rng):
            if likeness and epoch >= epochs // 2 and len(target):
                loss = loss + _LIKENESS_WEIGHT * likeness(spectrum[: _BATCH // 2], target[: _BATCH // 2])
            network.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimizer.step(recipe.learning_rate * _schedule((epoch + done) / epochs))
            errors += (spectrum - target).abs().mean(dim=(1, 2)).tolist()
        _log.info("Epoch %d of %d: the %s is off by %.2f dB", epoch + 1, epochs, name, 10 * np.mean(errors))
        saved.write(state, epoch + 1)


def _mixed_precision() -> torch.autocast:
    return torch.autocast("cpu", torch.bfloat16, enabled=has_fast_bfloat16(torch.device("cpu")))


def _batches(count: int, rng: np.random.Generator) -> Iterator[tuple[float, np.ndarray]]:
    batches = np.array_split(rng.permutation(count), -(-count // _BATCH))
    return (((index + 0.5) / len(batches), batch) for index, batch in enumerate(batches))


def _schedule(done: float) -> float:
    return min(done / _WARM_UP, (1 - done) / _COOL_DOWN, 1)


def _laplace(error: Tensor, log_error: Tensor) -> Tensor:
    """Laplace's likelihood, weighted halfway back to the plain error (Seitzer et al. 2022).

    The plain error would spend the network on what a poor ear cannot tell in any case.
    """
    log_error = log_error.clamp(-5, 3)
    return ((error * torch.exp(-log_error) + log_error) * torch.exp(log_error.detach() / 2)).mean()
