"""The changes of threshold that STOI and HASPI predict. It needs pystoi and pyclarity.

python tools/listener/indices.py LibriSpeech/dev-clean-2 LibriSpeech/dev-tuning
"""

import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import typer
from clarity.evaluator.haspi import haspi_v2
from clarity.utils.audiogram import Audiogram as ClarityAudiogram
from pystoi import stoi
from sounds import RATE, Scene, passages, scenes
from thresholds import LOSSES, PEOPLE_DB, STEADY_DB, crossing, wardenga_db

from aurfront.data.corpora import load_corpus
from aurfront.ear import Audiogram
from aurfront.support.checks import to_db_spl

_TONES_HZ = np.array([250, 500, 1000, 2000, 4000, 6000])
_CLIPS, _CLIP_S = 3, 5

Index = Callable[[np.ndarray, np.ndarray], float]
"""From the clean speech and the mixture, in pascals."""


def haspi(clean: np.ndarray, mixture: np.ndarray, loss: str = "normal") -> float:
    audiogram = ClarityAudiogram(Audiogram.standard(loss).at(_TONES_HZ), _TONES_HZ)
    np.random.seed(0)  # noqa: NPY002, as it draws its dither from there
    return haspi_v2(clean, RATE, mixture, RATE, audiogram, level1=to_db_spl(1))[0]


def main(speech: Path, talkers: Path) -> None:
    """An index's threshold is where it has its value at people's threshold in steady noise."""
    clips = [each.pressure[: _CLIP_S * RATE] for each in passages(speech, _CLIPS)]
    made = scenes(load_corpus("auto", talkers).utterances)

    def score(index: Index, scene: Scene, snr_db: float) -> float:
        return statistics.fmean(index(x, scene(x, snr_db, n)) for n, x in enumerate(clips))

    for title, index in {"STOI": partial(stoi, fs_sig=RATE), "HASPI": haspi}.items():
        tests = {name: (index, made[name], db) for name, db in PEOPLE_DB.items()}
        if index is haspi:
            tests |= {loss: (partial(haspi, loss=loss), made["steady"], wardenga_db(loss)) for loss in LOSSES}
        criterion, errors_db = score(index, made["steady"], STEADY_DB), []
        for name, (own, scene, people_db) in tests.items():
            change_db = crossing(partial(score, own, scene), criterion, STEADY_DB + people_db) - STEADY_DB
            errors_db.append(change_db - people_db)
            print(title, name, round(change_db, 1), flush=True)
        print(title, "rms", np.sqrt(np.mean(np.square(errors_db))).round(1))


if __name__ == "__main__":
    typer.run(main)
