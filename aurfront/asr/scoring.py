"""Word errors between a reference and a hypothesis."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import jiwer


@dataclass(frozen=True)
class Alignment:
    """``pairs`` of (reference word, hypothesis word), with ``None`` opposite an insertion or a deletion."""

    pairs: tuple[tuple[str | None, str | None], ...]

    @property
    def words(self) -> int:
        """The length of the reference."""
        return len(self.pairs) - self.insertions

    @property
    def errors(self) -> int:
        return sum(said != heard for said, heard in self.pairs)

    @property
    def substitutions(self) -> int:
        return self.errors - self.deletions - self.insertions

    @property
    def deletions(self) -> int:
        return sum(heard is None for _, heard in self.pairs)

    @property
    def insertions(self) -> int:
        return sum(said is None for said, _ in self.pairs)


def align(reference: Sequence[str], hypothesis: Sequence[str]) -> Alignment:
    """The pairing of two word sequences with the fewest errors. Either may be empty.

    >>> align(["go", "left"], ["no", "left", "up"]).pairs
    (('go', 'no'), ('left', 'left'), (None, 'up'))
    """
    if not reference or not hypothesis or len(reference) == len(hypothesis) == 1:
        return Alignment(tuple(zip_longest(reference, hypothesis)))
    # jiwer splits text at spaces, so it gets numbers in place of words that might contain one.
    numbers = {word: str(number) for number, word in enumerate((*reference, *hypothesis))}
    texts = [" ".join(numbers[word] for word in words) for words in (reference, hypothesis)]
    pairs: list[tuple[str | None, str | None]] = []
    for chunk in jiwer.process_words(texts[0], texts[1]).alignments[0]:
        said = reference[chunk.ref_start_idx : chunk.ref_end_idx]
        pairs += zip_longest(said, hypothesis[chunk.hyp_start_idx : chunk.hyp_end_idx])
    return Alignment(tuple(pairs))
