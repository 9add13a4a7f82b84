"""Decodes with known error counts, for testing what is drawn from them."""

import math

from aurfront.experiment.results import Condition, Decode, Run, RunInfo

CLEAN = math.inf
WORDS = ("a", "b", "c", "e")


def decodes(front_end, errors, *, level=45, trained=None, back_end="mlp", training="multi", speakers=5):
    """Twenty one-word utterances a speaker. At each SNR, every speaker's first ``errors[snr]`` are wrong.

    Even utterances are heard in a matched noise and odd ones in an unseen noise.
    """
    made = []
    for snr, wrong in errors.items():
        condition = Condition(front_end, back_end, training, level, trained or level, snr)
        for speaker in range(speakers):
            for item in range(20):
                noise = ("", True) if snr == CLEAN else [("pink", True), ("rain", False)][item % 2]
                said, heard = WORDS[item % 4], WORDS[(item + (item < wrong)) % 4]
                made.append(Decode(condition, f"u{speaker}.{item}", f"s{speaker}", *noise, (said,), (heard,)))
    return made


def info(**changes):
    return RunInfo(**{"title": "Trial", "corpus": "letters", "baselines": ("mfcc",)} | changes)


def run(*parts, **changes):
    return Run(info(**changes), [decode for part in parts for decode in part])
