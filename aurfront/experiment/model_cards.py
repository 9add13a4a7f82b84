"""Leaving a run's recognisers as model folders, each with a card."""

import math
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from statistics import fmean

import aurfront
from aurfront.data.corpus import Corpus
from aurfront.experiment.audio.assignment import Assignment
from aurfront.experiment.plan import System
from aurfront.experiment.recipe.loading import format_setting
from aurfront.experiment.recipe.schema import Recipe
from aurfront.experiment.records import Decode, Run, RunInfo
from aurfront.experiment.report.wording import snr_name
from aurfront.experiment.scoring.wer import Scores
from aurfront.experiment.training import Caches, trained_recognizer
from aurfront.files import write_text
from aurfront.transcription import describe_model, name_default_model

_LEVEL_MODES = {
    "utterance": "the clean speech of each clip",
    "corpus": "the mean over the corpus",
    "mixture": "each clip with its noise",
}
_WORDS_LISTED = 40
_Figures = dict[float, tuple[int, float]]  # by SNR, the number of words and the WER


@dataclass(frozen=True)
class Origin:
    """What every card of a run says about its data and command."""

    speech: str
    noise: str
    command: str
    assignment: Assignment

    @classmethod
    def of(cls, recipe: Recipe, corpus: Corpus, assignment: Assignment, command: str) -> "Origin":
        unstated = "Its recipe gives no credit or licence."
        speech = recipe.corpus.credit or (
            "Synthetic speech, made by aurfront." if corpus.synthetic else unstated
        )
        noise = (recipe.noise.credit or unstated) if recipe.noise.path else "Synthetic, made by aurfront."
        return cls(f"{corpus.name}. {speech}", noise, command, assignment)


def command_line(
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


def export_models(
    folder: Path, results: Sequence[tuple[System, Mapping[str, list[Decode]]]], origin: Origin, caches: Caches
) -> None:
    """Write each system's recognisers, given its decodes by fold, and name the best of the first sweep."""
    taken: set[str] = set()
    ranked = []
    for system, by_fold in results:
        figures = {fold: _figures(decodes) for fold, decodes in by_fold.items()}
        figures["final"] = _figures(chain(*by_fold.values()))
        names = {fold: _folder_name(system, fold, taken) for fold in system.models}
        for fold, name in names.items():
            trained_recognizer(system.models[fold], caches).save(folder / name)
            write_text(folder / name / "README.md", _card(system, fold, figures.get(fold, {}), origin))
            describe_model(folder / name, system.front_end, origin.assignment.sample_rate)
        if system.sweep is results[0][0].sweep:
            mean_wer = fmean([wer for _, wer in figures["final"].values()] or [math.inf])
            ranked.append((mean_wer, names.get("final") or next(iter(names.values()))))
    name_default_model(folder, min(ranked)[1])


def _figures(decodes: Iterable[Decode]) -> _Figures:
    matched = [each for each in decodes if each.condition.level_db == each.condition.train_level_db]
    if not matched:
        return {}
    scores = Scores(Run(RunInfo(title="", corpus=""), matched))
    ((curve, snrs_db),) = scores.curves.items()
    return {snr: (scores.counts(curve.at(snr))[0], scores.wer(curve, snr).value) for snr in snrs_db}


def _folder_name(system: System, fold: str, taken: set[str]) -> str:
    safe = re.sub(r"[^a-z0-9+.]+", "-", system.name).strip("-.")[:100] or "model"
    name = f"{safe}-{system.back_end}-{system.training}-{system.front_end.level_db:g}db-{fold}"
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def _card(system: System, fold: str, figures: _Figures, origin: Origin) -> str:
    mixtures = system.models[fold].examples
    utterances = {mixture.clip.id: mixture.clip for mixture in mixtures}.values()
    words = sorted({word for utterance in utterances for word in utterance.words})
    listed = f": {', '.join(words)}" if len(words) <= _WORDS_LISTED else ""
    noises = sorted({mixture.noise.name for mixture in mixtures if mixture.noise})
    rate = origin.assignment.sample_rate
    lines = [
        f"# {system.name}, {system.back_end.upper()} back end",
        "",
        f"A speech recogniser trained by aurfront {aurfront.__version__}. "
        "Use it with `aurfront transcribe AUDIO... --model FOLDER`.",
        "",
        "## Training",
        "",
        f"- Speech: {origin.speech}",
        f"- Amount: {len(utterances):,} utterances by {len({u.speaker for u in utterances}):,} speakers, "
        f"in {len(mixtures):,} mixtures",
        f"- Vocabulary: {len(words):,} words{listed}",
        f"- Noise: {', '.join(noises) or 'none'}",
        f"- Source of the noises: {origin.noise}",
        f"- Bandwidth: up to {rate / 2:,g} Hz; sound is resampled to {rate:,} Hz",
        f"- Level: {system.front_end.level_db:g} dB SPL(A) for {_LEVEL_MODES[system.sweep.level_mode]}; "
        "transcription scales each clip to it",
        "",
        "The licences of these data apply to the model.",
        "",
        *_wer_section(system, fold, figures),
        "## Command",
        "",
        f"    {origin.command}",
    ]
    return "\n".join(lines) + "\n"


def _wer_section(system: System, fold: str, figures: _Figures) -> list[str]:
    if not figures:
        return ["## Word error rate", "", "It was tested only at other levels: see the run's report.", ""]
    tested = [mixture for test in system.tests.values() for mixture in test]
    noises = sorted({mixture.noise.name for mixture in tested if mixture.noise})
    method = (
        "This model was trained on every speaker. The figures are those of the same recipe's other models, "
        "each on speakers that it had not heard."
        if fold == "final"
        else "Measured on speakers that this model had not heard."
    )
    return [
        "## Word error rate",
        "",
        method + (f" Test noises: {', '.join(noises)}." if noises else ""),
        "",
        "| SNR | Words | WER (%) |",
        "|---|---|---|",
        *(f"| {snr_name(snr_db)} | {words:,} | {wer:.1f} |" for snr_db, (words, wer) in figures.items()),
        "",
    ]
