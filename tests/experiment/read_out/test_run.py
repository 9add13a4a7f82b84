import logging
import re

import numpy as np
import pytest
import torch

from aurfront import Listener
from aurfront.data.corpora import load_corpus
from aurfront.experiment.read_out import scenes
from aurfront.experiment.read_out.lessons import Lessons
from aurfront.experiment.read_out.likeness import Likeness
from aurfront.experiment.read_out.scenes import Scenes


def test_the_ears_are_of_every_kind():
    ears = list(map(Lessons(Scenes((), ()), 0).ear, range(200)))
    losses_db = [ear.loss_db.mean() for ear in ears if ear.audiogram]
    assert min(losses_db) <= 0 and max(losses_db) > 85
    assert 10 < sum(ear.audiogram is None for ear in ears) < sum(ear.aided for ear in ears) < 70


@pytest.mark.slow
def test_the_recipe_trains_a_read_out_that_a_listener_can_use(cli, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(scenes, "_MASKERS", {"steady": {"kind": "steady", "duration_s": 8}})
    corpus = "corpus.layout=synthetic", "corpus.options.talkers=2", "corpus.options.repeats=1"
    small = "ears=2", "width=16", "epochs=8", "learning_rate=0.02", "whisper="
    small += "conversations=12", "attention_width=16", "attention_epochs=2"
    options = [word for each in (*corpus, *small) for word in ("--set", each)]
    with caplog.at_level(logging.INFO):
        code, _, err = cli("run", "listener", "--out", tmp_path, "--jobs", 1, *options)
    errors_db = list(map(float, re.findall(r"spectrum is off by ([\d.]+) dB", err)))
    assert code == 0 and len(errors_db) == 8 and errors_db[-1] < 0.85 * errors_db[0]
    assert err.count("quieter voice is off by") == 2
    assert "--set width=16" in (tmp_path / "README.md").read_text("utf-8")
    sound, rate = load_corpus("synthetic", talkers=2, repeats=1).utterances[0].load()
    own, shipped = (Listener(read_out=each).hear(sound, rate) for each in (tmp_path, None))
    assert own.any() and not np.array_equal(own, shipped)


@pytest.mark.slow
def test_whispers_loss_sees_a_spectrums_shape_and_not_its_level(whisper):
    likeness = Likeness(whisper.source, torch.float32)
    target, noise = torch.randn(2, 2, 40, 80, generator=torch.Generator().manual_seed(0))
    louder, near, far = (likeness(target + change, target) for change in (2, 0.1 * noise, noise))
    assert louder < 1e-3 < near < far / 2
