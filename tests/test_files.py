import csv
import errno

import pytest

from aurfront.errors import InputError, StorageError
from aurfront.files import atomic_write, write_csv, write_text
from aurfront.plotting import new_figure, plain, save_figure


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), StorageError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path, fault, raised):
    write_text(tmp_path / "a", "old")
    with pytest.raises(raised), atomic_write(tmp_path / "a") as file:
        file.write(b"new")
        raise fault
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


def test_folders_are_made_and_a_file_in_the_way_is_named(tmp_path):
    write_text(tmp_path / "a" / "b", "é")
    assert (tmp_path / "a" / "b").read_bytes() == "é".encode()
    with pytest.raises(StorageError, match="cannot write"):
        write_text(tmp_path / "a" / "b" / "c", "")


def test_text_cannot_become_a_formula_and_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "t.csv", ["=h", "n"], [["=1+1", -5], ["a,\nb", "@x"]])
    with (tmp_path / "t.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [["'=h", "n"], ["'=1+1", "-5"], ["a,\nb", "'@x"]]


def test_a_figure_takes_its_format_from_its_name_and_keeps_dollars_as_text(tmp_path):
    figure = new_figure(1, 1)
    figure.suptitle(plain(r"$\nonsense$"))
    save_figure(figure, tmp_path / "f.PNG")
    assert (tmp_path / "f.PNG").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="picture format"):
        save_figure(figure, tmp_path / "f.docx")
