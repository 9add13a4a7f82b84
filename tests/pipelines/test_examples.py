import re
import runpy
from pathlib import Path

import pytest
from matplotlib.image import imread

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run(name):
        monkeypatch.chdir(tmp_path)
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


@pytest.mark.filterwarnings("ignore:This DataLoader will create")
def test_the_training_loop_learns(run):
    assert int(re.search(r"(\d+)%", run("training_loop.py"))[1]) > 50  # chance is 17 %


def test_the_own_front_end_is_scored_beside_mfcc(run):
    table = run("own_front_end.py")
    assert re.search(r"mfcc\s+\d", table) and re.search(r"subtracted\s+\d", table)
    assert "subtract-floor" in Path("runs/own-front-end/recipe.toml").read_text()


def test_spike_trains_are_counted_and_drawn(run):
    counts = re.findall(r"(\d+) neurons, [1-9]\d* spikes/s", run("spike_trains.py"))
    assert counts == ["910", "182"]
    assert imread("spike_trains.png").std() > 0.05
