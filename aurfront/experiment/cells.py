"""A sweep's cell: one recogniser, trained once and then tested under any number of conditions."""

import io
import json
import tempfile
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import aurfront
from aurfront.asr import AsrConfig, Example, Recognizer, train
from aurfront.asr.language_model import LanguageModel
from aurfront.asr.lexicon import Lexicon
from aurfront.cache import Cache, content_key
from aurfront.experiment.extraction import Extractor, extract
from aurfront.experiment.mixtures import Mixture
from aurfront.features.stages import Deltas
from aurfront.seeds import derive_seed
from aurfront.workers import Workers

Hypotheses = list[tuple[str, ...]]


class Caches:
    """A run's caches, in folders of their own so that each can be deleted alone."""

    def __init__(self, folder: Path) -> None:
        self.audio, self.frames, self.models, self.decodes = (
            Cache(folder / name) for name in ("audio", "frames", "models", "decodes")
        )


@dataclass(frozen=True, eq=False)
class MixtureSet:
    """Mixtures in order."""

    mixtures: tuple[Mixture, ...] = ()

    @cached_property
    def key(self) -> str:
        return content_key([(mixture.key, mixture.clip.utterance.words) for mixture in self.mixtures])


@dataclass(frozen=True)
class Language:
    """The lexicon and the language model, and a hash of their files."""

    lexicon: Lexicon | None
    model: LanguageModel | None
    key: str


@dataclass(frozen=True, eq=False)
class Training:
    """Everything that decides a recogniser."""

    extractor: Extractor
    back_end: str
    config: AsrConfig
    language: Language
    examples: MixtureSet
    tuning: MixtureSet
    gaussianize: tuple[Deltas | None, ...]
    seed: int

    @cached_property
    def key(self) -> str:
        return content_key(
            aurfront.__version__,
            self.extractor.key,
            self.back_end,
            self.config.model_dump_json(),
            self.language.key,
            self.examples.key,
            self.tuning.key,
            [deltas is not None for deltas in self.gaussianize],
            self.own_seed,
        )

    @property
    def own_seed(self) -> int:
        """Networks that may be combined should start apart, so the seed depends on the stages."""
        return derive_seed(
            self.seed, *(stage.kind for each in self.extractor.streams for stage in each.stages)
        )

    @cached_property
    def parts(self) -> tuple["Training", ...]:
        """A training for each of several streams, which other front ends can share.

        There are none if the grammar is tuned, since that must be done on the streams together.
        """
        streams = self.extractor.streams
        if len(streams) == 1 or self.tuning.mixtures:
            return ()
        # Streams that differ only in their stages' options would start alike, and so err alike.
        outlines = [(stream.source, [stage.kind for stage in stream.stages]) for stream in streams]
        return tuple(
            replace(
                self,
                extractor=self.extractor.part(index),
                gaussianize=(self.gaussianize[index],),
                seed=self.seed + outlines[:index].count(outline),
            )
            for index, outline in enumerate(outlines)
        )

    def test_key(self, test: MixtureSet) -> str:
        """The key of this recogniser's hypotheses for a test."""
        return content_key(self.key, test.key)


@dataclass(frozen=True)
class Cell:
    """A training and its tests."""

    training: Training
    tests: tuple[MixtureSet, ...]


def complete_cells(cells: Sequence[Cell], caches: Caches, workers: Workers) -> dict[str, Hypotheses]:
    """The hypotheses of every test by its ``test_key``. Only what the caches lack is computed."""
    results: dict[str, Hypotheses] = {}
    unfinished, needs = [], []
    for cell in cells:
        training, tests = cell.training, []
        trained = caches.models.read(training.key) is not None
        for test in cell.tests:
            key = training.test_key(test)
            # Decodes without their model are made again, so that results always belong to the saved model.
            if trained and (stored := caches.decodes.read(key)) is not None:
                results[key] = [tuple(words) for words in json.loads(stored)]
            else:
                tests.append(test)
        if tests or not trained:
            unfinished.append(replace(cell, tests=tuple(tests)))
            heard = tests if trained or training.parts else [training.examples, training.tuning, *tests]
            needs += [(training.extractor, each.mixtures) for each in heard if each.mixtures]
    extract(needs, caches.frames, workers)
    # The largest go first, so that no worker is left alone with one at the end.
    unfinished.sort(key=lambda cell: -len(cell.training.examples.mixtures))
    for combined, description in ((False, "Training and testing"), (True, "Testing combined streams")):
        stage = [cell for cell in unfinished if bool(cell.training.parts) == combined]
        for decoded in workers.map(partial(_complete_cell, caches), stage, description):
            results |= decoded
    return results


def recognizer_files(training: Training, caches: Caches) -> dict[str, bytes]:
    """The files of a saved recogniser by name, from the cache or else by training it."""
    packed = caches.models.read(training.key)
    if packed is None:
        packed = _pack(_train(training, caches))
        caches.models.write(training.key, packed)
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        return {Path(name).name: archive.read(name) for name in archive.namelist()}


class _Examples(Sequence[Example]):
    """Read from disk when indexed, so that a corpus may exceed memory."""

    def __init__(self, extractor: Extractor, heard: MixtureSet, cache: Cache) -> None:
        self._extractor, self._mixtures, self._cache = extractor, heard.mixtures, cache

    def __len__(self) -> int:
        return len(self._mixtures)

    def __getitem__(self, index: Any) -> Any:
        mixture = self._mixtures[index]
        return Example(self._extractor.load(mixture, self._cache), mixture.clip.utterance.words)


def _complete_cell(caches: Caches, cell: Cell) -> dict[str, Hypotheses]:
    training = cell.training
    recognizer = _unpack(recognizer_files(training, caches))
    results = {}
    for test in cell.tests:
        key = training.test_key(test)
        results[key] = [recognizer.decode(training.extractor.load(m, caches.frames)) for m in test.mixtures]
        caches.decodes.write(key, json.dumps(results[key]).encode())
    return results


def _train(training: Training, caches: Caches) -> Recognizer:
    if training.parts:
        return Recognizer.combine([_unpack(recognizer_files(part, caches)) for part in training.parts])
    return train(
        _Examples(training.extractor, training.examples, caches.frames),
        training.config,
        back_end=training.back_end,
        lexicon=training.language.lexicon,
        language_model=training.language.model,
        tuning=_Examples(training.extractor, training.tuning, caches.frames),
        gaussianize=training.gaussianize,
        seed=training.own_seed,
    )


def _pack(recognizer: Recognizer) -> bytes:
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(packed, "w") as archive:
        recognizer.save(folder)
        for file in sorted(Path(folder).iterdir()):
            archive.writestr(file.name, file.read_bytes())
    return packed.getvalue()


def _unpack(files: dict[str, bytes]) -> Recognizer:
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            (Path(folder) / name).write_bytes(content)
        return Recognizer.load(folder)
