"""How well given words fit what Whisper heard, apart from what it would have guessed without hearing."""

import re
from collections.abc import Sequence
from itertools import chain

import numpy as np
import torch
from scipy.special import softmax
from torch import Tensor

from aurfront.asr.normalization import normalize
from aurfront.support.errors import InputError
from aurfront.transcription.whisper import Whisper

_NAMES = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_DIGITS = {str(digit): name for digit, name in enumerate(_NAMES)}
_TITLES = {"mister": "mr", "missus": "mrs"}
_CONFIDENCE = 0.7  # in noise, Whisper is surer of itself than its hits warrant


def expected_share(whisper: Whisper, voices: Sequence[Tensor], text: str) -> float:
    """The mean probability of each word, given the true words before it, corrected for guessing.

    ``voices`` has the encoder's states for each. As in a listening test, a word counts from either voice.
    """
    forms = [[whisper.tokens(word) for word in form.split()] for form in _forms(whisper, text)]
    texts = [list(chain(*form)) for form in forms]
    scores = list(zip(*(_token_scores(whisper, states, texts) for states in voices), strict=True))
    best = max(range(len(forms)), key=lambda each: max(own.sum() for own in scores[each]))
    (guesses,) = _token_scores(whisper, _unheard(voices[0]), [texts[best]])
    starts = np.cumsum([0, *map(len, forms[best][:-1])])
    *heard, guessed = (np.exp(np.add.reduceat(each[:-1], starts)) for each in (*scores[best], guesses))
    return float(max(np.max(heard, axis=0).mean() - guessed.mean(), 0) / (1 - guessed.mean()))


def likelihoods(whisper: Whisper, states: Tensor, texts: Sequence[str]) -> np.ndarray:
    """The log-probability that each text is all that was said, in whichever way of writing it fits best."""
    forms = [_forms(whisper, text) for text in texts]
    scores = iter(_token_scores(whisper, states, [whisper.tokens(form) for own in forms for form in own]))
    return np.array([max(next(scores).sum() for _ in own) for own in forms])


def choice(whisper: Whisper, voices: Sequence[Tensor], texts: Sequence[str]) -> np.ndarray:
    """Each text's probability in a closed test, where any of the ``voices`` may say it, rare word or not."""
    heard = np.logaddexp.reduce([likelihoods(whisper, states, texts) for states in voices])
    return softmax(_CONFIDENCE * (heard - likelihoods(whisper, _unheard(voices[0]), texts)))


def _unheard(states: Tensor) -> Tensor:
    """States that say nothing, which leave Whisper with only its knowledge of the language."""
    return torch.zeros_like(states[:, :1])


def _forms(whisper: Whisper, text: str) -> list[str]:
    """Whisper writes a word with or without a capital, and a title or a number in several ways."""
    spellings = [" ".join(normalize(text, "basic"))]
    if whisper.is_english and (words := normalize(text)):
        apart = " ".join(_TITLES.get(word, word) for word in words)
        spelt = " ".join(_DIGITS.get(word, word) for word in words)
        spellings += [apart, re.sub(r"(?<=\d) (?=\d)", "", apart), spelt]
    return list(dict.fromkeys(form for each in spellings for form in (each, each.capitalize())))


def _token_scores(whisper: Whisper, states: Tensor, texts: Sequence[Sequence[int]]) -> list[np.ndarray]:
    """The log-probability of each token in any case, and then of the end. Punctuation is passed over."""
    if (longest := max(map(len, texts))) > whisper.most_tokens:
        raise InputError(f"a text has {longest:,} tokens and Whisper takes {whisper.most_tokens}; shorten it")
    spellings, scores = whisper.spellings, []
    for text, logits in zip(texts, whisper.follow(states, texts), strict=True):
        chances = logits.softmax(-1)
        wanted = spellings[[*text, -1]]
        own, marks = (chances * (spellings == wanted[:, None])).sum(-1), chances @ (spellings == 0).float()
        own[:-1] /= torch.where(wanted[:-1] == 0, 1, chances[:-1] @ (spellings != 0).float())
        own[-1] += marks[-1]
        scores.append(own.clamp(1e-30, 1).log().double().numpy())
    return scores
