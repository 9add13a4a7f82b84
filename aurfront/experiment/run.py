"""Running a recipe: check everything, do the work that no cache holds, and write the results."""

import logging
import statistics
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path

from aurfront.data.corpus import Corpus
from aurfront.data.noise import NoiseBank
from aurfront.experiment.audio.assignment import Assignment
from aurfront.experiment.audio.clips import load_speech, measure_clips
from aurfront.experiment.audio.splits import split_noises, split_speakers
from aurfront.experiment.language import load_language
from aurfront.experiment.model_cards import Origin, command_line, export_models
from aurfront.experiment.outcome import RECIPE_FILE, check_out, decodes_of, run_info, with_record
from aurfront.experiment.plan import by_folder, check_size, jobs_of, plan_systems
from aurfront.experiment.recipe.front_ends import recipe_front_ends
from aurfront.experiment.recipe.loading import expand_sweeps, load_recipe, recipe_text
from aurfront.experiment.records import Run
from aurfront.experiment.results import write_run
from aurfront.experiment.training import Caches, train_and_test
from aurfront.features import FrontEnd
from aurfront.files import write_text
from aurfront.workers import Workers

_log = logging.getLogger(__name__)


def run_recipe(
    recipe: str | Path,
    out: str | Path,
    *,
    data: str | Path | None = None,
    noise: str | Path | None = None,
    settings: Mapping[str, object] | None = None,
    front_ends: Mapping[str, FrontEnd] | None = None,
    cache: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> dict[Path, Run]:
    """Run a shipped recipe or a TOML file, and return the results by the folder that holds their report.

    ``settings`` change the recipe by dotted key, as ``--set`` does. ``front_ends`` gives names to your
    own, for the recipe or the setting ``front_ends`` to use. Work runs on ``jobs`` local processes (all
    cores by default), a Dask ``scheduler`` or any ``executor``, and is kept in ``cache`` (``out/cache``).

    >>> runs = run_recipe("words", "runs/words", data="speech_commands")  # doctest: +SKIP
    >>> print(format_table(runs[Path("runs/words")]))  # doctest: +SKIP
    """
    out, settings = Path(out), dict(settings or {})
    paths = {key: path for key, path in (("corpus.path", data), ("noise.path", noise)) if path is not None}

    # 1. Read the recipe, and find its front ends.
    resolved = load_recipe(recipe, settings | paths)
    sweeps = expand_sweeps(resolved)
    check_size(sweeps, resolved.speakers.folds)
    used = recipe_front_ends(resolved, sweeps, front_ends or {})
    resolved = with_record(resolved, used)
    record = recipe_text(resolved)

    # 2. Find the speech, its language and the noises, and divide the speakers.
    corpus = load_speech(resolved.corpus)
    language = load_language(resolved.corpus, corpus)
    bank = NoiseBank.from_folder(resolved.noise.path) if resolved.noise.path else NoiseBank.generated()
    folds = split_speakers(corpus.utterances, resolved.speakers, resolved.seed)
    check_out(out)
    caches = Caches(out / "cache" if cache is None else Path(cache))

    with Workers(jobs=jobs, scheduler=scheduler, executor=executor) as workers:
        # 3. Read every clip, assign its noises, and plan the recognisers and their tests.
        clips, faults = measure_clips(
            corpus.utterances, caches.audio, workers, skip_bad=resolved.corpus.skip_bad
        )
        rate = resolved.corpus.sample_rate or statistics.mode(clip.sample_rate for clip in clips)
        assignment = Assignment(clips, rate, bank, *split_noises(bank.names, resolved.noise), resolved.seed)
        systems = plan_systems(resolved, sweeps, used, assignment, folds, language)
        planned = jobs_of(systems)
        skipped = [each.reason for each in corpus.skipped] + faults
        _announce(corpus, assignment, skipped, len(planned))

        # 4. Extract features, train and decode.
        hypotheses = train_and_test(planned, caches, workers)

    # 5. Leave the models, the tables and the report.
    origin = Origin.of(resolved, corpus, assignment, command_line(recipe, data, noise, settings))
    write_text(out / RECIPE_FILE, record)
    runs = {}
    for folder, group in by_folder(systems).items():
        results = [(system, decodes_of(system, hypotheses, assignment)) for system in group]
        export_models(out / folder / "models", results, origin, caches)
        decodes = [decode for _, by_fold in results for part in by_fold.values() for decode in part]
        runs[out / folder] = write_run(out / folder, decodes, run_info(resolved, corpus, skipped, group))
    return runs


def _announce(corpus: Corpus, assignment: Assignment, skipped: Sequence[str], recognizers: int) -> None:
    for line in skipped:
        _log.warning("Skipped %s", line)
    sizes = len(assignment.clips), len(corpus.speakers), recognizers
    _log.info("%s: %s utterances by %s speakers; %s recognisers", corpus.name, *map("{:,}".format, sizes))
    noises = (
        ", ".join(names) or "none" for names in (assignment.training_noises, assignment.test_only_noises)
    )
    _log.info("Training noises: %s; test-only: %s", *noises)
