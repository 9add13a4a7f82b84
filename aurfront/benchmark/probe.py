"""What only a new process can show: the time to its first features, and the cost of a long clip."""

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aurfront.errors import AurfrontError
from aurfront.features import auditory_front_end, extract

_STATUS = Path("/proc/self/status")  # getrusage would count the parent's peak as well


class Probe(NamedTuple):
    """Measurements of the default features."""

    first_s: float
    """Wall time from the end of the imports to the features of one second."""
    long_over_short: float
    """The CPU time of the long clip over that of one a tenth as long."""
    extra_mb: float | None
    """The peak memory beyond the long clip and its features. Only Linux tells it."""


def probe(samples: np.ndarray, sample_rate: int, long_s: float) -> Probe:
    """Measure in a new process, on ``samples`` looped to length. The kernels should be cached by now."""
    command = [sys.executable, "-m", __name__, str(sample_rate), str(long_s)]
    done = subprocess.run(command, input=samples.astype(np.float32).tobytes(), capture_output=True)
    if done.returncode:
        reason = (done.stderr.decode(errors="replace").splitlines() or [f"exit code {done.returncode}"])[-1]
        raise AurfrontError(f"the benchmark's second process failed ({reason}); free some memory and retry")
    return Probe(*json.loads(done.stdout))


def _measure(samples: np.ndarray, sample_rate: int, long_s: float) -> Probe:
    start = time.perf_counter()
    front_end = auditory_front_end()
    extract(np.resize(samples, sample_rate), sample_rate, front_end)
    first_s = time.perf_counter() - start

    def cost(clip: np.ndarray) -> tuple[float, int]:
        start = time.process_time()
        size = extract(clip, sample_rate, front_end).nbytes
        return time.process_time() - start, size

    long = np.resize(samples, round(long_s * sample_rate))
    short, held_mb = long[: long.size // 10], _memory_mb("VmRSS")
    # The short clip runs before and after, in case the machine's pace drifts.
    (before_s, _), (long_cpu_s, output_bytes), (after_s, _) = cost(short), cost(long), cost(short)
    peak_mb = _memory_mb("VmHWM")
    extra_mb = None if peak_mb is None or held_mb is None else peak_mb - held_mb - output_bytes / 1e6
    return Probe(first_s, 2 * long_cpu_s / (before_s + after_s), extra_mb)


def _memory_mb(field: str) -> float | None:
    lines = _STATUS.read_text().splitlines() if _STATUS.exists() else []
    return next((int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith(field)), None)


if __name__ == "__main__":
    sound = np.frombuffer(sys.stdin.buffer.read(), np.float32)
    print(json.dumps(_measure(sound, int(sys.argv[1]), float(sys.argv[2]))))
