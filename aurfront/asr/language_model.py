"""Unigram and bigram language models with back-off, and their ARPA files."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from aurfront.data.text import normalize_word, read_text
from aurfront.errors import InputError

START, END = "<s>", "</s>"

_NEVER_LOG10 = -99.0  # the format's own stand-in for a probability of zero
_COUNT = re.compile(r"ngram\s+(\d{1,2})\s*=\s*(\d{1,12})")
_SECTION = re.compile(r"\\(\d{1,2})-grams:")


@dataclass(frozen=True)
class LanguageModel:
    """Natural-log probabilities; ``bigrams[previous][word]`` where they are listed."""

    unigrams: Mapping[str, float]
    back_offs: Mapping[str, float] = field(default_factory=dict)
    bigrams: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    def log_probability(self, previous: str, word: str) -> float:
        """ln P(word | previous). A model that does not list the sentence end lets it come freely."""
        listed = self.bigrams.get(previous, {})
        if word in listed:
            return listed[word]
        return self.back_offs.get(previous, 0.0) + self.unigrams.get(word, 0.0)

    def restrict(self, words: set[str]) -> "LanguageModel":
        """The entries that concern only ``words`` and the sentence marks."""
        kept = words | {START, END}

        def among(table: Mapping[str, float]) -> dict[str, float]:
            return {word: value for word, value in table.items() if word in kept}

        bigrams = {previous: among(listed) for previous, listed in self.bigrams.items() if previous in kept}
        return LanguageModel(among(self.unigrams), among(self.back_offs), bigrams)


def estimate_bigram(pair_counts: Mapping[tuple[str, str], int], vocabulary: Iterable[str]) -> LanguageModel:
    """A Witten-Bell bigram over an add-one unigram, from counts of word pairs that include sentence marks."""
    counts = Counter(dict.fromkeys([*sorted(vocabulary), END], 1))
    followers: dict[str, Counter[str]] = {}
    for (previous, word), count in pair_counts.items():
        counts[word] += count
        followers.setdefault(previous, Counter())[word] = count
    total = counts.total()
    back_offs, bigrams = {}, {}
    for previous, seen in followers.items():
        mass = seen.total() + len(seen)  # each kind of follower was once a surprise
        back_offs[previous] = math.log(len(seen) / mass)
        bigrams[previous] = {w: math.log((n + len(seen) * counts[w] / total) / mass) for w, n in seen.items()}
    return LanguageModel(
        {word: math.log(count / total) for word, count in counts.items()}, back_offs, bigrams
    )


def read_arpa(path: str | Path) -> LanguageModel:
    """Read a unigram or bigram model. Any prose before the line ``\\data\\`` is skipped."""
    lines = [line.strip() for line in read_text(path).split("\n")]
    marks = [line.lower() for line in lines]
    if "\\data\\" not in marks:
        raise InputError(f"{path} has no line '\\data\\'; give a language model in the ARPA text format")
    first = marks.index("\\data\\") + 1
    if "\\end\\" not in marks[first:]:
        raise InputError(f"{path} stops before its line '\\end\\'; copy the whole file again")
    unigrams: dict[str, float] = {}
    back_offs: dict[str, float] = {}
    bigrams: dict[str, dict[str, float]] = {}
    declared: Counter[int] = Counter()
    found: Counter[int] = Counter()
    order = 0
    for index in range(first, marks.index("\\end\\", first)):
        where = f"{path}, line {index + 1}"
        if count := _COUNT.fullmatch(marks[index]):
            declared[int(count[1])] = int(count[2])
        elif section := _SECTION.fullmatch(marks[index]):
            order = int(section[1])
        elif lines[index]:
            words, log_probability, back_off = _entry(lines[index], order, where)
            found[order] += 1
            table = unigrams if order == 1 else bigrams.setdefault(words[0], {})
            # Words that differ only in case are one word here, which keeps the likelier entry.
            if log_probability > table.get(words[-1], -math.inf):
                table[words[-1]] = log_probability
                if order == 1:
                    back_offs[words[0]] = back_off
    for order in sorted(declared | found):
        if declared[order] != found[order]:
            raise InputError(
                f"{path} declares {declared[order]} {order}-grams and lists {found[order]}; "
                "correct the count or copy the whole file again"
            )
    if not unigrams.keys() - {START, END}:
        raise InputError(f"{path} lists no words; add them under '\\1-grams:'")
    return LanguageModel(unigrams, back_offs, bigrams)


def _entry(line: str, order: int, where: str) -> tuple[list[str], float, float]:
    """The words of one n-gram, with its log probability and back-off weight in natural units."""
    if order > 2:
        raise InputError(f"{where}: {order}-grams are not supported; estimate the model again with order 2")
    fields = line.split()
    try:
        values = [float(text) for text in fields[:1] + fields[1 + order :]]
    except ValueError:
        values = []
    well_formed = order > 0 and len(fields) > order and len(values) in (1, 2)
    if not well_formed or not values[0] <= 0 or not values[-1] <= -_NEVER_LOG10:
        raise InputError(
            f"{where}: cannot read {line[:60]!r}; under '\\N-grams:' write a log10 probability "
            "(0 or less), N words and an optional back-off weight"
        )
    log_probability, back_off = (max(value, _NEVER_LOG10) * math.log(10) for value in [*values, 0.0][:2])
    return [normalize_word(word) for word in fields[1 : 1 + order]], log_probability, back_off
