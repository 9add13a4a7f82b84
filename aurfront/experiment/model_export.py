"""Leaving a run's recognisers as model folders, each with a card."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import aurfront
from aurfront.asr.scoring import align
from aurfront.experiment.cells import Caches, recognizer_files
from aurfront.experiment.material import Material
from aurfront.experiment.records import Decode
from aurfront.experiment.sweep import System
from aurfront.files import atomic_write, write_text
from aurfront.transcription import describe_model, name_default_model

_LEVEL_MODES = {
    "utterance": "the clean speech of each clip",
    "corpus": "the mean over the corpus",
    "mixture": "each clip with its noise",
}
_WORDS_LISTED = 40


@dataclass(frozen=True)
class Origin:
    """What every card of a run says about its data and command."""

    speech: str
    noise: str
    command: str
    material: Material


def export_models(
    folder: Path, results: Sequence[tuple[System, Mapping[str, list[Decode]]]], origin: Origin, caches: Caches
) -> None:
    """Write each system's recognisers, given its decodes by fold, and name the best of the first sweep."""
    errors = cache(lambda reference, hypothesis: align(reference, hypothesis).errors)
    taken: set[str] = set()
    ranked = []
    for system, by_fold in results:
        counts: dict[str, dict[float, list[int]]] = {
            fold: defaultdict(lambda: [0, 0]) for fold in system.models
        }
        pooled = counts.setdefault("final", defaultdict(lambda: [0, 0]))
        for fold, decodes in by_fold.items():
            for decode in decodes:
                if decode.condition.level_db == decode.condition.train_level_db:
                    for count in (counts[fold][decode.condition.snr_db], pooled[decode.condition.snr_db]):
                        count[0] += errors(decode.reference, decode.hypothesis)
                        count[1] += len(decode.reference)
        names = {fold: _folder_name(system, fold, taken) for fold in system.models}
        for fold, name in names.items():
            for file_name, content in recognizer_files(system.models[fold], caches).items():
                with atomic_write(folder / name / file_name, sync=False) as file:
                    file.write(content)
            write_text(folder / name / "README.md", _card(system, fold, counts[fold], origin))
            describe_model(folder / name, system.front_end, origin.material.sample_rate)
        if system.sweep is results[0][0].sweep:
            mean_wer = sum(map(_wer, pooled.values())) / len(pooled) if pooled else math.inf
            ranked.append((mean_wer, names.get("final") or next(iter(names.values()))))
    name_default_model(folder, min(ranked)[1])


def _folder_name(system: System, fold: str, taken: set[str]) -> str:
    safe = re.sub(r"[^a-z0-9+.]+", "-", system.name).strip("-.")[:100] or "model"
    name = f"{safe}-{system.back_end}-{system.training}-{system.front_end.level_db:g}db-{fold}"
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def _wer(count: Sequence[int]) -> float:
    errors, words = count
    return 100 * errors / max(words, 1)


def _card(system: System, fold: str, counts: Mapping[float, Sequence[int]], origin: Origin) -> str:
    mixtures = system.models[fold].examples.mixtures
    utterances = {mixture.clip.utterance.id: mixture.clip.utterance for mixture in mixtures}.values()
    words = sorted({word for utterance in utterances for word in utterance.words})
    listed = f": {', '.join(words)}" if len(words) <= _WORDS_LISTED else ""
    noises = sorted({mixture.noise.name for mixture in mixtures if mixture.noise})
    rate = origin.material.sample_rate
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
        *_wer_section(system, fold, counts),
        "## Command",
        "",
        f"    {origin.command}",
    ]
    return "\n".join(lines) + "\n"


def _wer_section(system: System, fold: str, counts: Mapping[float, Sequence[int]]) -> list[str]:
    if not counts:
        return ["## Word error rate", "", "It was tested only at other levels: see the run's report.", ""]
    tested = [mixture for test in system.tests.values() for mixture in test.mixtures]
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
        *(
            f"| {'clean' if snr_db == math.inf else f'{snr_db:g} dB'} | {count[1]:,} | {_wer(count):.1f} |"
            for snr_db, count in sorted(counts.items(), reverse=True)
        ),
        "",
    ]
