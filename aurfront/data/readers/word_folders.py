"""A folder a word, as in Speech Commands: ``word/speaker_anything.wav``."""

from pathlib import Path

from aurfront.data.audio import check_folder, find_audio, visible
from aurfront.data.corpus import AudioFile, Corpus, Utterance
from aurfront.data.text import normalize_word
from aurfront.errors import InputError


def read(path: Path) -> Corpus:
    """The speaker is the file name up to its first underscore. Folders that start with one are not words."""
    utterances = []
    for folder in visible(check_folder(path)):
        if not folder.is_dir() or folder.name.startswith("_"):
            continue
        word = "_".join(normalize_word(folder.name).split())
        for file in find_audio(folder):
            name = file.relative_to(path).with_suffix("").as_posix()
            speaker = normalize_word(file.stem.partition("_")[0])
            utterances.append(Utterance(name, speaker, (word,), AudioFile(file)))
    if not utterances:
        raise InputError(f"{path} has no folders of audio files; lay it out as WORD/SPEAKER_1.wav")
    if len({utterance.words for utterance in utterances}) == 1 and all(
        u.id.count("/") > 1 for u in utterances
    ):
        inner = path / utterances[0].id.partition("/")[0]
        raise InputError(f"{path} holds one folder of folders, not a folder a word; did you mean {inner}?")
    return Corpus(path.name, tuple(utterances))
