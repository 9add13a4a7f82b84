"""Dividing speakers and noises between training and test, as a recipe says."""

from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from aurfront.data.corpus import Utterance, speakers_of
from aurfront.data.folds import Fold, speaker_folds
from aurfront.errors import InputError
from aurfront.experiment.recipe.schema import NoiseSettings, SpeakerSettings


def split_speakers(utterances: Sequence[Utterance], settings: SpeakerSettings, seed: int) -> list[Fold]:
    """One fold by the recipe's pattern; else the corpus's own division; else folds by speaker."""
    if not settings.use_corpus_split:
        utterances = [replace(utterance, split=None, fold=None) for utterance in utterances]
    if settings.test is not None:
        # A pattern is for choosing settings, which must not touch the corpus's own test set.
        utterances = [utterance for utterance in utterances if utterance.split != "test"]
        tested = matching_speakers(utterances, settings.test, "speakers.test")
        utterances = [replace(u, split="test" if u.speaker in tested else "train") for u in utterances]
    return speaker_folds(utterances, settings.folds, seed=seed)


def matching_speakers(utterances: Sequence[Utterance], pattern: str, key: str) -> set[str]:
    """The speakers whose names match a shell pattern, who must be some of them but not all."""
    speakers = speakers_of(utterances)
    matching = {speaker for speaker in speakers if fnmatchcase(speaker, pattern)}
    if len(matching) in (0, len(speakers)):
        raise InputError(
            f"{key} = {pattern!r} matches {'every' if matching else 'no'} speaker; give a shell pattern for "
            f"some of the names, such as {', '.join(speakers[:3])}"
        )
    return matching


def split_noises(names: Sequence[str], settings: NoiseSettings) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The training noises and the test-only ones: those that the recipe names, or else every second one."""
    names = sorted(names)
    named = [name for name in names if name.lower() in settings.test_only]
    test_only = tuple(named or names[1::2]) if settings.hold_out else ()
    return tuple(name for name in names if name not in test_only), test_only
