import pytest

from aurfront.data.hearing.listener_names import located, parse_listener
from aurfront.support.errors import InputError


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (" N3 + NAL-R ", ("N3", "nal-r")),
        ("N3+Mine", ("N3", "mine")),
        ("Implant", (None, "")),
        ("a+b.csv:P2:left", ("a+b.csv:P2:left", "")),
        ("a+b+nal-r", ("a+b", "nal-r")),
        ("a+b", ("a+b", "")),
    ],
)
def test_names(name, expected, tmp_path):
    (tmp_path / "a+b").touch()
    assert parse_listener(name, tmp_path, ["MINE"]) == expected


@pytest.mark.parametrize(
    ("name", "message"),
    [("+nal-r", "no name"), ("N3+nalr", "did you mean 'nal-r'"), ("implant+nal-r", "takes no hearing aid")],
)
def test_mistakes(name, message, tmp_path):
    with pytest.raises(InputError, match=message):
        parse_listener(name, tmp_path)


def test_a_file_in_the_folder_comes_first(tmp_path):
    (tmp_path / "implant").touch()
    assert parse_listener("implant", tmp_path).ear == "implant"
    assert [located(ear, tmp_path) for ear in ("implant", "N3")] == [str(tmp_path / "implant"), "N3"]
