"""Running a recipe: check everything, do the work that no cache holds, and write the results."""

import fnmatch
import platform
import shlex
import statistics
import sys
import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from importlib.metadata import version
from pathlib import Path

import aurfront
from aurfront.asr.language_model import read_arpa
from aurfront.asr.lexicon import read_lexicon
from aurfront.cache import content_key
from aurfront.data.corpora import load_corpus
from aurfront.data.corpus import Corpus
from aurfront.data.noise import NoiseBank
from aurfront.data.text import normalize_word, read_text
from aurfront.errors import InputError, StorageError
from aurfront.experiment.cells import Caches, Hypotheses, Language, complete_cells
from aurfront.experiment.front_ends import recipe_front_ends
from aurfront.experiment.material import Material
from aurfront.experiment.model_export import Origin, export_models
from aurfront.experiment.recipe import CorpusSettings, Recipe
from aurfront.experiment.recipe_file import expand_sweeps, format_setting, load_recipe, recipe_text
from aurfront.experiment.records import Decode, Run, RunInfo, SiiPrediction
from aurfront.experiment.results import write_run
from aurfront.experiment.sii import predict_sii
from aurfront.experiment.splits import matching_speakers, split_noises, split_speakers
from aurfront.experiment.survey import survey
from aurfront.experiment.sweep import System, cells_of, check_size, plan_systems
from aurfront.features import FrontEnd
from aurfront.files import write_text
from aurfront.workers import Workers

_RECIPE_FILE = "recipe.toml"
_PACKAGES = ("numpy", "scipy", "numba", "torch", "scikit-learn", "soundfile", "soxr", "jiwer")
_SII_UTTERANCES = 200  # enough for long-term spectra


