"""Cut the words of read sentences into one-second clips, to teach a keyword spotter what else people say.

    python examples/cut_words.py LibriSpeech cut-words

A spotter that has heard few words on their own takes any other for the nearest keyword. The new folder is a
corpus for ``corpus.also_train``. It also has the short sentences whole. Only training speakers are used.
"""

import argparse
import csv
from collections import Counter
from pathlib import Path

import numpy as np
import soundfile

from aurfront.asr.scoring import align
from aurfront.data.corpora import load_corpus
from aurfront.transcription import load_model

SHORT_SENTENCE_S = 9
WORD_S = 0.25, 0.8  # a shorter word is too slurred to stand alone
MARGINS_S = 0.04, 0.02  # the recogniser marks a word's first sound a little late
MOST_OF_A_WORD = 3


def right_words(said, timed):
    """Those of the ``timed`` words that are in the transcript, in their place."""
    heard = [pair for pair in align(said, [word for word, _, _ in timed]).pairs if pair[1]]
    return [each for each, (true, word) in zip(timed, heard, strict=True) if true == word]


def alone(samples, rate, start_s, end_s, rng):
    """A stretch of the samples, faded in and out, somewhere in a second of faint noise."""
    word = samples[max(round((start_s - MARGINS_S[0]) * rate), 0) : round((end_s + MARGINS_S[1]) * rate)]
    fade = np.minimum(np.arange(len(word)) / (0.01 * rate), 1)
    clip = rng.normal(size=rate) * word.std() * 10 ** (rng.uniform(-55, -30) / 20)
    offset = rng.integers(rate - len(word))
    clip[offset : offset + len(word)] += word * fade * fade[::-1]
    return np.clip(clip, -1, 1)


def clips(utterances, model, most):
    """The speaker, text, samples and sample rate of each short sentence, and of about ``most`` words."""
    rng, counts = np.random.default_rng(0), Counter()
    for index in rng.permutation(len(utterances)):
        utterance = utterances[index]
        samples, rate = utterance.load()
        if len(samples) < SHORT_SENTENCE_S * rate:
            yield utterance.speaker, " ".join(utterance.words), samples, rate
        if counts.total() < most:
            for word, start_s, end_s in right_words(utterance.words, model.time_words(samples, rate)):
                if WORD_S[0] < end_s - start_s < WORD_S[1] and counts[word] < MOST_OF_A_WORD:
                    counts[word] += 1
                    yield utterance.speaker, word, alone(samples, rate, start_s, end_s, rng), rate


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", help="a folder or manifest of sentences")
    parser.add_argument("out", type=Path, help="a new folder")
    parser.add_argument("--model", default="librispeech", help="the recogniser that finds the words")
    parser.add_argument("--words", type=int, default=3000, help="about how many to cut")
    options = parser.parse_args(arguments)
    if options.out.exists():
        parser.error(f"{options.out} exists; name a new folder")
    training = [u for u in load_corpus("auto", options.corpus).utterances if u.split in ("train", None)]
    model, rows = load_model(options.model), []
    options.out.mkdir(parents=True)
    for speaker, text, samples, rate in clips(training, model, options.words):
        rows.append((f"{len(rows)}.flac", text, speaker))
        soundfile.write(options.out / rows[-1][0], samples, rate)
    with (options.out / "manifest.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("audio", "text", "speaker"), *rows])
    print(f"Wrote {len(rows):,} clips to {options.out}")


if __name__ == "__main__":
    main()
