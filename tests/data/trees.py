"""Small corpora on disk."""

import numpy as np
import soundfile


def write_clip(path, seed=0, samples=1600, sample_rate=16000, **options):
    """Write 16-bit noise, and return it as it should be read."""
    pcm = np.random.default_rng(seed).integers(-3000, 3000, samples, dtype=np.int16)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        soundfile.write(
            file, pcm, sample_rate, **{"format": "FLAC" if path.suffix == ".flac" else "WAV", **options}
        )
    return pcm.astype(np.float32) / 2**15


def write_lines(path, *lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return path


def cut_short(path):
    data = path.read_bytes()
    path.write_bytes(data[: len(data) * 2 // 3])


def speech_commands_tree(root):
    """Six clips of different lengths as torchaudio unpacks them. Speaker cc is the test set."""
    folder = root / "SpeechCommands" / "speech_commands_v0.02"
    names = [f"{word}/{speaker}_nohash_0.wav" for word in ("no", "yes") for speaker in ("aa", "bb", "cc")]
    write_lines(folder / "testing_list.txt", *(name for name in names if "cc" in name))
    write_lines(folder / "validation_list.txt")
    write_clip(folder / "_background_noise_" / "tap.wav")
    return [write_clip(folder / name, seed, 1600 + 400 * seed) for seed, name in enumerate(names)]


def librispeech_tree(root, subset, speaker):
    folder = root / "LibriSpeech" / subset / str(speaker) / "7"
    write_lines(
        folder / f"{speaker}-7.trans.txt", f"{speaker}-7-0000 IT'S A TEST", f"{speaker}-7-0001 ANOTHER"
    )
    return [write_clip(folder / f"{speaker}-7-000{n}.flac", speaker + n, 1600 + 800 * n) for n in range(2)]


def summary(corpus):
    return [(u.id, u.speaker, " ".join(u.words), u.split) for u in corpus.utterances]