def run_recipe(
    recipe: str | Path,
    out: str | Path,
    *,
    data: str | Path | None = None,
    noise: str | Path | None = None,
    settings: Mapping[str, object] | None = None,
    front_ends: Mapping[str, FrontEnd] | None = None,
    cache: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> dict[Path, Run]:
    """Run a shipped recipe or a TOML file, and return the results by the folder that holds their report.

    ``settings`` change the recipe by dotted key, as ``--set`` does. ``front_ends`` gives names to your
    own, for the recipe or the setting ``front_ends`` to use. Work runs on ``jobs`` local processes (all
    cores by default), a Dask ``scheduler`` or any ``executor``, and is kept in ``cache`` (``out/cache``).

    >>> runs = run_recipe("words", "runs/words", data="speech_commands")  # doctest: +SKIP
    >>> print(format_table(runs[Path("runs/words")]))  # doctest: +SKIP
    """
    out, settings = Path(out), dict(settings or {})
    paths = {key: path for key, path in (("corpus.path", data), ("noise.path", noise)) if path is not None}
    resolved = load_recipe(recipe, settings | paths)
    sweeps = expand_sweeps(resolved)
    check_size(sweeps, resolved.speakers.folds)
    used = recipe_front_ends(resolved, sweeps, front_ends or {})
    resolved = _with_record(resolved, used)
    record = recipe_text(resolved)
    corpus = _load_corpus(resolved.corpus)
    language = _load_language(resolved.corpus, corpus)
    bank = NoiseBank.from_folder(resolved.noise.path) if resolved.noise.path else NoiseBank.generated()
    folds = split_speakers(corpus.utterances, resolved.speakers, resolved.seed)
    _check_out(out)
    caches = Caches(out / "cache" if cache is None else Path(cache))

    with Workers(jobs=jobs, scheduler=scheduler, executor=executor) as workers:
        clips, faults = survey(corpus.utterances, caches.audio, workers, skip_bad=resolved.corpus.skip_bad)
        rate = resolved.corpus.sample_rate or statistics.mode(clip.sample_rate for clip in clips)
        material = Material(clips, rate, bank, *split_noises(bank.names, resolved.noise), resolved.seed)
        systems = plan_systems(resolved, sweeps, used, material, folds, language)
        by_folder = defaultdict(list)
        for system in systems:
            by_folder[out / system.sweep.folder].append(system)
        for group in by_folder.values():
            _check_left_out(resolved, group)
        cells = cells_of(systems)
        skipped = [each.reason for each in corpus.skipped] + faults
        _announce(corpus, material, skipped, len(cells))
        hypotheses = complete_cells(cells, caches, workers)

    origin = _origin(resolved, corpus, material, _command(recipe, data, noise, settings))
    write_text(out / _RECIPE_FILE, record)
    runs = {}
    for folder, group in by_folder.items():
        results = [(system, _decodes(system, hypotheses, material)) for system in group]
        export_models(folder / "models", results, origin, caches)
        decodes = [decode for _, by_fold in results for part in by_fold.values() for decode in part]
        runs[folder] = write_run(folder, decodes, _run_info(resolved, corpus, skipped, group))
    return runs


def _check_out(out: Path) -> None:
    """Find out now, and not after the work, whether the results can be written and would destroy nothing."""
    earlier = out / _RECIPE_FILE
    if earlier.exists() and "[versions]" not in read_text(earlier):
        raise InputError(
            f"the run would overwrite {earlier}; rename it or choose another folder for the results"
        )
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise StorageError(f"cannot write in {out}: {error.strerror}; choose another folder") from error


def _check_left_out(recipe: Recipe, systems: Sequence[System]) -> None:
    """The speakers that a report leaves out must be some of those tested, but not all."""
    if recipe.report.leave_out_speakers:
        tests = {test for system in systems for test in system.tests.values()}
        tested = [mixture.clip.utterance for test in tests for mixture in test.mixtures]
        matching_speakers(tested, recipe.report.leave_out_speakers, "report.leave_out_speakers")


def _load_corpus(settings: CorpusSettings) -> Corpus:
    if settings.layout == "synthetic" and settings.path:
        raise InputError("this recipe synthesises its speech and reads no --data; try the recipe words")
    if reserved := settings.options.keys() & CorpusSettings.model_fields.keys():
        raise InputError(f"{min(reserved)} belongs in [corpus], not in corpus.options")
    return load_corpus(settings.layout, settings.path or None, skip_bad=settings.skip_bad, **settings.options)


def _load_language(settings: CorpusSettings, corpus: Corpus) -> Language:
    """The recipe's files, or else the corpus's own. An empty name means none."""
    lexicon_file = corpus.lexicon if settings.lexicon is None else settings.lexicon
    model_file = corpus.language_model if settings.language_model is None else settings.language_model
    lexicon = read_lexicon(lexicon_file) if lexicon_file else None
    if lexicon is not None:
        lexicon.check(corpus.vocabulary)
    model = read_arpa(model_file) if model_file else None
    key = content_key([read_text(file) if file else None for file in (lexicon_file, model_file)])
    return Language(lexicon, model, key)


def _with_record(recipe: Recipe, used: Mapping[str, FrontEnd]) -> Recipe:
    """The recipe with every front end spelt out, and with the versions that it runs on."""
    versions = {"aurfront": aurfront.__version__, "python": platform.python_version()}
    versions |= {package: version(package) for package in _PACKAGES}
    define = recipe.define | {name: front_end.to_config() for name, front_end in used.items()}
    return recipe.model_copy(update={"define": define, "versions": versions})


def _announce(corpus: Corpus, material: Material, skipped: Sequence[str], recognizers: int) -> None:
    lines = [
        *(f"Skipped {line}" for line in skipped),
        f"{corpus.name}: {len(material.clips):,} utterances by {len(corpus.speakers):,} speakers; "
        f"{recognizers:,} recognisers",
        f"Training noises: {', '.join(material.training_noises) or 'none'}; "
        f"test-only: {', '.join(material.test_only_noises) or 'none'}",
    ]
    print("\n".join(lines), file=sys.stderr, flush=True)


def _decodes(
    system: System, hypotheses: Mapping[str, Hypotheses], material: Material
) -> dict[str, list[Decode]]:
    """A system's decodes by fold."""
    by_fold = defaultdict(list)
    for (condition, fold), test in system.tests.items():
        for mixture, words in zip(test.mixtures, hypotheses[system.models[fold].test_key(test)], strict=True):
            said, noise = mixture.clip.utterance, mixture.noise.name if mixture.noise else ""
            seen = noise not in material.test_only_noises
            by_fold[fold].append(Decode(condition, said.id, said.speaker, noise, seen, said.words, words))
    return by_fold


def _run_info(recipe: Recipe, corpus: Corpus, skipped: Sequence[str], systems: Sequence[System]) -> RunInfo:
    report, folder = recipe.report, systems[0].sweep.folder
    return RunInfo(
        title=f"{recipe.title}: {folder}" if folder else recipe.title,
        corpus=corpus.name,
        synthetic=corpus.synthetic,
        skipped=tuple(skipped),
        recipe=recipe_text(recipe),
        versions=recipe.versions,
        sii=_predict_sii(systems) if report.sii else (),
        baselines=tuple(name for name in report.baselines if any(s.name == name for s in systems)),
        main_level_db=report.main_level_db,
        tuning_speakers=fnmatch.translate(report.leave_out_speakers) if report.leave_out_speakers else None,
        subsets={name: tuple(map(normalize_word, words)) for name, words in report.subsets.items()},
    )


def _predict_sii(systems: Sequence[System]) -> tuple[SiiPrediction, ...]:
    """From an even sample of the test mixtures, noisy ones where there are any."""
    tests = [(condition, test) for system in systems for (condition, _), test in system.tests.items()]
    heard = {
        mixture.clip.utterance.id: mixture for _, test in tests for mixture in test.mixtures if mixture.noise
    }
    mixtures = list(heard.values()) or list(tests[0][1].mixtures)
    sample = mixtures[:: max(len(mixtures) // _SII_UTTERANCES, 1)]
    speeches = ((mixture, mixture.load_speech()) for mixture in sample)
    return predict_sii(
        ((speech, mixture.load_noise(speech.size), mixture.sample_rate) for mixture, speech in speeches),
        levels_db=sorted({condition.level_db for condition, _ in tests}),
        snrs_db=sorted({condition.snr_db for condition, _ in tests}, reverse=True),
    )


def _origin(recipe: Recipe, corpus: Corpus, material: Material, command: str) -> Origin:
    unstated = "Its recipe gives no credit or licence."
    speech = recipe.corpus.credit or ("Synthetic speech, made by aurfront." if corpus.synthetic else unstated)
    noise = (recipe.noise.credit or unstated) if recipe.noise.path else "Synthetic, made by aurfront."
    return Origin(f"{corpus.name}. {speech}", noise, command, material)


def _command(
    recipe: str | Path, data: str | Path | None, noise: str | Path | None, settings: Mapping[str, object]
) -> str:
    """The command for a card, which is passed on and so names folders without their paths."""
    words = ["aurfront", "run", Path(recipe).name]
    for option, path in (("--data", data), ("--noise", noise)):
        if path is not None:
            words += [option, Path(path).resolve().name]
    words += ["--out", f"runs/{Path(recipe).stem}"]
    for key, value in settings.items():
        words += ["--set", format_setting(key, value)]
    return shlex.join(words)
