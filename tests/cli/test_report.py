import pytest

from aurfront.experiment.results import write_run
from aurfront.experiment.scoring.storage import save_run
from tests.experiment.made_up_runs import CLEAN, decodes, info, run


@pytest.fixture
def runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_run(tmp_path / "a/run", run(decodes("mfcc", {CLEAN: 4}), decodes("anf", {CLEAN: 3})))
    save_run(tmp_path / "b/run", run(decodes("anf", {CLEAN: 2})))
    save_run(tmp_path / "digits", run(decodes("anf", {CLEAN: 1}), corpus="digits"))
    return tmp_path


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_redrawing_gives_the_same_files(cli, tmp_path):
    write_run(tmp_path, decodes("anf", {CLEAN: 3}), info())
    before = files(tmp_path)
    for name in ("report.html", "results.csv", "plots/wer-snr.png"):
        (tmp_path / name).unlink()
    code, printed, _ = cli("report", tmp_path)
    assert code == 0
    assert printed.split()[-2:] == ["15.0", "15.0"]
    assert files(tmp_path) == before


def test_several_runs_are_compared_and_left_unchanged(cli, runs):
    before = files(runs / "a")
    code, printed, _ = cli(
        "report", "a/run", "b/run", "digits", "--baseline", "anf [a/run]", "--leave-out", "s[01]"
    )
    assert code == 0
    assert printed.count("2 tuning speakers left out") == 2
    assert "anf [b/run],mlp,multi,45,45,anf [a/run]," in (runs / "comparison/comparisons.csv").read_text()
    assert (runs / "comparison/report.html").read_text(encoding="utf-8").count("<article>") == 2
    assert files(runs / "a") == before


def test_a_new_report_removes_only_its_own_old_files(cli, runs):
    assert cli("report", "b/run", "--pdf")[0] == 0
    plots = runs / "b/run/plots"
    assert (plots / "wer-snr.pdf").read_bytes().startswith(b"%PDF")
    (plots / "mine.pdf").touch()
    assert cli("report", "b/run")[0] == 0
    assert [path.name for path in plots.glob("*.pdf")] == ["mine.pdf"]


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["absent"], "absent holds no decodes.jsonl.gz"),
        (["a/run", "--baseline", "mfc"], "did you mean 'mfcc'"),
        (["a/run", "b/run", "--out", "a/run"], "choose another --out"),
        (["a/run", "--leave-out", "*"], "every speaker"),
        (["a/run", "--level", "nan"], "finite"),
    ],
)
def test_mistakes_get_one_line(cli, runs, args, message):
    code, printed, error = cli("report", *args)
    assert (code, printed, error.count("\n")) == (1, "", 1)
    assert message in error
