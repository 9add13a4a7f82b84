"""Compare the model listener with Whisper alone and with people.

python tools/listener/study.py words LibriSpeech/dev-clean-2 noise/cafe.flac
python tools/listener/study.py thresholds LibriSpeech/dev-clean-2 LibriSpeech/dev-tuning
python tools/listener/study.py losses LibriSpeech/dev-clean-2 LibriSpeech/dev-tuning
python tools/listener/study.py confusions confusions
python tools/listener/study.py speed LibriSpeech/dev-clean-2

All but the last run Whisper in bfloat16, and the first three give it several sentences at once. The second
folder gives the maskers their voices, which the read-out must not have learnt.
"""

import csv
import statistics
import time
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import torch
import typer
from scipy.special import softmax
from sounds import LEVEL_DB, RATE, Passage, Scene, passages, scenes, threshold_noise
from thresholds import LOSSES, PEOPLE_DB, crossing, wardenga_db

from aurfront import Listener
from aurfront.asr.normalization import normalize
from aurfront.asr.scoring import align
from aurfront.data.acoustics.noise import NoiseBank, mix
from aurfront.data.audio import read_audio
from aurfront.data.corpora import load_corpus
from aurfront.ear import Audiogram
from aurfront.ear.level import set_level
from aurfront.listener.behind import input_of
from aurfront.listener.hearing import Hearing
from aurfront.listener.judging import expected_share, likelihoods
from aurfront.listener.periphery import Periphery
from aurfront.support.checks import to_db_spl
from aurfront.transcription.pretrained import DEFAULT_MODEL, Pretrained, inference

ALONE = "alone"

app = typer.Typer(add_completion=False)
Ears = Annotated[list[str] | None, typer.Option("--listener")]


@cache
def whisper() -> Any:
    loaded = Pretrained.find(DEFAULT_MODEL, "en").whisper()
    loaded.model.to(torch.bfloat16)
    return loaded


def spectra(ear: str, pressure: np.ndarray) -> list[np.ndarray]:
    """Whisper's input for each voice. ``alone`` has no ear, and ``alone N3`` has noise for that loss."""
    if ear.startswith(ALONE):
        if loss := ear.removeprefix(ALONE):
            pressure = pressure + threshold_noise(Audiogram.standard(loss), pressure.size)
        return [whisper().log_mel(0.05 * pressure / pressure.std())]
    hearing = Hearing.of(Periphery.named(ear), full_scale_db=to_db_spl(1))
    return [input_of(whisper(), voice) for voice in hearing.voices(pressure, RATE)]


def share(ear: str, pressure: np.ndarray, text: str) -> float:
    """What `Listener.intelligibility` gives."""
    voices = list(map(whisper().encode, spectra(ear, pressure)))
    return expected_share(whisper(), voices, text) if voices else 0.0


def threshold(ear: str, scene: Scene, heard: list[Passage], start_db: float) -> float:
    """The SNR for half the words."""

    def score(snr_db: float) -> float:
        return statistics.fmean(share(ear, scene(x, snr_db, n), text) for n, (x, text) in enumerate(heard))

    return crossing(score, 0.5, start_db)


@app.command()
def words(speech: Path, noise: Path, count: int = 80, ears: Ears = None) -> None:
    """The WER on clean speech, and in a noise at an unweighted SNR of 5 dB."""
    heard, bank = passages(speech, count), NoiseBank.from_folder(noise)
    for snr_db in (np.inf, 5):
        for ear in ears or (ALONE, "normal"):
            errors = []
            for number, (pressure, text) in enumerate(heard):
                stretch = bank.segment(bank.names[0], pressure.size, RATE, part="test", seed=number)
                mixture = set_level(mix(pressure, stretch, RATE, snr_db, plain=True), RATE, LEVEL_DB)
                written = whisper().transcribe(spectra(ear, mixture)[0], pressure.size / RATE).text
                found = align(normalize(text), normalize(written), normalize=False)
                errors.append((found.words, found.substitutions + found.deletions + found.insertions))
            said, wrong = np.sum(errors, axis=0)
            print(f"{ear} at {snr_db} dB: WER {100 * wrong / said:.2f} % of {said} words", flush=True)


