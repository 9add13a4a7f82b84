"""Pronunciation dictionaries, in the styles of CMU Sphinx and Kaldi."""

import csv
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from aurfront.data.text import normalize_word, read_text
from aurfront.errors import InputError

Pronunciation = tuple[str, ...]

_MAX_PHONES = 200  # in one pronunciation; a longer line is prose
_WORDS_NAMED = 5
_COMMENT = re.compile(r"^\s*(;;|#(\s|#|$)).*|\s#(\s.*|$)")
_ALTERNATIVE = re.compile(r"(?<=.)\(\d+\)$")
_PROBABILITY = re.compile(r"\d*\.\d+(e-?\d+)?|[01]")
_HEADER = re.compile(r"words? (phones?|phonemes?|pronunciations?)", re.IGNORECASE)
_ARPABET = re.compile(r"(A[AEHOWXY]|E[HRY]|I[HXY]|O[WY]|U[HW]|[CDHJSTZ]H|NG|SIL|[BDFGKLMNPRSTVWYZ])[012]?")


@dataclass(frozen=True)
class Lexicon:
    """Each word's alternative pronunciations, as sequences of phones.

    >>> Lexicon({"a": (("AH",), ("EY",)), "b": (("B", "IY"),)}).check(["b", "a"])
    """

    pronunciations: Mapping[str, tuple[Pronunciation, ...]]

    def __post_init__(self) -> None:
        for word, alternatives in self.pronunciations.items():
            if not alternatives or not all(phones and not isinstance(phones, str) for phones in alternatives):
                raise InputError(
                    f"{word!r} needs a list of pronunciations, each a list of one or more phones"
                )

    def check(self, words: Iterable[str]) -> None:
        """Refuse words that have no pronunciation, naming the nearest that do."""
        missing = sorted(set(words) - self.pronunciations.keys())
        if not missing:
            return
        named = []
        for word in missing[:_WORDS_NAMED]:
            nearest = get_close_matches(word, self.pronunciations, n=1)
            named.append(f"{word!r} (did you mean {nearest[0]!r}?)" if nearest else repr(word))
        more = f" and {len(missing) - len(named)} more" if len(missing) > len(named) else ""
        raise InputError(
            f"the lexicon lacks {', '.join(named)}{more}; add the pronunciation or correct the transcript"
        )


def read_lexicon(path: str | Path) -> Lexicon:
    """Read lines of a word and its phones.

    An alternative repeats the word, plainly or as ``word(2)``. Kaldi's probabilities are ignored.
    """
    rows = _rows(path)
    if not rows:
        raise InputError(f"{path} has no pronunciations; write a word and its phones on each line")
    has_probabilities = all(len(row) > 2 and _PROBABILITY.fullmatch(row[1]) for row in rows.values())
    first_phone = 2 if has_probabilities else 1
    # Case means nothing in ARPAbet, but tells phones apart in alphabets such as SAMPA.
    in_arpabet = [bool(_ARPABET.fullmatch(p.upper())) for row in rows.values() for p in row[first_phone:]]
    fold_case = sum(in_arpabet) > 0.9 * len(in_arpabet)
    entries: dict[str, dict[Pronunciation, None]] = {}
    for number, row in rows.items():
        phones = tuple(phone.upper() if fold_case else phone for phone in row[first_phone:])
        if not 0 < len(phones) <= _MAX_PHONES:
            raise InputError(
                f"{path}, line {number}: {row[0][:40]!r} has {len(phones)} phones; "
                f"write a word, a space, then 1 to {_MAX_PHONES} phones"
            )
        entries.setdefault(normalize_word(_ALTERNATIVE.sub("", row[0])), {})[phones] = None
    return Lexicon({word: tuple(alternatives) for word, alternatives in entries.items()})


def _rows(path: str | Path) -> dict[int, list[str]]:
    """The fields of each entry by line number, also where a spreadsheet saved the file."""
    lines = {number: _COMMENT.sub("", line) for number, line in enumerate(read_text(path).split("\n"), 1)}
    lines = {number: line for number, line in lines.items() if line.strip(" \t,;")}
    for delimiter in ";,":
        if sum(delimiter in line for line in lines.values()) > len(lines) / 2:
            try:
                lines = {
                    n: " ".join(next(csv.reader([line], delimiter=delimiter))) for n, line in lines.items()
                }
            except csv.Error as error:
                raise InputError(f"{path} is not a lexicon ({error}); save it as plain text") from None
            break
    rows = {number: line.split() for number, line in lines.items() if line.split()}
    header = next((number for number in list(rows)[:3] if _HEADER.fullmatch(" ".join(rows[number]))), 0)
    return {number: row for number, row in rows.items() if number > header}
