"""Write ``pinned/`` from the aurfront that is imported. The files there came from release 0.1.0 (0dae7cb).

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE:tests/release python -P tests/release/record.py

Never run it to make a failing pin pass. A later release adds its own files beside these.
"""

import inspect
import json
import os
import pickle
import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
import observe
import soundfile
from observe import PINNED, RATE

import aurfront

# A module's documented names. None stands for its __all__.
DOCUMENTED = {
    "": "AurfrontError simulate",
    "analysis.comparison.dtw": "dtw_distance",
    "analysis.drnl": "simulate_guinea_pig",
    "analysis.generator": "fiber_spikes generate_spikes",
    "analysis.information": "direct_information Information",
    "analysis.information_sweeps": "built_in_vowel",
    "analysis.neurogram_classifier": "Neurograms classify",
    "analysis.physiology": "Finding format_findings validate",
    "analysis.separability": "separability similarity",
    "analysis.spike_measures": "Histogram all_order_histogram between entrainment_index interval_histogram "
    "intervals period_histogram pst_histogram select vector_strength",
    "analysis.transfer": "information_transfer",
    "analysis.trials": "simulate_trials",
    "analysis.vocoder": "Vocoder",
    "asr": None,
    "asr.language_model": "read_arpa",
    "asr.lexicon": "read_lexicon",
    "asr.scoring": "align Alignment",
    "cli.main": "main",
    "data.corpora": "load_corpus",
    "data.folds": "set_aside speaker_folds",
    "data.noise": "NoiseBank mix",
    "data.stimuli": "am_tone at_level click harmonic_complex noise pad ramp tone",
    "data.synthesis": "vowel",
    "ear": None,
    "ear.lanes": "empty pack",
    "experiment": None,
    "experiment.results": "Condition Decode RunInfo format_table read_run write_run",
    "experiment.sii": "NORMAL_SPEECH_DB recognition_rate speech_intelligibility_index",
    "features": None,
    "features.book": None,
    "jit": "kernel step",
    "pipelines.export": "export_features",
    "pipelines.lhotse": "AurfrontConfig AurfrontExtractor",
    "pipelines.sklearn": "AuditoryTransformer",
    "pipelines.torch": "FeatureDataset collate",
    "transforms": "AuditoryFeatures Features Neurogram RobustFeatures",
}
# These have no signature or value that is the same everywhere.
NAMES_ONLY = [
    "aurfront:__version__",
    "aurfront.analysis.physiology:CHECKS",
    *(f"aurfront.ear.lanes:{name}" for name in ("WIDTH", "load", "store")),
]
UNDOCUMENTED_MEMBERS = (
    "dead_samples extra_repr gain inputs_by_channel lost_share neurons process_checked recovery resting_mv "
    "resting_release share steady_calcium steady_pool steepening_at synapses wire"
)
RECIPE = """\
version = 1
title = "Synthetic letters"
front_ends = ["mfcc", "anf"]
back_ends = ["gmm", "mlp"]
training = ["clean"]
snrs_db = ["clean", 0]
[corpus]
path = "words"
[noise]
path = "noise"
[speakers]
folds = 2
[recognizer]
mixtures = 1
gmm_word_states = 3
word_states = 3
hidden_units = 16
hidden_layers = 1
epochs = 2
min_updates = 100
"""


def save(name, entries):
    """A JSON table with a line for each entry."""
    lines = (f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in entries.items())
    (PINNED / name).write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def describe(path):
    found = observe.resolve(path)
    if isinstance(found, type) and issubclass(found, Exception):
        yield path, {}
    elif not callable(found):
        yield path, {"value": observe.plain(found)}
    else:
        yield path, {"parameters": observe.parameters(found)}
    for name in dir(found) if isinstance(found, type) else ():
        owner = next(base for base in found.__mro__ if name in vars(base))
        if not owner.__module__.startswith("aurfront") or (name.startswith("_") and name != "__call__"):
            continue
        member = None if name in UNDOCUMENTED_MEMBERS.split() else getattr(found, name)
        if inspect.isfunction(member) or inspect.ismethod(member):
            if member.__module__.startswith("aurfront"):
                yield f"{path}.{name}", {"parameters": observe.parameters(member)}
        elif isinstance(member, property):
            yield f"{path}.{name}", {}


