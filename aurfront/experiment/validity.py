"""What would make a run's figures mislead. It is found before the work, logged, and kept for the report."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence

from aurfront.asr.scoring import scored_words
from aurfront.asr.training import check_language
from aurfront.data.folds import repeated_sounds
from aurfront.data.text import split_words, stream_lines
from aurfront.experiment.audio.clips import Clip
from aurfront.experiment.inputs import Inputs
from aurfront.experiment.plan import System
from aurfront.experiment.recipe.schema import Recipe

_NAMED = 3
_SENTENCE_WORDS = 8  # a shorter sentence may recur by chance
_SEARCHED_BYTES = 2**27
_log = logging.getLogger(__name__)


def find_flaws(recipe: Recipe, inputs: Inputs, systems: Sequence[System]) -> list[str]:
    """A sentence for each flaw. What the recognisers would refuse of their words is refused now."""
    tested = _tested(systems)
    flaws = [
        *_repeated_speech(systems),
        *_repeated_noises(inputs),
        *_repeated_text(inputs, [clip for clips in tested.values() for clip in clips.values()]),
        *_unreachable_words(inputs, systems),
    ]
    if recipe.speakers.score == "tuning":
        flaws.append("The tuning speakers are scored, and not the test speakers, so the figures may flatter.")
    for flaw in dict.fromkeys(flaws):
        _log.warning("%s", flaw)
    return list(dict.fromkeys([*inputs.corpus.notes, *flaws]))


def _tested(systems: Sequence[System]) -> dict[tuple[int, str], dict[str, Clip]]:
    """The clips of the main tests by id, for each system's number and each of its models."""
    tested: dict[tuple[int, str], dict[str, Clip]] = {}
    for number, system in enumerate(systems):
        for (_, model, scene), test in system.tests.items():
            if not scene:
                tested.setdefault((number, model), {}).update((each.clip.id, each.clip) for each in test)
    return tested


def _repeated_speech(systems: Sequence[System]) -> Iterator[str]:
    twins, checked = {}, set()
    for (number, model), tested in _tested(systems).items():
        trained = {each.clip.id: each.clip for each in systems[number].models[model].examples}
        if (division := hash((*trained, None, *tested))) not in checked:
            checked.add(division)
            hashes = {name: clip.content_hash for name, clip in (trained | tested).items()}
            pairs = repeated_sounds(list(trained.values()), list(tested.values()), hashes)
            twins |= {test: train for train, test in pairs}
    if twins:
        yield (
            f"Training and test overlap: {len(twins):,} test utterances have the same audio as a training "
            f"one, such as {min(twins)} and {twins[min(twins)]}. This leak flatters the results; remove the "
            "duplicates."
        )


def _repeated_noises(inputs: Inputs) -> Iterator[str]:
    bank, training, test_only = inputs.noises
    heard = {bank.fingerprint(name): name for name in training}
    for name in test_only:
        if twin := heard.get(bank.fingerprint(name)):
            yield f"The test-only noise {name} is a duplicate of the training noise {twin}: it is not unseen."


def _repeated_text(inputs: Inputs, tested: Sequence[Clip]) -> Iterator[str]:
    """Test sentences in the text from which the language model is estimated."""
    file = inputs.language.model_file
    sentences = {clip.words for clip in tested if len(clip.words) >= _SENTENCE_WORDS}
    if not sentences or file is None or ".arpa" in file.name.lower() or file.stat().st_size > _SEARCHED_BYTES:
        return
    lines = (tuple(split_words(line, prose=True)) for _, line in stream_lines(file))
    # A line may start with an utterance's id.
    if found := {words[start:] for words in lines for start in (0, 1) if words[start:] in sentences}:
        yield (
            f"The language model's text holds {len(found):,} of the test sentences. "
            "This leak flatters the results; remove them from it."
        )


def _unreachable_words(inputs: Inputs, systems: Sequence[System]) -> Iterator[str]:
    lexicon, vocabularies = inputs.language.lexicon, {}
    tested = _tested(systems)
    for number, system in enumerate(systems):
        words, lacking = 0, Counter[str]()
        for model, training in system.models.items():
            said = tuple({each.clip.id: each.clip.words for each in training.examples}.values())
            key = said, training.config.key(system.back_end), system.back_end
            if key not in vocabularies:
                vocabularies[key] = check_language(
                    said, training.config, system.back_end, lexicon, inputs.language.model
                )
            vocabulary = vocabularies[key]
            for clip in tested.get((number, model), {}).values():
                scored = scored_words(clip.words, lexicon, keywords=training.config.keywords)
                words += len(scored)
                lacking.update(word for word in scored if word not in vocabulary)
        if lacking:
            yield (
                f"Out of vocabulary: {100 * lacking.total() / words:.1f} % of the test words, such as "
                f"{', '.join(repr(word) for word, _ in lacking.most_common(_NAMED))}. The decoder cannot "
                "output a word that its lexicon, language model or training lacks, so each is an error."
            )
