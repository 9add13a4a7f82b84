import sys

import pytest

from aurfront.progress import track


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_passes_items_on_and_keeps_off_standard_output(capsys, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert list(track("abc", "[/bold] work", total=3)) == ["a", "b", "c"]
    out, err = capsys.readouterr()
    assert out == ""
    assert "[/bold] work" in err
