import pytest

from aurfront.asr import train
from aurfront.features import Deltas
from tests.asr.toy_speech import LEXICON, TINY, corpus


@pytest.fixture(scope="session")
def trained():
    """A recogniser of each kind, by name."""
    bigram = TINY.model_copy(update={"grammar": "bigram"})
    return {
        "mlp": train(corpus(60), TINY),
        "gmm": train(corpus(60), TINY, back_end="gmm", gaussianize=[Deltas(order=0)]),
        "bigram": train(corpus(40, length=3), bigram, lexicon=LEXICON),
    }
