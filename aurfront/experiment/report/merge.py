"""Joining finished runs, so that one report compares them."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping

from aurfront.experiment.records import Decode, Run, RunInfo
from aurfront.experiment.scoring.wer import tuning_speakers


def merge_runs(runs: Mapping[str, Run]) -> list[Run]:
    """One run for each corpus, from runs by name. Only results on one corpus can be compared."""
    by_corpus: dict[tuple[str, bool], dict[str, Run]] = defaultdict(dict)
    for name, run in runs.items():
        by_corpus[run.info.corpus, run.info.synthetic][name] = run
    return [_merge(group) if len(group) > 1 else next(iter(group.values())) for group in by_corpus.values()]


def _merge(runs: Mapping[str, Run]) -> Run:
    """A front end that several runs tried with one back end and training is named "front end [run]"."""
    conditions = {name: {decode.condition for decode in run.decodes} for name, run in runs.items()}
    systems = Counter(system for each in conditions.values() for system in {c[:3] for c in each})
    clashing = {system[0] for system, count in systems.items() if count > 1}
    wanted = {baseline for run in runs.values() for baseline in run.info.baselines}
    decodes: list[Decode] = []
    baselines: set[str] = set()
    for name, run in runs.items():
        renamed = {
            each: each._replace(front_end=f"{each.front_end} [{name}]")
            if each.front_end in clashing
            else each
            for each in conditions[name]
        }
        decodes += (Decode(renamed[decode.condition], *decode[1:]) for decode in run.decodes)
        baselines |= {
            new.front_end for old, new in renamed.items() if {old.front_end, new.front_end} & wanted
        }
    return Run(_merge_info(runs, tuple(sorted(baselines))), decodes)


def _merge_info(runs: Mapping[str, Run], baselines: tuple[str, ...]) -> RunInfo:
    infos = {name: run.info for name, run in runs.items()}
    first = next(iter(infos.values()))
    # A speaker on whom any of the runs was tuned is left out of them all, which keeps them paired.
    left_out = sorted(set().union(*map(tuning_speakers, runs.values())))
    predictions = {info.sii for info in infos.values() if info.sii}
    return RunInfo(
        title=f"Comparison of {', '.join(infos)}",
        corpus=first.corpus,
        synthetic=first.synthetic,
        skipped=tuple(f"[{name}] {line}" for name, info in infos.items() for line in info.skipped),
        recipe="\n".join(f"# {name}\n{info.recipe}" for name, info in infos.items() if info.recipe),
        versions={f"[{name}] {key}": v for name, info in infos.items() for key, v in info.versions.items()},
        sii=predictions.pop() if len(predictions) == 1 else (),
        baselines=baselines,
        main_level_db=first.main_level_db,
        tuning_speakers="|".join(rf"{re.escape(speaker)}\Z" for speaker in left_out),
        subsets={name: words for info in infos.values() for name, words in info.subsets.items()},
    )