def interface():
    entries = {path: {} for path in NAMES_ONLY}
    for module, names in DOCUMENTED.items():
        module = f"aurfront.{module}".rstrip(".")
        for name in names.split() if names else import_module(module).__all__:
            entries.update(describe(f"{module}:{name}"))
    save("interface.json", entries)
    options = observe.commands()
    save("commands.json", {f"{path}|{flag}": row for path in options for flag, row in options[path].items()})


def outputs():
    from aurfront.data.synthesis import vowel
    from aurfront.features import front_end_names, get_front_end

    sound = np.pad(vowel((700, 1200, 2500), np.linspace(140, 110, 10), 0.19, RATE), 480)
    sound = 0.3 * sound / np.abs(sound).max() + 0.003 * np.random.default_rng(0).standard_normal(sound.size)
    soundfile.write(PINNED / "clip.wav", sound, RATE)
    found = {name: get_front_end(name)(observe.clip(), RATE) for name in front_end_names()}
    np.savez_compressed(PINNED / "front-ends.npz", **found)
    found = {name: observe.transformed(each) for name, each in observe.transforms().items()}
    np.savez_compressed(PINNED / "transforms.npz", **found)


def physiology():
    from aurfront.analysis.physiology import validate

    found = validate(quick=True)
    rows = {
        f"{check}|{f.quantity}": [f.holds, float(f"{f.ours:.5g}")] for check in found for f in found[check]
    }
    save("physiology.json", rows)


def stored():
    """Fill the working folder with what a user of the release may have kept."""
    from aurfront.asr import Recognizer
    from aurfront.data.letters import synthetic_letters
    from aurfront.ear import EarParams
    from aurfront.experiment import load_model, run_recipe
    from aurfront.features import front_end_names, get_front_end
    from aurfront.pipelines.export import export_features
    from aurfront.pipelines.lhotse import AurfrontConfig, AurfrontExtractor
    from aurfront.pipelines.sklearn import AuditoryTransformer
    from aurfront.pipelines.torch import FeatureDataset

    for utterance in synthetic_letters(talkers=4, repeats=1).utterances:
        if utterance.words[0].lower() in "aeo":
            path = Path("words", f"{utterance.id}.wav")
            path.parent.mkdir(parents=True, exist_ok=True)
            samples, rate = utterance.sound.load()
            soundfile.write(path, 0.5 * samples / np.abs(samples).max(), rate)
    Path("noise").mkdir()
    soundfile.write("noise/white.wav", 0.1 * np.random.default_rng(0).standard_normal(2 * RATE), RATE)
    Path("recipe.toml").write_text(RECIPE)
    run_recipe("recipe.toml", "run", jobs=1)

    shutil.copy(PINNED / "clip.wav", "clip.wav")
    for format in ("npy", "htk", "kaldi"):
        export_features(["clip.wav"], format, "anf", format=format, jobs=1)
    FeatureDataset([(observe.clip(), RATE)], "anf", cache="dataset-cache")[0]
    AurfrontExtractor(AurfrontConfig("anf")).to_yaml("lhotse.yml")

    models = {name: f"run/models/anf-{name}-clean-45db-fold1" for name in ("gmm", "mlp")}
    pickles = {
        "front-ends": {name: get_front_end(name) for name in front_end_names()},
        "transforms": observe.transforms(),
        "params": EarParams().replace(compression={"ohc_loss_db": 30}),
        "sklearn": AuditoryTransformer("anf").fit([observe.clip()]),
        "lhotse": AurfrontExtractor(AurfrontConfig("anf")),
        "models": {name: load_model(folder) for name, folder in models.items()},
        "recognizers": {name: Recognizer.load(folder) for name, folder in models.items()},
    }
    Path("pickles").mkdir()
    for name, value in pickles.items():
        Path("pickles", f"{name}.pickle").write_bytes(pickle.dumps(value))
    clips = sorted(path.as_posix() for path in Path("words").rglob("*.wav"))
    words = {
        name: {clip: " ".join(load_model(name).transcribe_file(clip)) for clip in clips}
        for name in (*models.values(), "run", "commands", "an4")
    }
    save("transcripts.json", words)


def archive():
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        stored()
        shutil.make_archive(str(PINNED / "stored"), "xztar", folder, owner="root", group="root")
        os.chdir(PINNED)


if __name__ == "__main__":
    print("Recording", aurfront.__file__)
    for part in sys.argv[1:] or ("interface", "outputs", "archive", "physiology"):
        globals()[part]()
