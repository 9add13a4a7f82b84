"""Writing the features of many sounds to files: in parallel, and without redoing finished work."""

import hashlib
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from aurfront.cache import content_key
from aurfront.checks import check_choice
from aurfront.errors import InputError
from aurfront.features import FrontEnd
from aurfront.features.registry import as_front_end
from aurfront.files import atomic_write
from aurfront.pipelines.clips import DEFAULT_FRONT_END, choose_seed, front_end_key
from aurfront.pipelines.formats import FORMATS, write_archive
from aurfront.pipelines.inputs import Input, list_inputs
from aurfront.pipelines.naming import choose_files, choose_keys
from aurfront.pipelines.sidecar import Record, Sidecar
from aurfront.seeds import derive_seed
from aurfront.workers import Workers

__all__ = ["Export", "export_features"]

_SAVE_INTERVAL_S = 20  # the most work that a power cut can undo
# Batches hide the cost of sending a task, while enough of them keep every worker busy.
_MAX_BATCH = 32
_MIN_BATCHES = 64


@dataclass(frozen=True)
class Export:
    """By source: where its features are, or why it was ``skipped``. ``reused`` outputs were up to date."""

    outputs: dict[str, str]
    skipped: dict[str, str]
    reused: int


class _Job(NamedTuple):
    input: Input
    file: str
    record: Record


@dataclass(frozen=True)
class _Writer:
    folder: Path
    front_end: FrontEnd
    format: str
    seed: int
    vary_seed: bool
    configuration: str

    def __call__(self, batch: Sequence[_Job]) -> list[Record | str | None]:
        """For each job, its new record, ``None`` if it is up to date, or what is wrong with its input."""
        outcomes: list[Record | str | None] = []
        for job in batch:
            try:
                outcomes.append(self._write(job))
            except InputError as error:
                path = str(job.input.sound.path)
                outcomes.append(str(error) if path in str(error) else f"{path}: {error}")
        return outcomes

    def _write(self, job: _Job) -> Record | None:
        made_from = (job.input.source, job.input.sound.fingerprint(), self.configuration)
        path = self.folder / job.file
        with suppress(OSError):
            if job.record == Record(*made_from, hashlib.sha256(path.read_bytes()).hexdigest()):
                return None
        seed = derive_seed(self.seed, "spikes", made_from[1]) if self.vary_seed else self.seed
        data = FORMATS[self.format].encode(self.front_end(*job.input.sound.load(), seed=seed).T)
        with atomic_write(path) as file:
            file.write(data)
        return Record(*made_from, hashlib.sha256(data).hexdigest())


def export_features(
    audio: str | Path | Iterable[str | Path],
    out: str | Path,
    front_end: Any = DEFAULT_FRONT_END,
    *,
    format: str = "npy",
    seed: int = 0,
    vary_seed: bool = False,
    skip_bad: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> Export:
    """Write (frame, feature) for audio files, folders, manifests and Kaldi lists.

    ``format`` is "npy", "htk" or "kaldi". Every clip gets ``seed``, and so equals the transform's output,
    unless ``vary_seed`` derives one from its content. Bad files raise an error once all of the good ones
    are done, or with ``skip_bad`` are listed in the result.

    >>> export_features("speech_commands", "features", "anf", format="htk")  # doctest: +SKIP
    """
    check_choice("format", format, FORMATS)
    seed = choose_seed(front_end, seed)
    front_end, folder = as_front_end(front_end), Path(out).absolute()
    options = {"seed": seed, "vary_seed": bool(vary_seed)}
    configuration = content_key(front_end_key(front_end), options)
    writer = _Writer(folder, front_end, format, seed, vary_seed, configuration)
    inputs = list_inputs([audio] if isinstance(audio, str | Path) else audio)

    sidecar = Sidecar.read(folder)
    sidecar.configurations[configuration] = {"front_end": front_end.to_config(), **options}
    files = choose_files(inputs, format, sidecar.records)
    for source, file in files.items():
        sidecar.records.setdefault(file, Record(source))
    work = [_Job(found, files[found.source], sidecar.records[files[found.source]]) for found in inputs]
    with Workers(jobs=jobs, scheduler=scheduler, executor=executor) as workers:
        skipped, reused = _run(writer, work, workers, sidecar)

    if len(skipped) == len(inputs):
        raise InputError(next(skipped[found.source] for found in inputs))
    if skipped and not skip_bad:
        raise InputError(
            f"{skipped[min(skipped)]} ({len(skipped)} of {len(inputs)} inputs failed, "
            f"as {sidecar.path} lists; the rest are done, and --skip-bad carries on without these)"
        )
    paths = {found.source: folder / files[found.source] for found in inputs if found.source not in skipped}
    outputs = {source: str(path) for source, path in paths.items()}
    if format == "kaldi":
        keys = choose_keys(inputs, files)
        places = write_archive(folder, {keys[source]: path for source, path in paths.items()})
        outputs = {source: places[keys[source]] for source in paths}
    sidecar.write(complete=True, skipped=skipped)
    return Export(outputs, skipped, reused)


def _run(
    writer: _Writer, work: Sequence[_Job], workers: Workers, sidecar: Sidecar
) -> tuple[dict[str, str], int]:
    """Do the jobs, keeping the sidecar current. Return the faults by source, and how many were up to date."""
    size = min(max(len(work) // _MIN_BATCHES, 1), _MAX_BATCH)
    batches = [work[start : start + size] for start in range(0, len(work), size)]
    description = "Extracting features" + (f" ({size} files a step)" if size > 1 else "")
    skipped: dict[str, str] = {}
    reused, saved = 0, time.monotonic()
    sidecar.write(complete=False, skipped=skipped)
    try:
        for index, outcomes in workers.completed(writer, batches, description):
            for job, outcome in zip(batches[index], outcomes, strict=True):
                if outcome is None:
                    reused += 1
                elif isinstance(outcome, Record):
                    sidecar.records[job.file] = outcome
                else:
                    skipped[job.input.source] = outcome
            if time.monotonic() - saved > _SAVE_INTERVAL_S:
                sidecar.write(complete=False, skipped=skipped)
                saved = time.monotonic()
    finally:
        sidecar.write(complete=False, skipped=skipped)
    return skipped, reused
