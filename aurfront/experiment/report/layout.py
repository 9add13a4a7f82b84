"""Finding the structure of a sparse sweep: the headline curves, and the level sweeps in both their forms."""

from collections import Counter, defaultdict
from typing import NamedTuple

from aurfront.experiment.scoring.wer import Curve, Scores, Setting


class LevelSweep(NamedTuple):
    """One front end at rising levels. ``train_level_db`` is None if it was trained afresh at each."""

    front_end: str
    setting: Setting
    train_level_db: float | None
    curves: list[Curve]


def headline_curves(scores: Scores) -> dict[Setting, list[Curve]]:
    """One curve for each front end in each setting. The choice never looks at a WER."""
    main_db = scores.info.main_level_db
    uses = Counter(curve.train_level_db for curve in scores.curves)

    def rank(curve: Curve) -> tuple[float, ...]:
        distance_db = 0 if main_db is None else abs(curve.level_db - main_db)
        return not curve.matched, distance_db, -len(scores.curves[curve]), -uses[curve.train_level_db]

    headlines = defaultdict(list)
    for (setting, _), curves in _systems(scores).items():
        headlines[setting].append(min(curves, key=rank))
    return dict(headlines)


def level_sweeps(scores: Scores) -> list[LevelSweep]:
    """Every sweep of two levels or more. A curve tested at its training level may belong to both forms."""
    sweeps = []
    for (setting, front_end), curves in _systems(scores).items():
        sweeps.append(LevelSweep(front_end, setting, None, [curve for curve in curves if curve.matched]))
        for level_db in sorted({curve.train_level_db for curve in curves}):
            trained = [curve for curve in curves if curve.train_level_db == level_db]
            sweeps.append(LevelSweep(front_end, setting, level_db, trained))
    return [sweep for sweep in sweeps if len(sweep.curves) > 1]


def _systems(scores: Scores) -> dict[tuple[Setting, str], list[Curve]]:
    systems = defaultdict(list)
    for curve in scores.curves:
        systems[curve.setting, curve.front_end].append(curve)
    return systems
