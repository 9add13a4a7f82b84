"""People's published thresholds, and the search for a model's."""

from collections.abc import Callable

from aurfront.ear import Audiogram

STEADY_DB = -3.0
"""The SNR for half the words in steady noise (Hopkins and Moore 2009)."""
PEOPLE_DB = {
    **{"modulated": -5.0, "voice": -7.0, "babble": 3.3},
    **{"room 0.4 s": 3.6, "room 0.7 s": 4.7, "room 1.3 s": 6.9, "room 2.3 s": 8.3},
    **{"subtraction 0.5": 1.4, "subtraction 2": 1.6, "subtraction 8": 2.7},
}
"""Changes from there: Festen and Plomp (1990), Saddler and McDermott (2024), Jørgensen and Dau (2011)."""
LOSSES = ("N2", "N3", "N4", "S2")

_STEP_DB, _MOST_SNR_DB = 4, 30


def wardenga_db(loss: str) -> float:
    """The rise of threshold in noise at 65 dB SPL (Wardenga et al. 2015)."""
    mean_db = Audiogram.standard(loss).at([500, 1000, 2000, 3000]).mean()
    return 0.094 * min(mean_db, 47) + 0.811 * max(mean_db - 47, 0)


def crossing(score: Callable[[float], float], criterion: float, start_db: float) -> float:
    """The SNR at which a rising ``score`` reaches the ``criterion``, between two multiples of 4 dB."""
    snr_db = _STEP_DB * round(start_db / _STEP_DB)
    gap = score(snr_db) - criterion
    step_db = _STEP_DB if gap < 0 else -_STEP_DB
    while abs(snr_db) < _MOST_SNR_DB:
        if (next_gap := score(snr_db + step_db) - criterion) * gap <= 0:
            return snr_db + step_db * gap / (gap - next_gap)
        snr_db, gap = snr_db + step_db, next_gap
    return snr_db
