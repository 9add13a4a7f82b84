"""Feature files: float32 (frame, feature) as NumPy, HTK and Kaldi store it."""

import io
import os
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aurfront.errors import InputError
from aurfront.features.frames import FRAME_RATE_HZ
from aurfront.files import atomic_write

_HTK_TICKS_PER_S = 10_000_000
_HTK_USER_KIND = 9
_HTK_MAX_FEATURES = 8191  # a frame's size in bytes is a signed 16-bit number


@dataclass(frozen=True)
class Format:
    """``pattern`` makes a clip's file name, relative to the output folder, and ``encode`` its bytes."""

    pattern: str
    encode: Callable[[np.ndarray], bytes]


def _npy(features: np.ndarray) -> bytes:
    data = io.BytesIO()
    np.save(data, np.ascontiguousarray(features), allow_pickle=False)
    return data.getvalue()


def _htk(features: np.ndarray) -> bytes:
    frames, count = features.shape
    if count > _HTK_MAX_FEATURES:
        raise InputError(
            f"HTK files hold {_HTK_MAX_FEATURES} features a frame, not {count}; use the format npy"
        )
    header = struct.pack(">iihh", frames, _HTK_TICKS_PER_S // FRAME_RATE_HZ, 4 * count, _HTK_USER_KIND)
    return header + features.astype(">f4").tobytes()


def _kaldi_matrix(features: np.ndarray) -> bytes:
    frames, count = features.shape
    return b"\0BFM " + struct.pack("<bibi", 4, frames, 4, count) + features.astype("<f4").tobytes()


FORMATS = {
    "npy": Format("{}.npy", _npy),
    "htk": Format("{}.htk", _htk),
    # An archive cannot be resumed, so each matrix is first kept in a file of its own.
    "kaldi": Format(".matrices/{}.mat", _kaldi_matrix),
}


def write_archive(folder: Path, matrices: Mapping[str, Path]) -> dict[str, str]:
    """Join Kaldi matrices into ``feats.ark`` and ``feats.scp``, and return where each key is."""
    archive, index = folder / "feats.ark", folder / "feats.scp"
    places = {}
    with atomic_write(archive) as file:
        for key in sorted(matrices, key=os.fsencode):  # Kaldi expects the order of the C locale
            file.write(os.fsencode(f"{key} "))
            places[key] = f"{archive}:{file.tell()}"
            file.write(matrices[key].read_bytes())
        index.unlink(missing_ok=True)  # an old index must never point into the new archive
    with atomic_write(index) as file:
        file.writelines(os.fsencode(f"{key} {place}\n") for key, place in places.items())
    return places
