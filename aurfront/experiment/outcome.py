"""What a run leaves on record: its resolved recipe, its decodes and the facts that the report gives."""

import fnmatch
import platform
import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

import aurfront
from aurfront.data.corpus import Corpus
from aurfront.data.text import normalize_word, read_text
from aurfront.errors import InputError, StorageError
from aurfront.experiment.audio.assignment import Assignment
from aurfront.experiment.plan import System
from aurfront.experiment.recipe.loading import recipe_text
from aurfront.experiment.recipe.schema import Recipe
from aurfront.experiment.records import Decode, RunInfo, SiiPrediction
from aurfront.experiment.sii import predict_sii
from aurfront.experiment.training import Hypotheses
from aurfront.features import FrontEnd

RECIPE_FILE = "recipe.toml"
_PACKAGES = ("numpy", "scipy", "numba", "torch", "scikit-learn", "soundfile", "soxr", "jiwer")
_SII_UTTERANCES = 200  # enough for long-term spectra


def check_out(out: Path) -> None:
    """Find out now, and not after the work, whether the results can be written and would destroy nothing."""
    earlier = out / RECIPE_FILE
    if earlier.exists() and "[versions]" not in read_text(earlier):
        raise InputError(
            f"the run would overwrite {earlier}; rename it or choose another folder for the results"
        )
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise StorageError(f"cannot write in {out}: {error.strerror}; choose another folder") from error


def with_record(recipe: Recipe, used: Mapping[str, FrontEnd]) -> Recipe:
    """The recipe with every front end spelt out, and with the versions that it runs on."""
    versions = {"aurfront": aurfront.__version__, "python": platform.python_version()}
    versions |= {package: version(package) for package in _PACKAGES}
    define = recipe.define | {name: front_end.to_config() for name, front_end in used.items()}
    return recipe.model_copy(update={"define": define, "versions": versions})


def decodes_of(
    system: System, hypotheses: Mapping[str, Hypotheses], assignment: Assignment
) -> dict[str, list[Decode]]:
    """A system's decodes by fold."""
    by_fold = defaultdict(list)
    for (condition, fold), test in system.tests.items():
        for mixture, words in zip(test, hypotheses[system.models[fold].test_key(test)], strict=True):
            said, noise = mixture.clip, mixture.noise.name if mixture.noise else ""
            seen = noise not in assignment.test_only_noises
            by_fold[fold].append(Decode(condition, said.id, said.speaker, noise, seen, said.words, words))
    return by_fold


def run_info(recipe: Recipe, corpus: Corpus, skipped: Sequence[str], systems: Sequence[System]) -> RunInfo:
    """The facts about the systems of one folder."""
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
    heard = {mixture.clip.id: mixture for _, test in tests for mixture in test if mixture.noise}
    mixtures = list(heard.values()) or list(tests[0][1])
    sample = mixtures[:: max(len(mixtures) // _SII_UTTERANCES, 1)]
    speeches = ((mixture, mixture.load_speech()) for mixture in sample)
    return predict_sii(
        ((speech, mixture.load_noise(speech.size), mixture.sample_rate) for mixture, speech in speeches),
        levels_db=sorted({condition.level_db for condition, _ in tests}),
        snrs_db=sorted({condition.snr_db for condition, _ in tests}, reverse=True),
    )
