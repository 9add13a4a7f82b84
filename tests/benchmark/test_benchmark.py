"""The benchmark's workings and verdicts. No test here depends on how fast anything is."""

import dataclasses

import numpy as np
import pytest
import soundfile
import torch

from aurfront.benchmark import race, run, timing
from aurfront.benchmark.clips import speech_clips
from aurfront.benchmark.probe import Probe
from aurfront.benchmark.stages import VECTOR_OPERATIONS
from aurfront.benchmark.tables import format_front_ends, format_report
from aurfront.features import EarRates, Source

TINY = run.Effort(sound_s=0.1, turns=1, long_s=0.5)


def made_up(rival_on_noise=6000.0, robust_on_noise=120.0, **changes):
    costs = {
        race.EXPECTED: 30.0,
        race.DEFAULT: 60.0,
        race.FULL_SIZE: 100.0,
        race.ROBUST: 120.0,
        race.MFCC: 0.5,
        race.RIVAL: 6000.0,
    }
    stages = {"Compression": 2 * VECTOR_OPERATIONS["Compression"] * 0.01}
    noise = costs | {race.RIVAL: rival_on_noise, race.ROBUST: robust_on_noise}
    measured = run.Measurements(
        run.FULL,
        "cpu",
        "speech",
        costs,
        noise,
        stages,
        stages,
        4.8e9,
        1,
        1.8,
        2.0,
        Probe(0.5, 0.5, 10.0, 60.0),
    )
    return dataclasses.replace(measured, **changes)


def rows(report):
    lines = [line for line in report.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


@pytest.mark.parametrize(
    ("changes", "missed"),
    [
        ({}, []),
        ({"rival_on_noise": 5400.0}, ["200 times", "55 times"]),
        ({"robust_on_noise": 121.0}, ["At most"]),
        ({"cochlea_passes": 2}, ["1 pass"]),
        ({"two_core_gain": 1.79}, ["1.8 times"]),
        ({"probe": Probe(1.0, 0.5, 11.1, 100.0)}, ["At most", "Under 100", "Under 1"]),
    ],
)
def test_a_target_is_missed_if_either_sound_misses_it(changes, missed):
    targets = [row[1] for row in rows(format_report(made_up(**changes))) if row[-1] == "**missed**"]
    assert [" ".join(target.split()[:2]) for target in targets] == missed


def test_what_cannot_be_measured_gets_no_verdict():
    table = rows(format_report(made_up(two_core_gain=None, probe=Probe(0.5, 0.5, 10.0, None))))
    assert [row[0] for row in table if row[-1] == "not measured"] == ["A batch on two cores", "A 600 s clip"]


def test_a_stage_is_set_against_its_arithmetic():
    assert rows(format_report(made_up()))[-1][-2:] == ["5.5", "2.0"]


def test_costs_are_cpu_milliseconds_a_second_of_sound(monkeypatch):
    watch = timing.Stopwatch()
    with monkeypatch.context() as patch:
        patch.setattr(timing.time, "process_time", iter([0, 0.01, 5, 5.05]).__next__)
        assert [watch.time("x", seconds, abs, -1) for seconds in (1, 2)] == [1, 1]
    assert watch.costs_ms() == {"x": pytest.approx(20)}


def test_separate_passes_through_the_cochlea_would_be_seen(monkeypatch):
    clips, together = [np.ones(160, np.float32)], EarRates.together
    assert race.cochlea_passes(clips) == 1
    monkeypatch.setattr(EarRates, "__call__", lambda self, *args, seed: together([self], *args)[0])
    monkeypatch.setattr(EarRates, "together", vars(Source)["together"])
    assert race.cochlea_passes(clips) == 4


def test_brucezilany_does_each_cf_once_and_is_charged_for_all_91(monkeypatch):
    brucezilany = pytest.importorskip("brucezilany")
    heard, real = [], brucezilany.inner_hair_cell
    monkeypatch.setattr(race, "_RIVAL_CLIP_S", 0.01)
    monkeypatch.setattr(
        brucezilany, "inner_hair_cell", lambda *a, **k: heard.append(k["cf"]) or real(*a, **k)
    )
    sound_s, time = [], timing.Stopwatch.time

    def recording(self, name, seconds, *args):
        sound_s.append(seconds * (name == race.RIVAL))
        return time(self, name, seconds, *args)

    monkeypatch.setattr(timing.Stopwatch, "time", recording)
    race.race([np.ones(1, np.float32)], race.MOST_TURNS)
    assert len(heard[1:]) == len(set(heard)) == 91
    assert sum(sound_s) == pytest.approx(0.01)


def test_the_command_runs_without_brucezilany_and_says_so(cli, monkeypatch):
    monkeypatch.setattr(run, "QUICK", TINY)
    monkeypatch.setattr(race, "find_spec", lambda name: None)
    monkeypatch.setattr(race, "_BATCH", (8, 160))
    threads = torch.get_num_threads()
    code, out, _ = cli("bench", "--quick")
    assert (code, torch.get_num_threads()) == (0, threads)
    assert "synthetic speech" in out
    assert "aurfront[bench]" in out
    assert {row[-1] for row in rows(out) if "times `brucezilany`" in row[1]} == {"not measured"}
    assert set(VECTOR_OPERATIONS) < {row[0] for row in rows(out)}


def test_front_ends_are_set_against_the_default(cli, monkeypatch):
    monkeypatch.setattr(run, "QUICK", TINY)
    monkeypatch.setattr(race, "front_end_names", lambda: ["mfcc", "robust"])
    code, out, _ = cli("bench", "--quick", "--front-ends")
    assert (code, [row[0] for row in rows(out)[2:]]) == (0, [race.DEFAULT, "`mfcc`", "`robust`"])
    assert rows(format_front_ends({race.DEFAULT: 40.0, "x": 10.0}))[-1] == ["x", "10.0", "0.25"]


def test_files_and_folders_are_read_until_there_is_enough(tmp_path):
    for name in "abc":
        soundfile.write(tmp_path / f"{name}.wav", np.zeros((800, 2)), 8000)
    assert [clip.size for clip in speech_clips([tmp_path / "a.wav", tmp_path], 0.25)] == [1600] * 3
    assert [clip.size for clip in speech_clips([tmp_path], 0.05)] == [800]


@pytest.mark.parametrize(("name", "message"), [(".", "no audio"), ("none.wav", "none.wav")])
def test_missing_audio_gets_one_line(cli, tmp_path, name, message):
    code, _, err = cli("bench", "--audio", tmp_path / name)
    assert (code, err.count("\n")) == (1, 1)
    assert message in err
