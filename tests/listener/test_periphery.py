import json

import numpy as np
import pytest

from aurfront.ear import CF_HZ, Audiogram
from aurfront.ear.level import set_level
from aurfront.listener.periphery import FITTED, Periphery
from aurfront.support.errors import InputError

N3 = Audiogram.standard("N3")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (None, Periphery(Audiogram.standard("normal"))),
        (N3, Periphery(N3)),
        (" n3 + NAL-R ", Periphery(N3, aided=True)),
        ("Implant", Periphery(None)),
    ],
)
def test_names(name, expected):
    assert Periphery.named(name) == expected


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("N9", "neither a file nor"),
        ("", "has no name"),
        ("N3+nalr", "did you mean 'nal-r'"),
        ("implant+nal-r", "takes no hearing aid"),
        ([10, 20], "not a list"),
    ],
)
def test_wrong_names(name, message):
    with pytest.raises(InputError, match=message):
        Periphery.named(name)


def test_files_as_studies_keep_them(tmp_path):
    (tmp_path / "a+b.csv").write_text("id,L500,L2k,R500,R2k\nP1,10,40,5,30\nP2,20,25,50,55\n")
    (tmp_path / "nhanes.csv").write_text("SEQN,AUXU500R,AUXU2KR,AUXU500L,AUXU2KL\n7,50,55,20,25\n8,0,0,0,0\n")
    ears = {"audiogram_cfs": [500, 2000], "audiogram_levels_l": [20, 25], "audiogram_levels_r": [50, 55]}
    (tmp_path / "listeners.json").write_text(json.dumps({"L1": ears, "L2": ears}))
    left, right = Audiogram([500, 2000], [20, 25]), Audiogram([500, 2000], [50, 55])
    for name in ("a+b.csv:P2", "nhanes.csv:7", "listeners.json:L2"):
        assert Periphery.ears(name, folder=tmp_path) == (Periphery(left), Periphery(right))
        assert Periphery.named(f"{tmp_path}/{name}") == Periphery(left)
        assert Periphery.named(f"{tmp_path}/{name}:right+nal-r") == Periphery(right, aided=True)
    with pytest.raises(InputError, match="holds 2 listeners"):
        Periphery.named(tmp_path / "listeners.json")


def test_a_loss_thins_the_fibers_at_its_own_place():
    fibers = Periphery(Audiogram([1000, 2000], [-10, 2 * FITTED.halving_db])).fibers().sum(axis=1)
    assert fibers[CF_HZ < 1000] == pytest.approx(300) and fibers[CF_HZ > 2000] == pytest.approx(75)


def test_a_resting_nerve_fires_poisson_counts():
    counts = Periphery.named("normal").fire(np.zeros(16000), 16000, np.random.default_rng(0)).spikes[..., 0]
    assert counts.mean() == pytest.approx(180 * 0.3, rel=0.1)  # about 30 spikes/s
    assert counts.var(axis=0).mean() == pytest.approx(counts.mean(), rel=0.05)


@pytest.mark.parametrize("name", ["N2", "implant"])
@pytest.mark.parametrize(("samples", "rate"), [(1, 1000), (7999, 8000), (9923, 11025), (44100, 44100)])
def test_counts_and_timing_have_the_usual_frames(name, samples, rate):
    nerve = Periphery.named(name).fire(np.zeros(samples), rate, np.random.default_rng(0))
    assert len(nerve.spikes) == len(nerve.synchrony) == 1 + 100 * samples // rate


@pytest.mark.parametrize(
    ("name", "level_db", "noticed"),
    [
        ("normal", -30, False),
        ("normal", 15, True),
        ("N4", 35, False),
        ("N4", 70, True),
        ("implant", 60, True),
    ],
)
def test_a_tone_is_noticed_only_above_threshold(name, level_db, noticed):
    ear, tone = Periphery.named(name), np.sin(np.arange(8000) * np.pi / 8) * np.hanning(8000)
    assert ear.notices(ear.fire(set_level(tone, 16000, level_db), 16000, np.random.default_rng(0))) == noticed
