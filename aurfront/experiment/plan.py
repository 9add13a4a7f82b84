"""From a recipe's sweeps to the recognisers and tests that they need, each only once."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from aurfront import limits
from aurfront.data.corpus import Utterance
from aurfront.data.folds import Fold, set_aside
from aurfront.data.text import normalize_word
from aurfront.errors import InputError, unknown
from aurfront.experiment.audio.assignment import Assignment
from aurfront.experiment.audio.mixtures import Mixture, Mixtures, make_degradation
from aurfront.experiment.audio.splits import matching_speakers
from aurfront.experiment.extraction import Extractor
from aurfront.experiment.language import Language
from aurfront.experiment.recipe.schema import Recipe, Sweep
from aurfront.experiment.records import Condition
from aurfront.experiment.training import Job, Training
from aurfront.features import Deltas, FrontEnd, MelPower, Stream
from aurfront.features.front_end import DEFAULT_LEVEL_DB
from aurfront.seeds import derive_seed


@dataclass
class System:
    """A front end and back end under one training: a recogniser for each fold, and their tests."""

    sweep: Sweep
    name: str
    front_end: FrontEnd
    """Its ``level_db`` is the level of training."""
    back_end: str
    training: str
    models: dict[str, Training] = field(default_factory=dict)
    """By fold, with "final" for the one that is trained on every speaker."""
    tests: dict[tuple[Condition, str], Mixtures] = field(default_factory=dict)


def check_size(sweeps: Sequence[Sweep], folds: int) -> None:
    """Refuse a recipe past the limit, before anything is planned."""
    size = sum(
        math.prod(map(len, (sweep.front_ends, sweep.back_ends, sweep.training, sweep.snrs_db)))
        * max(len(sweep.levels_db), 1)
        * (len(sweep.only_folds) or folds)
        for sweep in sweeps
    )
    if size > limits.MAX_SWEEP_CELLS:
        raise InputError(
            f"the recipe has {size:,} tests (conditions times folds) and the limit is "
            f"{limits.MAX_SWEEP_CELLS:,}; divide it among several runs"
        )


def jobs_of(systems: Iterable[System]) -> list[Job]:
    """A job for each distinct recogniser, with every distinct test that any system gives it."""
    found: dict[str, tuple[Training, dict[str, Mixtures]]] = {}
    for system in systems:
        for training in system.models.values():
            for each in (*training.parts, training):
                found.setdefault(each.key, (each, {}))
        for (_, fold), test in system.tests.items():
            found[system.models[fold].key][1][test.key] = test
    return [Job(training, tuple(tests.values())) for training, tests in found.values()]


def plan_systems(
    recipe: Recipe,
    sweeps: Sequence[Sweep],
    front_ends: Mapping[str, FrontEnd],
    assignment: Assignment,
    folds: Sequence[Fold],
    language: Language,
) -> list[System]:
    """The systems of all sweeps, in the recipe's order. Sweeps that name the same system share it."""
    systems: dict[tuple, System] = {}
    for sweep in sweeps:
        planner = _Planner(recipe, sweep, assignment, folds, language)
        for name, back_end, training in itertools.product(sweep.front_ends, sweep.back_ends, sweep.training):
            front_end = front_ends[name]
            shown = f"{name} ({sweep.label})" if sweep.label else name
            for level_db in sweep.levels_db or (_first(sweep.train_level_db, front_end.level_db),):
                train_level_db = _first(sweep.train_level_db, level_db)
                system = systems.setdefault(
                    (sweep.folder, shown, back_end, training, train_level_db),
                    System(sweep, shown, replace(front_end, level_db=train_level_db), back_end, training),
                )
                planner.add(system, train_level_db, level_db)
    if pattern := recipe.report.leave_out_speakers:  # they must be some of those tested, but not all
        for group in by_folder(systems.values()).values():
            tested = [mixture.clip for system in group for test in system.tests.values() for mixture in test]
            matching_speakers(tested, pattern, "report.leave_out_speakers")
    return list(systems.values())


def by_folder(systems: Iterable[System]) -> dict[str, list[System]]:
    """The systems that share a report, by its folder."""
    groups = defaultdict(list)
    for system in systems:
        groups[system.sweep.folder].append(system)
    return groups


