"""The steps of a read-out's training: let the ears hear their lessons, fit the networks, write its card."""

import logging
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from aurfront.data.corpus import Corpus, Utterance, speakers_of
from aurfront.experiment import bookkeeping
from aurfront.experiment.audio.splits import split_noises
from aurfront.experiment.inputs import load_noises, load_speech
from aurfront.experiment.model_cards import UNSTATED, command_line, markdown_text
from aurfront.experiment.read_out.lessons import SCENES, Lessons
from aurfront.experiment.read_out.recipe import ReadOutRecipe
from aurfront.experiment.read_out.scenes import Scenes
from aurfront.experiment.read_out.training import fit_attention, fit_network
from aurfront.experiment.recipe.loading import load_recipe, recipe_text
from aurfront.experiment.systems import Caches
from aurfront.listener.read_out import ReadOut, save_read_out
from aurfront.support.cache import Cache, content_key
from aurfront.support.errors import InputError
from aurfront.support.files import backups_in, write_text
from aurfront.support.workers import Workers

_TASK_EARS = 50
_log = logging.getLogger(__name__)


def train_read_out(
    recipe: str | Path,
    out: str | Path,
    *,
    data: str | Path | None = None,
    noise: str | Path | Sequence[str | Path] | None = None,
    settings: Mapping[str, object] | None = None,
    cache: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Train a read-out into ``out``, with the arguments of `run_recipe`. Run it again to resume."""
    out, changes = Path(out), bookkeeping.with_paths(settings, data, noise)
    resolved: ReadOutRecipe = load_recipe(recipe, changes, schema=ReadOutRecipe)
    resolved = resolved.model_copy(update={"versions": bookkeeping.versions()})
    corpus, extra = load_speech(resolved.corpus)
    if not (speech := [each for each in corpus.utterances if each.split != "test"] + list(extra)):
        raise InputError(f"{corpus.name} has only a test set; give --data speech to train on")
    noises = split_noises(load_noises(resolved.noise, skip_bad=resolved.corpus.skip_bad), resolved.noise)
    recordings = noises.bank.select(noises.training) if resolved.noise.path else None
    bookkeeping.check_out(out)
    caches, lessons = Caches(out, cache), Lessons(Scenes.of(speech, recordings, resolved.seed), resolved.seed)

    _log.info("%s: %s utterances, heard by %s ears", corpus.name, f"{len(speech):,}", f"{resolved.ears:,}")
    numbers = range(resolved.ears)
    tasks = [numbers[start : start + _TASK_EARS] for start in numbers[::_TASK_EARS]]
    with Workers(jobs=jobs, scheduler=scheduler) as workers:
        parts = workers.map(partial(_hear, lessons, caches.frames), tasks, "Hearing")
    heard = [scenes for part in parts for scenes in part]
    read_out = ReadOut(
        fit_network(resolved, lessons, heard, caches.checkpoints),
        fit_attention(resolved, lessons, caches.checkpoints),
    )

    card = _card(
        resolved, corpus, speech, recordings.names if recordings else (), command_line(recipe, changes)
    )
    with backups_in(out):
        write_text(out / bookkeeping.RECIPE_FILE, recipe_text(resolved))
        write_text(out / "README.md", card)
        save_read_out(out, read_out)


def _hear(lessons: Lessons, cache: Cache, numbers: range) -> list[np.ndarray]:
    heard = []
    for number in numbers:
        key = content_key(lessons.key, number, lessons.ear(number).key)
        if (scenes := cache.read_array(key)) is None:
            cache.write_array(key, scenes := lessons.hear(number))
        heard.append(scenes)
    return heard


def _card(
    recipe: ReadOutRecipe, corpus: Corpus, speech: Sequence[Utterance], noises: Sequence[str], command: str
) -> str:
    credit = "Synthetic speech, made by aurfront." if corpus.synthetic else recipe.corpus.credit or UNSTATED
    noise_credit, speakers = markdown_text(recipe.noise.credit or UNSTATED), len(speakers_of(speech))
    whisper = markdown_text(Path(recipe.whisper).name)
    lines = [
        f"# {markdown_text(recipe.title)}",
        "",
        f"Two networks trained by aurfront {recipe.versions['aurfront']}. From the nerve's spikes and "
        "the audiogram, one gives Whisper's log-mel spectrum of the sound at the ear. "
        "From that, the other takes the quieter of two voices. "
        "Use them with `aurfront.Listener(read_out=FOLDER)`. They are no clinical tool.",
        "",
        "## Training",
        "",
        f"- Speech: {markdown_text(corpus.name)}, {len(speech):,} utterances by {speakers:,} speakers. "
        + markdown_text(credit),
        f"- Ears: {recipe.ears:,}, which are normal, implanted, or have a random loss with or without NAL-R",
        f"- Amount: {SCENES * recipe.ears:,} scenes of 3 s at about 15 to 100 dB SPL; {recipe.epochs} epochs",
        f"- Attention: {recipe.attention_epochs * recipe.conversations:,} more scenes, mostly of two voices",
        *([f"- Recorded noise: {markdown_text(', '.join(noises))}. {noise_credit}"] if noises else []),
        "- Made by aurfront: maskers from that speech; synthetic noises, tones, rooms, filters and vocoders",
        *([f"- The later half of the epochs also matches the first layers of {whisper}"] if whisper else []),
        "- Not used: any transcript, or any result of a listening test",
        "",
        "The licences of these data apply to the model.",
        "",
        "## Command",
        "",
        f"    {command}",
    ]
    return "\n".join(lines) + "\n"