@app.command()
def thresholds(speech: Path, talkers: Path, count: int = 8, alone: bool = False) -> None:
    """Changes of threshold from a normal ear's in steady noise, for the listener or for Whisper alone."""
    heard, made = passages(speech, count), scenes(load_corpus("auto", talkers).utterances)
    normal, errors_db = ALONE if alone else "normal", []
    steady_db = threshold(normal, made["steady"], heard, 0)
    print(f"Steady noise: {steady_db:.1f}", flush=True)
    tests = {name: (normal, made[name], db) for name, db in PEOPLE_DB.items()}
    tests |= {loss: (ALONE * alone + loss, made["steady"], wardenga_db(loss)) for loss in LOSSES}
    for name, (ear, scene, people_db) in tests.items():
        change_db = threshold(ear, scene, heard, steady_db + people_db) - steady_db
        errors_db.append(change_db - people_db)
        print(f"{name}: {change_db:.1f}, people {people_db:.1f}", flush=True)
    print(f"Error: {np.sqrt(np.mean(np.square(errors_db))):.1f} dB rms")
    if not alone:
        print(f"implant: {threshold('implant', made['steady'], heard, 7) - steady_db:.1f}")


@app.command()
def losses(
    speech: Path, talkers: Path, count: int = 3, level_db: float = LEVEL_DB, ears: Ears = None
) -> None:
    """The percentage of words for each listener, in quiet and at 3 dB SNR."""
    heard, made = passages(speech, count), scenes(load_corpus("auto", talkers).utterances)
    tests = {"quiet": partial(made["steady"], snr_db=100)}
    tests |= {name: partial(made[name], snr_db=3) for name in ("steady", "modulated", "babble", "voice")}
    print(*tests)
    for ear in ears or ("normal", "N1", "N2", "N3", "N4", "N5", "N3+nal-r", "N4+nal-r", "implant"):
        shares = [
            [
                share(ear, set_level(test(x, number=n), RATE, level_db), text)
                for n, (x, text) in enumerate(heard)
            ]
            for test in tests.values()
        ]
        print(ear, (100 * np.mean(shares, axis=1)).round(), flush=True)


@app.command()
def confusions(corpus: Path, count: int = 500, tuning: bool = False) -> None:
    """How near the choice among the listeners' answers is to theirs. Tuning takes the odd ids."""
    with (corpus / "confusionCorpus_v1.2.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if int(row["ID"]) % 2 == tuning]
    figures: dict[str, list[list[float]]] = {ALONE: [], "normal": []}
    for row in rows[:: len(rows) // count][:count]:
        counts = zip(row["Responses"].split("|"), map(int, row["Counts"].split()), strict=True)
        answers = {row["Target"]: 0, row["Confusion"]: 0} | {word: n for word, n in counts if word.isalpha()}
        people = np.array(list(answers.values())) / sum(answers.values())
        channels, rate = read_audio(corpus / "confusionWavs" / f"T_{row['ID']}.wav")
        for ear, own in figures.items():
            voices = map(whisper().encode, spectra(ear, set_level(channels.sum(axis=0), rate, 75)))
            model = softmax(
                np.logaddexp.reduce([likelihoods(whisper(), each, list(answers)) for each in voices])
            )
            own.append(
                [model[1] > model[0], model.argmax() == people.argmax(), abs(model - people).sum() / 2]
            )
    print("prefers the wrong word; has the commonest answer; total variation")
    for ear, own in figures.items():
        print(ear, np.mean(own, axis=0).round(3))
    gaps = np.subtract(figures["normal"], figures[ALONE])
    print("standard error of the difference", (gaps.std(axis=0) / np.sqrt(len(gaps))).round(3))


@app.command()
def speed(speech: Path, count: int = 8) -> None:
    """The CPU time for sentences of 5 s, over that of Whisper alone."""
    sounds = (each.load()[0] for each in load_corpus("auto", speech).utterances)
    fitting = (samples for samples in sounds if abs(samples.size / RATE - 5) < 0.2)
    alone, listener = Pretrained.find(DEFAULT_MODEL, "en").load(), Listener("N2")
    seconds = []
    for _, samples in zip(range(count + 1), fitting, strict=False):
        marks = [time.process_time()]
        text = alone(samples, RATE).text
        for call in (listener.transcribe, partial(listener.intelligibility, text=text)):
            marks.append(time.process_time())
            call(samples, RATE)
        seconds.append(np.diff([*marks, time.process_time()]))
    whisper_s, *others = np.mean(seconds[1:], axis=0)  # the first loads the models
    print(
        f"Whisper alone: {whisper_s:.2f} s; transcribe, intelligibility:",
        np.divide(others, whisper_s).round(2),
    )


if __name__ == "__main__":
    torch.set_num_threads(1)
    with inference():
        app()
