import io
import logging
import pkgutil

import pytest

import aurfront.cli.analyze
from aurfront.cli.main import ANALYSES, COMMANDS, main


def test_every_file_is_a_listed_command():
    def files(package):
        return {module.name for module in pkgutil.iter_modules(package.__path__)}

    assert files(aurfront.cli) - {"main", "options", "analyze"} == set(COMMANDS)
    assert files(aurfront.cli.analyze) - {"sources"} == set(ANALYSES)


@pytest.mark.parametrize(
    "command", ["", "analyze", *COMMANDS, *(f"analyze {name.replace('_', '-')}" for name in ANALYSES)]
)
def test_help_shows_flags_without_a_value(cli, command):
    code, out, _ = cli(*command.split(), "--help")
    assert code == 0 and "--help" in out
    assert "<bool>" not in out


def test_the_log_goes_to_standard_error_as_it_is(cli, monkeypatch):
    text = "[/bold] :smile: " + "long/path " * 30 + "end"

    def bench():
        for level in (logging.DEBUG, logging.INFO, logging.WARNING):
            logging.getLogger("aurfront.benchmark").log(level, text)

    monkeypatch.setattr("aurfront.cli.bench.bench", bench)
    assert cli("bench") == (0, "", f"{text}\nWarning: {text}\n")
    assert logging.getLogger("aurfront").handlers == []


def test_a_word_that_the_output_cannot_encode_is_escaped(monkeypatch):
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(written := io.BytesIO(), "cp1252", write_through=True))
    with pytest.raises(SystemExit):
        main(["--version"])
    print("é語")
    assert written.getvalue().splitlines()[-1] == b"\xe9\\u8a9e"
