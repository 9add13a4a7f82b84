"""The report's files for other programs: CSV tables, and transcripts in NIST's trn form."""

import hashlib
import math
import operator
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

from aurfront.experiment.records import CLEAN, Condition
from aurfront.experiment.report.study import Study
from aurfront.experiment.report.wording import snr_list
from aurfront.experiment.scoring.bootstrap import Estimate
from aurfront.experiment.scoring.wer import Curve
from aurfront.files import write_csv, write_text

_NAME_LENGTH = 48  # three such parts and the levels stay within a file system's 255 bytes
_REMEMBERED = 2**17  # utterances and texts recur in every condition
_RESULTS = (
    *("front_end", "back_end", "training", "level_db", "snr_db"),
    *("words", "substitutions", "deletions", "insertions", "wer", "wer_low", "wer_high"),
    *("train_level_db", "utterances", "speakers", "corpus", "synthetic", "trn"),
)
_COMPARISONS = (
    *Curve._fields,
    *("baseline", "baseline_level_db", "span", "snrs", "same_material"),
    *(
        name + bound
        for name in ("wer", "baseline_wer", "difference", "reduction", "snr_gain_db")
        for bound in ("", "_low", "_high")
    ),
    *("p", "corpus"),
)
_CONFUSIONS = (*Curve._fields, "reference", "hypothesis", "count", "corpus")


def write_tables(out: Path, studies: Sequence[Study]) -> None:
    """Write results.csv, comparisons.csv and confusions.csv."""
    for name, header, rows in (
        ("results", _RESULTS, _results),
        ("comparisons", _COMPARISONS, _comparisons),
        ("confusions", _CONFUSIONS, _confusions),
    ):
        write_csv(out / f"{name}.csv", header, (row for each in studies for row in rows(each)))


def write_transcripts(out: Path, study: Study) -> list[Path]:
    """Write the references and hypotheses of each condition, and return their paths."""
    paths = []
    for condition in study.scores.conditions:
        _, utterances, speakers, noises, _, references, hypotheses = zip(
            *study.scores.decodes(condition), strict=True
        )
        if len(set(utterances)) < len(utterances):  # each was heard in several noises
            utterances = tuple(map("{}-{}".format, utterances, noises))
        endings = list(map(_trn_ending, speakers, utterances))
        for kind, texts in (("ref", references), ("hyp", hypotheses)):
            paths.append(out / f"{_trn_stem(study, condition)}.{kind}.trn")
            write_text(paths[-1], "".join(map(operator.add, map(_trn_words, texts), endings)))
    return paths


def file_name(text: str) -> str:
    """Any text as part of a file name. Different texts stay different, even where case is ignored."""
    safe = re.sub(r"[^a-z0-9+-]+", "-", text.lower()).strip("+-")[:_NAME_LENGTH]
    digest = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:8]
    return safe if safe and safe == text else f"{safe or 'name'}.{digest}"


def _results(study: Study) -> Iterator[list[object]]:
    scores = study.scores
    for condition in scores.conditions:
        *names, level_db, train_level_db, snr_db = condition
        decodes = scores.decodes(condition)
        yield [
            *names,
            *map(_decibels, (level_db, snr_db)),
            *scores.counts(condition),
            *_figures(scores.wer(Curve(*condition[:-1]), snr_db)),
            _decibels(train_level_db),
            len(decodes),
            len({decode.speaker for decode in decodes}),
            scores.info.corpus,
            scores.info.synthetic,
            _trn_stem(study, condition),
        ]


def _comparisons(study: Study) -> Iterator[list[object]]:
    for each in study.comparisons:
        estimates = (each.wer, each.baseline_wer, each.difference, each.reduction, each.snr_gain)
        yield [
            *_curve(each.curve),
            each.baseline.front_end,
            _decibels(each.baseline.level_db),
            each.span.name,
            snr_list(each.snrs_db),
            each.paired,
            *(figure for estimate in estimates for figure in _figures(estimate)),
            _rounded(each.p),
            study.scores.info.corpus,
        ]


def _confusions(study: Study) -> Iterator[list[object]]:
    for curve, confusions in study.confusions.items():
        for pair, count in confusions.most_common():
            yield [*_curve(curve), *pair, count, study.scores.info.corpus]


def _curve(curve: Curve) -> list[object]:
    return [*curve[:3], _decibels(curve.level_db), _decibels(curve.train_level_db)]


def _decibels(value: float) -> float:
    return int(value) if float(value).is_integer() else float(value)


def _figures(estimate: Estimate) -> list[float | None]:
    return [_rounded(figure) for figure in (estimate.value, *estimate.interval)]


def _rounded(figure: float) -> float | None:
    return round(figure, 4) + 0.0 if math.isfinite(figure) else None  # adding zero mends -0.0


def _trn_stem(study: Study, condition: Condition) -> str:
    level = f"{_decibels(condition.level_db)}dB"
    if condition.train_level_db != condition.level_db:
        level += f"_trained{_decibels(condition.train_level_db)}dB"
    snr = "clean" if condition.snr_db == CLEAN else f"snr{_decibels(condition.snr_db)}"
    return f"trn/{study.prefix}{'_'.join(map(file_name, condition[:3]))}_{level}_{snr}"


@lru_cache(maxsize=_REMEMBERED)
def _trn_ending(speaker: str, utterance: str) -> str:
    """The identifier that ends a line. sclite takes its speaker to end at the first hyphen or underscore."""
    speaker, utterance = _percent_encode(r"[\s()%_-]", speaker), _percent_encode(r"[\s()%]", utterance)
    return f" ({speaker}-{utterance})\n"


@lru_cache(maxsize=_REMEMBERED)
def _trn_words(words: tuple[str, ...]) -> str:
    return " ".join(_percent_encode(r"[\s(){};@%]", word) for word in words)


def _percent_encode(reserved: str, text: str) -> str:
    return re.sub(reserved, lambda match: "".join(f"%{byte:02X}" for byte in match[0].encode()), text)
