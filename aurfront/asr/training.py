"""From transcribed features to a recogniser."""

from collections.abc import Sequence
from statistics import median_high

import numpy as np

from aurfront.asr.alignment import Aligner
from aurfront.asr.config import AsrConfig, Grammar
from aurfront.asr.decoder import Decoder
from aurfront.asr.examples import Example, TrainingSet, check_example
from aurfront.asr.gmm_training import train_gmms
from aurfront.asr.language_model import END, START, LanguageModel, estimate_bigram
from aurfront.asr.lexicon import Lexicon
from aurfront.asr.recognizer import Recognizer
from aurfront.asr.states import PAUSE, States, phone_states, word_states
from aurfront.checks import check_choice, check_seed
from aurfront.errors import InputError
from aurfront.features.stages import Deltas
from aurfront.threads import one_blas_thread

MAX_VOCABULARY = 5_000  # the search is exact, with no beam
MAX_STATES = 20_000


def train(
    examples: Sequence[Example],
    config: AsrConfig | None = None,
    *,
    back_end: str = "mlp",
    lexicon: Lexicon | None = None,
    language_model: LanguageModel | None = None,
    tuning: Sequence[Example] | None = None,
    gaussianize: Sequence[Deltas | None] | None = None,
    seed: int = 0,
) -> Recognizer:
    """Train a recogniser from transcripts alone, with the ``back_end`` "mlp" or "gmm".

    ``examples`` are only ever indexed one at a time, so they may be read from disk and exceed memory.
    Without a ``lexicon`` each word has a model of its own, as isolated words always have with the GMM.
    ``tuning`` examples, from other speakers, choose the language-model weight and insertion penalty.

    ``gaussianize`` concerns only the GMM. For each stream it holds ``None``, or the ``Deltas`` stage that
    made the stream's last columns: its static columns are then gaussianised and the deltas taken anew.

    >>> recognizer = train([Example([features], ["yes"]), ...])  # doctest: +SKIP
    """
    config = config or AsrConfig()
    check_choice("back end", back_end, ("mlp", "gmm"))
    rng = np.random.default_rng(check_seed(seed))
    data = TrainingSet(examples, config.buffer_mb)
    gaussianize = _check_gaussianize(gaussianize, data.widths)
    if tuning:
        check_example(tuning[0], data.widths, "tuning example 0")
    grammar = _choose_grammar(config, data, language_model)
    if back_end == "gmm" and grammar == "isolated":
        lexicon = None
    language_model = language_model if grammar == "arpa" else None
    states, decoder = _design(data, config, back_end, grammar, lexicon, language_model)
    with one_blas_thread():
        aligner = Aligner(data, states, rng)
        if back_end == "gmm":
            model = train_gmms(aligner, config, gaussianize)
        else:
            from aurfront.asr.mlp_training import train_mlps

            model = train_mlps(aligner, config, rng)
        if tuning and grammar != "isolated":
            checked = (
                check_example(tuning[i], data.widths, f"tuning example {i}") for i in range(len(tuning))
            )
            scored = ((model(example.streams), example.words) for example in checked)
            decoder = decoder.tuned(scored, config.lm_weights, config.insertion_penalties)
    return Recognizer(model, decoder)


def _check_gaussianize(
    gaussianize: Sequence[Deltas | None] | None, widths: list[int]
) -> Sequence[Deltas | None]:
    if gaussianize is None:
        return [None] * len(widths)
    if (
        not isinstance(gaussianize, Sequence)
        or len(gaussianize) != len(widths)
        or not all(
            deltas is None or (isinstance(deltas, Deltas) and width % (deltas.order + 1) == 0)
            for deltas, width in zip(gaussianize, widths, strict=True)
        )
    ):
        raise InputError(
            f"gaussianize = {gaussianize!r} does not fit streams of {widths} features; "
            "list for each stream None or the Deltas stage that made it"
        )
    return gaussianize


def _choose_grammar(config: AsrConfig, data: TrainingSet, language_model: LanguageModel | None) -> Grammar:
    if config.grammar == "auto":
        return "arpa" if language_model else "isolated" if data.is_isolated else "loop"
    if config.grammar == "arpa" and language_model is None:
        raise InputError('the grammar "arpa" needs a language model; give one, or use the grammar "loop"')
    return config.grammar


def _design(
    data: TrainingSet,
    config: AsrConfig,
    back_end: str,
    grammar: Grammar,
    lexicon: Lexicon | None,
    language_model: LanguageModel | None,
) -> tuple[States, Decoder]:
    """The states to train, and the search that will use them."""
    spoken = data.word_counts
    if not spoken:
        raise InputError("every training transcript is empty; give the words that were said")
    vocabulary = set(spoken)
    if lexicon is not None:
        lexicon.check(spoken)
        small = len(lexicon.pronunciations) <= MAX_VOCABULARY
        if grammar == "arpa" or (grammar != "isolated" and small):
            vocabulary = set(lexicon.pronunciations)
    if language_model is not None:
        vocabulary &= language_model.unigrams.keys()
    vocabulary -= {START, END}
    if len(vocabulary) > MAX_VOCABULARY:
        raise InputError(
            f"there are {len(vocabulary):,} words and the limit is {MAX_VOCABULARY:,}; use fewer"
        )
    if lexicon is None:
        states = word_states(spoken, config.word_states if back_end == "mlp" else config.gmm_word_states)
    else:
        states = phone_states(lexicon, spoken, vocabulary, config.phone_states, triphones=config.triphones)
    if len(states) > MAX_STATES:
        raise InputError(
            f"these words need {len(states):,} states and the limit is {MAX_STATES:,}; "
            "give a lexicon, and if need be set triphones = false"
        )
    # The search gives a tie to the earlier word, so of two that sound alike the commoner is heard.
    sequences = {
        word: alternatives
        for word, alternatives in sorted(states.sequences.items(), key=lambda item: -spoken[item[0]])
        if word in vocabulary and any(state != PAUSE for state in alternatives[0])
    }
    if not sequences:
        raise InputError(
            "no word is left to recognise; the transcripts, lexicon and language model must share some"
        )
    if grammar == "bigram":
        language_model = estimate_bigram(data.pair_counts, sequences)
    language_model = language_model.restrict(set(sequences)) if language_model else None
    weights = median_high(config.lm_weights), median_high(config.insertion_penalties)
    decoder = Decoder(sequences, grammar, language_model, *weights)
    _ = decoder.graph  # one that is too large is refused now, not after training
    return states, decoder
