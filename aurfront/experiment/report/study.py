"""One corpus's scores, with what several parts of the report derive from them."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import product
from statistics import fmean

from aurfront.experiment.records import Run
from aurfront.experiment.report.comparisons import (
    ALL_SNRS,
    CLEAN_SPEECH,
    MATCHED_NOISES,
    UNSEEN_NOISES,
    Comparison,
    against_best,
    baseline_names,
    compare,
)
from aurfront.experiment.report.layout import headline_curves, level_sweeps
from aurfront.experiment.scoring.wer import Curve, score_scenes
from aurfront.experiment.sii import recognition_rate


class Study:
    """A scored run. ``prefix`` starts its file names, to keep the corpora of one report apart."""

    def __init__(self, run: Run, prefix: str = "") -> None:
        self.prefix = prefix
        self.scenes = score_scenes(run)
        self.scores = self.scenes[""]
        self.baselines = baseline_names(self.scores)
        self.headlines = headline_curves(self.scores)
        self.headline_curves = [curve for curves in self.headlines.values() for curve in curves]
        self.sweeps = level_sweeps(self.scores)
        self._sii = {(each.level_db, each.snr_db): each.sii for each in run.info.sii}

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return [each for curves in self.headlines.values() for each in compare(self.scores, curves)]

    @cached_property
    def errors_avoided(self) -> dict[tuple[Curve, str], dict[str, Comparison]]:
        """For each front end that is no baseline and each kind of test, its comparisons by kind of baseline.

        There are none unless the run has tuned baselines or scenes, since `comparisons` then says it all.
        """
        tuned = self.scores.info.tuned_baselines
        if not tuned and len(self.scenes) == 1:
            return {}
        stock = [name for name in self.baselines if name not in tuned]
        kinds = {"stock baseline": stock, "tuned baseline": tuned} if tuned else {"baseline": stock}
        tests = [(span.name, self.scores, span) for span in (UNSEEN_NOISES, MATCHED_NOISES, CLEAN_SPEECH)]
        tests += [(scene, scores, ALL_SNRS) for scene, scores in self.scenes.items() if scene]
        found: dict[tuple[Curve, str], dict[str, Comparison]] = {}
        for curve, (test, scores, span), kind in product(self.headline_curves, tests, kinds):
            rivals = [each for each in self.headlines[curve.setting] if each.front_end in kinds[kind]]
            if curve.front_end not in self.baselines and (
                result := against_best(scores, curve, rivals, span)
            ):
                found.setdefault((curve, test), {})[kind] = result
        return found

    @cached_property
    def confusions(self) -> dict[Curve, Counter[tuple[str | None, str | None]]]:
        return {curve: self.scores.confusions(curve) for curve in self.headline_curves}

    def predicted_wer(self, level_db: float, snrs_db: Sequence[float]) -> float:
        """Listeners' mean WER in percent, as the SII predicts it; NaN where the run has no prediction."""
        if not snrs_db or any((level_db, snr_db) not in self._sii for snr_db in snrs_db):
            return math.nan
        words = max(len(self.scores.vocabulary), 1)
        return fmean(100 * (1 - recognition_rate(self._sii[level_db, snr_db], words)) for snr_db in snrs_db)