class _Planner:
    """One sweep's trainings and tests. Front ends and back ends get the very same sets of mixtures."""

    def __init__(
        self, recipe: Recipe, sweep: Sweep, assignment: Assignment, folds: Sequence[Fold], language: Language
    ) -> None:
        self._recipe, self._sweep, self._assignment, self._language = recipe, sweep, assignment, language
        self._degradation = make_degradation(sweep.degradation)
        self._folds = _choose_folds(sweep, folds)
        self._needs_tuning = _needs_tuning(sweep, self._folds.values(), language)
        self._training_sets: dict[tuple[str, float, str], tuple[Mixtures, Mixtures]] = {}
        self._test_sets: dict[float, dict[tuple[float, str], Mixtures]] = {}

    def add(self, system: System, train_level_db: float, level_db: float) -> None:
        """Give the system its recognisers, and its tests at ``level_db``."""
        sweep, streams = self._sweep, system.front_end.streams
        extractor = Extractor.of(streams)
        gaussianize = tuple(_gaussianized(stream, system.back_end, sweep.gaussianize) for stream in streams)
        for fold in self._folds:
            examples, tuning = self._training_set(system.training, train_level_db, fold)
            seed = derive_seed(self._recipe.seed, "training", sweep.training_seed)
            training = Training(
                extractor,
                system.back_end,
                sweep.recognizer,
                self._language,
                examples,
                tuning,
                gaussianize,
                seed,
            )
            _check_same(system, system.models.setdefault(fold, training).key, training.key)
        for (snr_db, fold), test in self._tests(level_db).items():
            condition = Condition(
                system.name, system.back_end, system.training, level_db, train_level_db, snr_db
            )
            _check_same(system, system.tests.setdefault((condition, fold), test).key, test.key)

    def _training_set(self, training: str, level_db: float, fold: str) -> tuple[Mixtures, Mixtures]:
        if (training, level_db, fold) not in self._training_sets:
            sweep, recipe = self._sweep, self._recipe
            degradation = self._degradation if sweep.degrade_training else None
            copies = [
                self._assignment.for_training(sweep, training, level_db, degradation, copy)
                for copy in range(sweep.copies if training == "multi" else 1)
            ]
            trained: Sequence[Utterance] = self._folds[fold].train
            tuned: Sequence[Utterance] = ()
            if self._needs_tuning:
                trained, tuned = set_aside(trained, recipe.speakers.tuning_share, seed=recipe.seed)
            self._training_sets[training, level_db, fold] = _pick(copies, trained), _pick(copies[:1], tuned)
        return self._training_sets[training, level_db, fold]

    def _tests(self, level_db: float) -> dict[tuple[float, str], Mixtures]:
        if level_db not in self._test_sets:
            tests = self._test_sets[level_db] = {}
            for snr_db in self._sweep.snrs_db:
                heard = self._assignment.for_test(self._sweep, snr_db, level_db, self._degradation)
                for name, fold in self._folds.items():
                    if test := _pick([heard], fold.test):
                        tests[snr_db, name] = test
        return self._test_sets[level_db]


def _choose_folds(sweep: Sweep, folds: Sequence[Fold]) -> dict[str, Fold]:
    """The sweep's folds by name, with only its words."""
    if max(sweep.only_folds, default=0) > len(folds):
        raise InputError(f"only_folds names fold {max(sweep.only_folds)}; choose from 1 to {len(folds)}")
    everything = tuple(sorted(folds[0].train + folds[0].test, key=lambda utterance: utterance.id))
    chosen = {f"fold{number}": folds[number - 1] for number in sweep.only_folds or range(1, len(folds) + 1)}
    if sweep.final_model:
        chosen["final"] = Fold(everything, ())
    if not sweep.words:
        return chosen
    words = {normalize_word(word) for word in sweep.words}
    vocabulary = {word for utterance in everything for word in utterance.words}
    if absent := words - vocabulary:
        raise unknown("word", min(absent), vocabulary)
    for name, fold in chosen.items():
        train, test = (
            tuple(u for u in part if words.issuperset(u.words)) for part in (fold.train, fold.test)
        )
        if not train or (fold.test and not test):
            raise InputError(
                f"words = {list(sweep.words)} leaves {name} nothing to train or test on; add words"
            )
        chosen[name] = Fold(train, test)
    return chosen


def _needs_tuning(sweep: Sweep, folds: Iterable[Fold], language: Language) -> bool:
    """Whether the grammar has a weight or penalty to choose, for which speakers must be set aside."""
    config = sweep.recognizer
    if config.grammar == "arpa" and language.model is None:
        raise InputError('the grammar "arpa" needs a language model; set corpus.language_model')
    longer = next((u for fold in folds for u in fold.train if len(u.words) != 1), None)
    if config.grammar == "isolated" and longer is not None:
        raise InputError(
            f'the grammar "isolated" needs one word an utterance, and {longer.id} has {len(longer.words)}; '
            'set recognizer.grammar to "auto"'
        )
    isolated = config.grammar == "isolated" or (
        config.grammar == "auto" and not longer and not language.model
    )
    return not isolated and len(config.lm_weights) * len(config.insertion_penalties) > 1


def _gaussianized(stream: Stream, back_end: str, which: str) -> Deltas | None:
    """What ``asr.train`` needs to gaussianise a stream before its deltas; ``None`` leaves it as it is."""
    if (
        back_end != "gmm"
        or which == "none"
        or (which == "except-mel" and isinstance(stream.source, MelPower))
    ):
        return None
    last = stream.stages[-1] if stream.stages else None
    return last if isinstance(last, Deltas) else Deltas(order=0)


def _pick(copies: Sequence[Mapping[str, Mixture]], utterances: Sequence[Utterance]) -> Mixtures:
    return Mixtures(copy[u.id] for copy in copies for u in utterances if u.id in copy)


def _first(*levels_db: float | None) -> float:
    return next((level_db for level_db in levels_db if level_db is not None), DEFAULT_LEVEL_DB)


def _check_same(system: System, earlier: str, later: str) -> None:
    if earlier != later:
        raise InputError(
            f"two sweeps run {system.name} ({system.back_end}, {system.training} training at "
            f"{system.front_end.level_db:g} dB) with different settings; give one its own label or folder"
        )
