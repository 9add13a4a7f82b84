"""What libsndfile does not say: that a file is cut short, and which encoding it could not open."""

import re
from pathlib import Path

import soundfile

CONVERT = "convert it with `ffmpeg -i IN OUT.wav`"

_HEAD_BYTES = 4096
# The sizes in libsndfile's log, most telling first. The last serves when long tags have filled the log.
_SIZE_LABELS = ("riff", "Riff size", "data", "SSND", "Data Size", "RIFF")
# A program that writes to a pipe cannot go back to its header, and leaves a size near 2 or 4 GiB there.
_PLACEHOLDER_SIZES = (range(0x7F000000, 0x80010000), range(0xFFFF0000, 0x100000000))
_WAV_CODECS = {0x50: "MPEG audio", 0xFF: "AAC", 0x161: "WMA", 0x28F: "G.722", 0x2000: "AC-3"}
_SIGNATURES = (
    (0, b"ajkg", "shorten-compressed audio"),
    (4, b"ftyp", "MP4 (AAC or ALAC) audio"),
    (0, b"\x1aE\xdf\xa3", "WebM or Matroska audio"),
    (0, b"0&\xb2u", "WMA audio"),
    (0, b"#!AMR", "AMR audio"),
    (0, b"wvpk", "WavPack audio"),
)


def read_head(path: Path) -> bytes:
    """The start of a file, where its header is."""
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def is_cut_short(sound: soundfile.SoundFile, head: bytes) -> bool:
    """Whether the header promises more than the file holds. libsndfile silently reads what there is."""
    if sound.format == "NIST":
        count = re.search(rb"sample_count -i (\d{1,18})", head)
        return count is not None and int(count[1]) > sound.frames
    log = sound.extra_info
    if sound.format == "OGG":
        return "ended unexpectedly" in log
    for label in _SIZE_LABELS:
        if size := re.search(rf"^ *{label} *: (\d+)(?: \(should be (\d+)\))?$", log, re.MULTILINE):
            promised, held = int(size[1]), int(size[2] or size[1])
            # One byte may be the padding of an odd size, which some writers count and do not write.
            return promised > held + 1 and not any(promised in sizes for sizes in _PLACEHOLDER_SIZES)
    return False


def length_is_exact(sound: soundfile.SoundFile, head: bytes) -> bool:
    """False for an MP3 file with no length tag, whose length libsndfile estimates."""
    return sound.format != "MP3" or b"Xing" in head or b"Info" in head


def wav_encoding(head: bytes) -> tuple[int, int] | None:
    """A WAV file's codec number (1 is integer PCM) and bits a sample."""
    start = head.find(b"fmt ") + 8
    if head[8:12] != b"WAVE" or start < 8 or len(head) < start + 16:
        return None
    codec, bits, extended_codec = (
        int.from_bytes(head[start + offset : start + offset + 2], "big" if head[:4] == b"RIFX" else "little")
        for offset in (0, 14, 24)
    )
    return extended_codec if codec == 0xFFFE else codec, bits


def why_unreadable(head: bytes) -> str:
    """The cause and the cure, to follow the name of a file that libsndfile would not open."""
    if head.startswith(b"NIST_1A") and (packing := re.search(rb"embedded-([a-z]+)", head)):
        return f"is {packing[1].decode()}-compressed SPHERE; convert it with `sph2pipe -f wav IN OUT.wav`"
    if head.startswith(b"fLaC") and len(head) >= 42:
        bits = (int.from_bytes(head[20:22], "big") >> 4 & 31) + 1
        if bits not in (8, 16, 24):
            return f"is {bits}-bit FLAC, which libsndfile cannot decode; {CONVERT}"
    if (encoding := wav_encoding(head)) and encoding[0] not in (1, 3):
        codec = _WAV_CODECS.get(encoding[0], f"codec {encoding[0]:#06x}")
        return f"is a WAV file of {codec} that libsndfile cannot decode; {CONVERT}"
    for offset, signature, name in _SIGNATURES:
        if head.startswith(signature, offset):
            return f"is {name}, which libsndfile cannot decode; {CONVERT}"
    if head.startswith(b"version https://git-lfs"):
        return "is a Git LFS pointer and holds no sound; fetch the file with `git lfs pull`"
    return f"is damaged, truncated or in no known audio format; replace it, or {CONVERT}"
