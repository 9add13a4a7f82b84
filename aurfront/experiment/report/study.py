"""One corpus's scores, with what several parts of the report derive from them."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from statistics import fmean

from aurfront.experiment.records import Run
from aurfront.experiment.report.comparisons import Comparison, baseline_names, compare
from aurfront.experiment.report.layout import headline_curves, level_sweeps
from aurfront.experiment.scoring.wer import Curve, Scores
from aurfront.experiment.sii import recognition_rate


class Study:
    """A scored run. ``prefix`` starts its file names, to keep the corpora of one report apart."""

    def __init__(self, run: Run, prefix: str = "") -> None:
        self.prefix = prefix
        self.scores = Scores(run)
        self.baselines = baseline_names(self.scores)
        self.headlines = headline_curves(self.scores)
        self.headline_curves = [curve for curves in self.headlines.values() for curve in curves]
        self.sweeps = level_sweeps(self.scores)
        self._sii = {(each.level_db, each.snr_db): each.sii for each in run.info.sii}

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return [each for curves in self.headlines.values() for each in compare(self.scores, curves)]

    @cached_property
    def confusions(self) -> dict[Curve, Counter[tuple[str | None, str | None]]]:
        return {curve: self.scores.confusions(curve) for curve in self.headline_curves}

    def predicted_wer(self, level_db: float, snrs_db: Sequence[float]) -> float:
        """Listeners' mean WER in percent, as the SII predicts it; NaN where the run has no prediction."""
        if not snrs_db or any((level_db, snr_db) not in self._sii for snr_db in snrs_db):
            return math.nan
        words = max(len(self.scores.vocabulary), 1)
        return fmean(100 * (1 - recognition_rate(self._sii[level_db, snr_db], words)) for snr_db in snrs_db)
