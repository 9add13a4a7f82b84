import numpy as np
import pytest

from aurfront.experiment import format_headline, format_table
from aurfront.experiment.report.exports import write_transcripts
from aurfront.experiment.report.merge import merge_runs
from aurfront.experiment.report.study import Study
from aurfront.experiment.scoring.bootstrap import RESAMPLES, Estimate, with_seed_spread
from tests.experiment.made_up_runs import CLEAN, decodes, run


def test_the_sentence_names_the_best_its_margin_over_the_next_and_chance():
    three = run(
        decodes("mfcc", {CLEAN: 4, 0: 12}),
        decodes("ear", {CLEAN: 2, 0: 6}),
        decodes("pcen", {CLEAN: 2, 0: 10}),
    )
    assert format_headline(three) == (
        "On letters (MLP, multi-condition training), ear did best, with a mean word error rate of 20.0 % "
        "from clean speech to 0 dB SNR: 10.0 points below pcen (95 % interval 10.0 to 10.0), a difference "
        "that is beyond chance (p < 0.002)."
    )


@pytest.mark.parametrize(
    ("parts", "changes", "words"),
    [
        ([decodes("mfcc", {5: 4})], {}, "mfcc had a word error rate of 20.0 % at 5 dB SNR"),
        ([decodes("mfcc", {5: 4}), decodes("ear", {5: 4})], {}, "mfcc and ear tied"),
        ([decodes("mfcc", {5: 4}, speakers=1), decodes("ear", {5: 2}, speakers=1)], {}, "one test speaker"),
        (
            [decodes("mfcc", {5: 4})],
            {"oracle_level": True, "synthetic": True},
            "synthetic speech, levels set",
        ),
        (
            [
                decodes(name, {5: wrong})
                for name, each in {"mfcc": (3, 9, 6), "ear": (7, 3, 5)}.items()
                for wrong in each
            ],
            {"seeds": 3},
            "25.0 % at 5 dB SNR: 5.0 points below mfcc",
        ),
    ],
)
def test_the_sentence_claims_no_more_than_is_known(parts, changes, words):
    sentence = format_headline(run(*parts, **changes))
    assert words in sentence
    assert "that is beyond chance (" not in sentence


def test_the_spread_between_seeds_gives_students_interval():
    low, high = with_seed_spread(
        Estimate(np.full(1 + RESAMPLES, 30.0)), np.array([28.0, 30.0, 32.0])
    ).interval
    assert (low, high) == pytest.approx((30 - 4.303 * 2 / 3**0.5, 30 + 4.303 * 2 / 3**0.5), abs=0.7)


def test_errors_avoided_against_the_best_stock_and_the_best_tuned_baseline():
    wrong = {"mfcc": 16, "logmel": 20, "pcen": 10, "pncc": 12, "ear": 8}
    parts = [decodes(name, {CLEAN: 2, -5: count}) for name, count in wrong.items()]
    compared = run(*parts, baselines=("mfcc", "logmel", "pcen", "pncc"), tuned_baselines=("pcen", "pncc"))
    rows = {test: by_kind for (_, test), by_kind in Study(compared).errors_avoided.items()}
    found = {
        kind: (each.baseline.front_end, each.reduction.value) for kind, each in rows["unseen noises"].items()
    }
    assert found == {"stock baseline": ("mfcc", 50), "tuned baseline": ("pcen", pytest.approx(20))}
    assert "+50.0 (+50.0 to +50.0)" in format_table(compared)


def test_false_alarms_count_clips_and_stay_out_of_the_wer():
    main = decodes("ear", {CLEAN: 2})
    heard = [(), (), (), ("a", "b")]
    quiet = [
        each._replace(noise="noise alone: rain", reference=(), hypothesis=heard[n % 4])
        for n, each in enumerate(main)
    ]
    study = Study(run(main, quiet, scenes=("noise alone",)))
    (curve,) = study.headline_curves
    assert study.scores.wer(curve, CLEAN).value == 10
    assert study.scenes["noise alone"].false_alarms(curve, CLEAN).value == 25


def test_runs_are_joined_by_their_sounds_and_not_their_names():
    sounds = {"a": ("manifest", "1", "2"), "b": ("manifest", "3"), "c": ("copy", "2")}
    runs = {
        key: run(decodes(key, {5: 1}), corpus=name, sounds=hashes) for key, (name, *hashes) in sounds.items()
    }
    assert [Study(each).scores.front_ends for each in merge_runs(runs)] == [["a", "c"], ["b"]]
    old = decodes("mfcc", {5: 1})
    assert len(merge_runs({"a": run(old), "b": run([each._replace(reference=("z",)) for each in old])})) == 2


def test_transcripts_suit_sclite(tmp_path):
    first = decodes("ear", {CLEAN: 0})[0]
    twins = [first._replace(utterance=name, reference=("**x", "y")) for name in ("Ab", "ab")]
    lines = write_transcripts(tmp_path, Study(run(twins)))[0].read_text().lower().splitlines()
    assert lines == ["%2a*x y (s0-%41b)", "%2a*x y (s0-ab)"]
