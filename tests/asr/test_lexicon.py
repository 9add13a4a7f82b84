import pytest

from aurfront.asr.lexicon import Lexicon, read_lexicon
from aurfront.errors import InputError

CLEAN = "A  AH\nA(2)  EY\nCAFÉ  K AE F EY\n"
EXPECTED = Lexicon({"a": (("AH",), ("EY",)), "café": (("K", "AE", "F", "EY"),)})


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        (tmp_path / "words.dic").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_lexicon(tmp_path / "words.dic")

    return read_content


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.lower(),
        CLEAN.replace("É", "E\u0301"),
        ";;; a comment\n# another\n" + CLEAN.replace("AH", "AH # weak"),
        "a\tAH\na\tEY\na\tAH\ncafé\tK AE F EY",
        "a 1.0 AH\na 0.25 EY\ncafé 1 K AE F EY",
        "My words;\nWord;Phones\n;\nA;AH\nA(2);EY\nCAFÉ;K AE F EY\n",
        '"A","AH"\n"A(2)","EY"\n"CAFÉ","K AE F EY"\n',
        "A,AH,,,\nA,EY,,,\nCAFÉ,K,AE,F,EY\n",
    ],
)
def test_every_way_of_saving_reads_alike(read, content):
    assert read(content) == EXPECTED


def test_case_tells_phones_apart_outside_arpabet(read):
    assert read("see s i:\nshe S i:").pronunciations == {"see": (("s", "i:"),), "she": (("S", "i:"),)}


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "no pronunciations"), ("a AH\nb\n", "line 2: 'b' has 0 phones"), ("a" + " AH" * 500, "500 phones")],
)
def test_bad_files(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_pronunciation_is_a_list_of_phones():
    with pytest.raises(InputError, match="list of pronunciations"):
        Lexicon({"a": ("AH",)})


def test_missing_words_are_named_with_the_nearest():
    EXPECTED.check(["a", "café"])
    with pytest.raises(InputError, match=r"'cafe' \(did you mean 'café'\?\), 'xyz'"):
        EXPECTED.check(["a", "xyz", "cafe"])


def test_an4(shared):
    pronunciations = read_lexicon(shared / "data/an4/etc/an4.dic").pronunciations
    assert sum(map(len, pronunciations.values())) == 130
    assert len(pronunciations["february"]) == 5
