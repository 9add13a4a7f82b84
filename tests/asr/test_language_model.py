import math

import pytest

from aurfront.asr.language_model import estimate_bigram, read_arpa
from aurfront.errors import InputError

ARPA = """Prose that mentions \\data\\ and
\\1-grams:

\\data\\
ngram 1=4
ngram 2=2

\\1-grams:
-99 <s> -0.5
-1 </s>
-0.3 YES -0.2
-0.7 NO

\\2-grams:
-0.1 <s> YES
-2 YES NO
\\end\\
"""


@pytest.fixture
def read(tmp_path):
    def read_content(text, encoding="utf-8"):
        (tmp_path / "words.lm").write_bytes(text.encode(encoding))
        return read_arpa(tmp_path / "words.lm")

    return read_content


@pytest.mark.parametrize(
    ("previous", "word", "log10"),
    [("<s>", "yes", -0.1), ("<s>", "no", -1.2), ("yes", "no", -2), ("yes", "</s>", -1.2), ("no", "no", -0.7)],
)
def test_probabilities_back_off(read, previous, word, log10):
    assert read(ARPA).log_probability(previous, word) == pytest.approx(log10 * math.log(10))


def test_every_way_of_saving_reads_alike(read):
    clean = read(ARPA)
    assert read(ARPA.replace("\n", " \r\n\r\n"), "utf-16") == clean
    assert read(ARPA.upper(), "utf-8-sig") == clean
    assert read(ARPA.replace(" ", "\t").replace("-99", "-inf")) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n\\data\\", "", "ARPA text format"),
        ("\\end\\", "", "stops before"),
        ("-0.7 NO\n", "", "declares 4 1-grams and lists 3"),
        ("-0.7", "nan", "line 12"),
        ("-0.7", "0.7", "line 12"),
        ("-0.7", "-0,7", "line 12"),
        ("-0.2", "inf", "line 11"),
        ("YES NO", "YES", "line 16"),
        ("\\end\\", "\\3-grams:\n-1 NO NO NO\n\\end\\", "order 2"),
    ],
)
def test_bad_files(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(ARPA.replace(old, new))


def test_an_estimated_bigram_is_a_distribution_after_every_word():
    model = estimate_bigram({("<s>", "a"): 3, ("a", "b"): 2, ("a", "</s>"): 1, ("b", "</s>"): 2}, "abc")
    for previous in ("<s>", "a", "b", "c"):
        total = sum(math.exp(model.log_probability(previous, word)) for word in ("a", "b", "c", "</s>"))
        assert total == pytest.approx(1)
    assert math.exp(model.log_probability("a", "b")) == pytest.approx((2 + 2 * 3 / 12) / (3 + 2))


def test_an4(shared):
    model = read_arpa(shared / "data/an4/etc/an4.lm")
    assert len(model.unigrams) == 107
    assert math.exp(model.log_probability("a", "b")) == pytest.approx(1 / 106, rel=1e-3)
