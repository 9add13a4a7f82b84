"""Dividing utterances so that no speaker is on both sides."""

from collections.abc import Sequence
from dataclasses import dataclass

from aurfront.checks import check_count, check_number, check_seed
from aurfront.data.corpus import Utterance, speakers_of
from aurfront.errors import InputError
from aurfront.seeds import derive_seed


@dataclass(frozen=True)
class Fold:
    """Utterances to train on, and utterances of other speakers to test on."""

    train: tuple[Utterance, ...]
    test: tuple[Utterance, ...]


def speaker_folds(utterances: Sequence[Utterance], n_folds: int = 5, *, seed: int = 0) -> list[Fold]:
    """The corpus's own split (one fold) or its own folds; failing those, ``n_folds`` folds by speaker.

    Except with a split, every utterance is tested once.
    """
    if any(utterance.split is not None for utterance in utterances):
        return [_divide(utterances, [utterance.split == "test" for utterance in utterances])]
    own = sorted({utterance.fold for utterance in utterances if utterance.fold is not None})
    if own:
        return [_divide(utterances, [utterance.fold == fold for utterance in utterances]) for fold in own]

    from sklearn.model_selection import KFold

    n_folds, speakers = check_count("the number of folds", n_folds, 2), speakers_of(utterances)
    if len(speakers) < n_folds:
        raise InputError(
            f"{n_folds} folds need {n_folds} speakers and there are {len(speakers)} "
            f"({', '.join(speakers[:5])}); use fewer folds, or check how the speakers are named"
        )
    folds = KFold(n_folds, shuffle=True, random_state=derive_seed(check_seed(seed), "folds") % 2**32)
    groups = [{speakers[index] for index in tested} for _, tested in folds.split(speakers)]
    return [_divide(utterances, [utterance.speaker in group for utterance in utterances]) for group in groups]


def set_aside(
    utterances: Sequence[Utterance], share: float = 0.1, *, seed: int = 0
) -> tuple[tuple[Utterance, ...], tuple[Utterance, ...]]:
    """(the rest, the utterances of ``share`` of the speakers), for tuning. Neither side is empty."""
    share, speakers = check_number("the tuning share", share, 0, 1), speakers_of(utterances)
    if len(speakers) < 2:
        raise InputError("tuning needs at least two training speakers; add speakers or use more folds")
    speakers.sort(key=lambda speaker: derive_seed(seed, "tuning", speaker))
    chosen = set(speakers[: min(max(round(share * len(speakers)), 1), len(speakers) - 1)])
    fold = _divide(utterances, [utterance.speaker in chosen for utterance in utterances])
    return fold.train, fold.test


def _divide(utterances: Sequence[Utterance], tested: Sequence[bool]) -> Fold:
    pairs = list(zip(utterances, tested, strict=True))
    fold = Fold(tuple(u for u, test in pairs if not test), tuple(u for u, test in pairs if test))
    if not fold.train or not fold.test:
        raise InputError(
            f"the corpus's own division leaves nothing to {'test' if fold.train else 'train'} on; "
            "add the missing part, or remove the split or fold column to get folds by speaker"
        )
    if both := set(speakers_of(fold.train)) & set(speakers_of(fold.test)):
        raise InputError(
            f"speaker {min(both)!r} is in both training and test, which would flatter the results; "
            "keep each speaker on one side, or drop the corpus's own division to get folds by speaker"
        )
    return fold
